#include "commands/fit/fit.hpp"

#include <fmt/format.h>

#include <atomic>
#include <utility>

#include "base/cancel.hpp"
#include "commands/fit/recording.hpp"
#include "inference/fitter.hpp"
#include "keys/typed_number.hpp"
#include "runtime/machine.hpp"
#include "runtime/workers.hpp"

namespace subray {
namespace {

// The 95% point of χ² with one degree of freedom.
constexpr double rival_deviance = 3.84;
// A p-value, and the same point of χ² with one degree of freedom for a fit that has none.
constexpr double poor_fit = 1e-3, poor_deviance = 11;

// Only so many exposures, and so many values, are in memory at once.
constexpr Index max_batch = 4096, max_batch_values = 4'000'000;

void add_notes(Solution& solution, const Fit& fit, size_t index) {
  std::vector<std::string>& notes = solution.notes;
  if (index < fit.equally_best && fit.equally_best > 1)
    notes.push_back(fmt::format("ambiguous: {} maxima fit equally well", fit.equally_best));
  if (index >= fit.equally_best) notes.emplace_back("another maximum that fits almost as well");
  for (const std::string& label : solution.on_bound)
    notes.push_back(label + " is on a bound of the search, so its standard error is only a guide");
  for (const std::string& label : solution.not_identifiable)
    notes.push_back(label + " is not identifiable from these counts");
  if (solution.p_value < poor_fit || (solution.freedom == 0 && solution.deviance > poor_deviance))
    notes.emplace_back("the model fits these counts poorly");
}

Solution solution_at(const Maximum& maximum, const Grid& grid) {
  Solution solution;
  const Index count = maximum.values.size();
  solution.correlations.setConstant(count, count, not_a_number);
  for (Index mu = 0; mu < count; ++mu) {
    const double unit = grid.parameter_scales[mu];
    solution.estimates.push_back(maximum.identifies(mu) ? maximum.values[mu] / unit : not_a_number);
    solution.errors.push_back(std::sqrt(maximum.covariance(mu, mu)) / unit);
    for (Index nu = 0; nu < count && maximum.identifies(mu); ++nu) {
      const double scale = std::sqrt(maximum.covariance(mu, mu) * maximum.covariance(nu, nu));
      if (maximum.identifies(nu))
        solution.correlations(mu, nu) =
            mu == nu ? 1 : std::clamp(maximum.covariance(mu, nu) / scale, -1.0, 1.0);
    }
    if (maximum.on_bound[mu]) solution.on_bound.push_back(grid.parameter_labels[mu]);
    if (!maximum.identifies(mu)) solution.not_identifiable.push_back(grid.parameter_labels[mu]);
  }
  solution.deviance = maximum.deviance;
  solution.freedom = maximum.freedom;
  solution.p_value = chi_square_tail(maximum.deviance, maximum.freedom);
  return solution;
}

ExposureFit fit_exposure(const Fitter& fitter, const Array& counts, const Grid& grid) {
  const Fit fit = fitter.fit(counts, grid.base[photons_key]);
  ExposureFit exposure{{}, fit.equally_best};
  for (const Maximum& maximum : fit.maxima) {
    exposure.solutions.push_back(solution_at(maximum, grid));
    add_notes(exposure.solutions.back(), fit, exposure.solutions.size() - 1);
  }
  return exposure;
}

// Only a warning, since a file may give the size of the sensor's pixels, before any magnification.
void compare_pixel_widths(const std::vector<FrameFile>& files, const Grid& grid,
                          const FitObserver& observer) {
  const Unit* unit = find_unit(grid.unit.name);
  if (unit == nullptr || unit->quantity != Quantity::length) return;
  const std::vector<PixelGrid> cameras = only_counter(grid, "a fit").cameras(grid.base);
  for (size_t arm = 0; arm < files.size(); ++arm) {
    const double given = cameras[arm].pixel / grid.unit.scale, own = files[arm].pixel_width() / unit->size;
    if (own > 0 && std::abs(given / own - 1) > 0.01)
      observer.warn(
          fmt::format("{0}: by the file, a pixel is {1:.6g} {3} wide, but the fit takes pixel = {2:.6g} {3}",
                      files[arm].name(), own, given, unit->name));
  }
}

// A thread's calls of the optics may take much memory.
int fitting_threads(int wanted, Index rows) {
  constexpr double thread_bytes = 2e8, least_rows = 4;
  const double useful =
      std::min<double>(std::min(wanted > 0 ? wanted : usable_cores(), 64), as_double(rows) / least_rows);
  return useful < 2
             ? 1
             : static_cast<int>(std::clamp(usable_memory(useful * thread_bytes) / thread_bytes, 1.0, useful));
}

// What the threads share. It outlives the call if they are cancelled.
struct FitWork {
  FitResults batch;
  std::optional<Fitter> fitter = {};
  std::atomic<int64_t> next = 0, done = 0;

  void run(const Poll& report) {
    for (int64_t row = next++; row < std::ssize(batch.exposures); row = next++) {
      report();
      batch.exposures[row] = fit_exposure(fitter.value(), batch.table.rows[row].counts, batch.grid);
      ++done;
    }
  }
};

void fit_in_batches(const std::shared_ptr<FitWork>& work, Recording& recording, const FitObserver& observer,
                    int threads) {
  const Poll report = [&] {
    stop_if_cancelled();
    observer.progress(work->done, recording.size());
  };
  FitResults& batch = work->batch;
  const Index most = std::clamp<Index>(max_batch_values / recording.outcomes(), threads, max_batch);
  for (Index first = 0; first < recording.size(); first += most) {
    const Index end = std::min(first + most, recording.size());
    batch.table.rows.clear();
    for (Index exposure = first; exposure < end; ++exposure)
      batch.table.rows.push_back(recording.read(exposure));
    batch.exposures.resize(batch.table.rows.size());
    batch.is_first = first == 0;
    batch.is_last = end == recording.size();
    work->next = 0;
    if (threads == 1) work->run(report);
    if (threads > 1)
      run_workers(
          threads, [work](int /*worker*/) { work->run(stop_if_cancelled); }, report);
    report();
    observer.take(batch);
  }
}

}  // namespace

void fit_counts(const FitInput& input, Value keys, Inputs& inputs, const FitObserver& observer, int threads) {
  const FluxAndBackground levels = take_levels(keys);
  const bool has_background_counts = has_detector_key(keys, background_counts_key.name);
  Frames frames = input.frames ? take_frames(input.files, keys, inputs) : Frames{};
  CountsTable counts = input.frames
                           ? CountsTable{}
                           : read_counts(inputs.bytes(input.files[0]), input.files[0], read_measured(keys));
  for (const FrameFile& file : frames.files) counts.frames.push_back(file.size());
  for (const std::string& warning : counts.warnings) observer.warn(warning);
  const auto work = std::make_shared<FitWork>();
  FitResults& batch =
      work->batch = {read_fit_grid(std::move(keys), counts, levels, inputs), std::move(counts)};
  const Grid& grid = batch.grid;
  for (const std::string& warning : grid.warnings) observer.warn(warning);
  compare_pixel_widths(frames.files, grid, observer);
  Recording recording(grid, batch.table, std::exchange(batch.table.rows, {}), input.files[0],
                      std::move(frames));
  const auto [most_electrons, warnings] = recording.survey();
  for (const std::string& warning : warnings) observer.warn(warning);
  const PhotonCounter& counter = only_counter(grid, "a fit");
  if (counter.counts_all_light() && grid.base[photons_key] > 0 && !has_background_counts)
    observer.warn("photons is not used: where all the light is counted, each row's total is its own");

  const Fitter::Effort effort{
      as_double(recording.size()),
      std::max({counts_images(counter) ? 1 : 1e9, grid.base[photons_key], most_electrons}), rival_deviance};
  const Fitter& fitter = work->fitter.emplace(
      ExactModel(grid.problem, counter, grid.simulation.searched, grid.base, grid.simulation.box), effort,
      levels);
  if (!fitter.resolves_model())
    observer.warn("the search box is too large to cover finely, so a maximum may be missed; narrow it");
  batch.multinomial = fitter.multinomial();
  fit_in_batches(work, recording, observer, fitting_threads(threads, recording.size()));
}

}  // namespace subray
