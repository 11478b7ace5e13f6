#include "commands/fit/fit.hpp"

#include <fmt/format.h>

#include <atomic>
#include <utility>

#include "base/cancel.hpp"
#include "commands/fit/fit_columns.hpp"
#include "commands/fit/fit_keys.hpp"
#include "config/key_table.hpp"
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

// With fewer, a camera is searched as finely as a sorter.
constexpr Index min_image_pixels = 25;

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

Solution solution_at(const Maximum& maximum, Index freedom, const Grid& grid) {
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
  solution.freedom = freedom;
  solution.p_value = chi_square_tail(maximum.deviance, freedom);
  return solution;
}

ExposureFit fit_exposure(const Fitter& fitter, const Array& counts, const Grid& grid) {
  const double photons = grid.base[photons_key];
  const Fit fit = fitter.fit(counts, photons);
  ExposureFit exposure{{}, fit.equally_best};
  for (const Maximum& maximum : fit.maxima) {
    exposure.solutions.push_back(solution_at(maximum, fitter.freedom(counts, photons, maximum), grid));
    add_notes(exposure.solutions.back(), fit, exposure.solutions.size() - 1);
  }
  return exposure;
}

// Only a warning, since a file may give the size of the sensor's pixels, before any magnification.
void compare_pixel_widths(const std::string& file, double metres, const Grid& grid,
                          const FitObserver& observer) {
  const Unit* unit = find_unit(grid.unit.name);
  if (metres == 0 || unit == nullptr || unit->quantity != Quantity::length) return;
  // An arm may have a pixel of its own.
  if (grid.fixed_keys.contains("instruments")) return;
  const double given = grid.base[*find_key(grid_keys(), "pixel")] / grid.unit.scale,
               own = metres / unit->size;
  if (std::abs(given / own - 1) > 0.01)
    observer.warn(
        fmt::format("{0}: by the file, a pixel is {1:.6g} {3} wide, but the fit takes pixel = {2:.6g} {3}",
                    file, own, given, unit->name));
}

// Each thread sets up a Fitter of its own, which takes much memory and pays only for several rows.
int fitting_threads(int wanted, size_t rows) {
  constexpr double fitter_bytes = 4e8, least_rows = 4;
  const double useful = std::min<double>(wanted > 0 ? std::min(wanted, 64) : usable_cores(),
                                         static_cast<double>(rows) / least_rows);
  return useful < 2
             ? 1
             : static_cast<int>(std::clamp(usable_memory(useful * fitter_bytes) / fitter_bytes, 1.0, useful));
}

// What the threads share. It outlives the call if they are cancelled.
struct FitWork {
  FitResults results;
  std::vector<Index> columns;
  Fitter::Effort effort;
  FluxAndBackground levels;
  std::atomic<int64_t> next = 0, done = 0;
  std::atomic<bool> unresolved = false;

  void run(int worker, const Poll& report) {
    const Grid& grid = results.grid;
    const Fitter fitter(grid.problem, fitted_counter(grid), grid.base, grid.simulation.box, effort, levels);
    if (worker == 0) results.multinomial = fitter.multinomial();
    unresolved = !fitter.resolves_model();
    for (int64_t row = next++; row < std::ssize(results.exposures); row = next++) {
      report();
      results.exposures[row] = fit_exposure(fitter, results.table.rows[row].counts(columns), grid);
      ++done;
    }
  }
};

}  // namespace

FitResults fit_counts(const FitInput& input, Value keys, Inputs& inputs, const FitObserver& observer,
                      int threads) {
  const FluxAndBackground levels = take_levels(keys);
  Frames frames = input.frames ? take_frames(input.file, keys, inputs) : Frames{};
  CountsTable counts = input.frames ? std::move(frames.table)
                                    : read_counts(inputs.bytes(input.file), input.file, read_measured(keys));
  for (const std::string& warning : counts.warnings) observer.warn(warning);
  const auto work = std::make_shared<FitWork>();
  FitResults& results =
      work->results = {read_fit_grid(std::move(keys), counts, levels, inputs), std::move(counts)};
  const Grid& grid = results.grid;
  const CountsTable& table = results.table;
  for (const std::string& warning : grid.warnings) observer.warn(warning);
  compare_pixel_widths(input.file, frames.pixel_width, grid, observer);
  work->columns = outcome_columns(grid, table);
  const PhotonCounter& counter = fitted_counter(grid);
  if (counter.counts_all_light() && grid.base[photons_key] > 0)
    observer.warn("photons is not used: where all the light is counted, each row's total is its own");

  const bool images = counter.traits().columns > 0 && counter.traits().outcomes >= min_image_pixels;
  Fitter::Effort effort{static_cast<double>(table.rows.size()),
                        std::max(images ? 1 : 1e9, grid.base[photons_key]), rival_deviance, images};
  for (const CountsTable::Row& row : table.rows)
    effort.max_photons = std::max(effort.max_photons, row.counts.sum());
  work->effort = effort;
  work->levels = levels;
  results.exposures.resize(table.rows.size());
  bool warned = false;
  const Poll report = [&] {
    stop_if_cancelled();
    if (work->unresolved && !std::exchange(warned, true))
      observer.warn("the search box is too large to cover finely, so a maximum may be missed; narrow it");
    if (observer.progress && work->done > 0) observer.progress(work->done, std::ssize(table.rows));
  };
  threads = fitting_threads(threads, table.rows.size());
  if (threads == 1) work->run(0, report);
  if (threads > 1)
    run_workers(
        threads, [work](int worker) { work->run(worker, stop_if_cancelled); }, report);
  report();
  return std::move(results);
}

}  // namespace subray
