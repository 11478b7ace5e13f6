#include "commands/design/design_dataset.hpp"

#include <fmt/format.h>

#include <chrono>

#include "commands/compute/grid_layout.hpp"
#include "commands/design/design_search.hpp"
#include "commands/design/design_sweep.hpp"
#include "commands/design/design_task.hpp"
#include "commands/modes/mode_dataset.hpp"
#include "formats/dataset.hpp"
#include "pupil/modes/noll.hpp"

namespace subray {
namespace {

// Each takes a pass over the sweep.
constexpr size_t most_judged = 4;
// The share by which the search's own score may be off before another candidate is tried.
constexpr double score_agreement = 1e-3;
// As in Plan: a minute or two. Past it, the Nagaoka-Hayashi bound is found only if the sweep asks for it.
constexpr double most_unasked_operations = 5e12;

struct JudgedSorter {
  Dataset file;
  SweepScore score;
};

// On the pupil's own modes, as in a file of real modes.
void add_optimal_modes(Dataset& file, ComplexMatrix coefficients) {
  const double* numbers = as_real(coefficients).data();
  file.arrays.push_back(complex_parts());
  file.arrays.push_back({"optimal_modes",
                         "Zernike coefficients of the sorter's modes, over (-i)^p",
                         "1",
                         {"mode", "noll", "part"},
                         {coefficients.cols(), coefficients.rows(), 2},
                         {numbers, numbers + 2 * coefficients.size()}});
}

Dataset sorter_file(const Grid& grid, const ComplexMatrix& coefficients) {
  Dataset file = sorter_dataset(grid, coefficients);
  add_optimal_modes(file, coefficients);
  return file;
}

// Through its file, so that the score is the one that `subray run` gives.
JudgedSorter judged(const DesignSweep& sweep, const Grid& grid, const ComplexMatrix& coefficients,
                    size_t number) {
  const auto file = std::make_shared<Dataset>(sorter_file(grid, coefficients));
  const std::string name = fmt::format("<design {}>", number);
  sweep.inputs().supply(name, file);
  return {*file, sweep_score(sweep.measured_by("modes:" + name), sweep.goal())};
}

ComplexMatrix first_zernike_modes(Index count) {
  return ComplexMatrix::Identity(mode_count(std::max(1, radial_order(count - 1))), count);
}

JudgedSorter best_sorter(const DesignSweep& sweep, const Grid& grid, const DesignTask& task,
                         const std::vector<Candidate>& candidates, double zernike_score) {
  std::optional<JudgedSorter> best;
  std::string failure;
  for (size_t i = 0; i < std::min(most_judged, candidates.size()); ++i) {
    if (best && best->score.mean() < (1 + score_agreement) * candidates[i].score) break;
    try {
      JudgedSorter sorter = judged(sweep, grid, task.coefficients(candidates[i].modes), i + 1);
      // With many parameters, the Zernike sorter's score may be NaN.
      if (sorter.score.mean() < (best ? best->score.mean() : std::fmin(zernike_score, infinity)))
        best = std::move(sorter);
    } catch (const PointError& error) {
      failure = fmt::format("a sorter that the search found could not be scored, and was passed over: {}",
                            error.what());
    }
  }
  if (!best) {
    best = judged(sweep, grid, first_zernike_modes(task.modes), 0);
    best->file.warnings.emplace_back(
        "the search found nothing better than the first Zernike modes, so the sorter is those");
  }
  if (!failure.empty()) best->file.warnings.push_back(failure);
  return std::move(*best);
}

void add_series(Dataset& file, const std::string& name, const std::string& long_name,
                const std::string& dimension, const std::vector<double>& values,
                const std::string& units = "1") {
  file.arrays.push_back({name, long_name, units, {dimension}, {std::ssize(values)}, values});
}

std::vector<double> efficiencies(const SweepScore& score) {
  std::vector<double> values = score.points;
  for (double& value : values) value = 1 / value;
  return values;
}

// Returns the points' labels.
std::vector<std::string> add_points(Dataset& file, const std::vector<Grid>& grids) {
  std::vector<std::string> labels;
  for (const Grid& grid : grids) {
    for (int64_t index = 0; index < grid.points; ++index) labels.push_back(grid.describe(index));
  }
  file.arrays.push_back(coordinate({"point", "point of the sweep", std::ssize(labels), labels, true}));
  for (const AxisLayout& axis : layout_of(grids[0]).axes) {
    if (axis.count == 1 || axis.count != std::ssize(labels)) continue;
    std::vector<double> values(labels.size());
    axis.values(0, values);
    add_series(file, "swept", axis.name, "point", values, axis.units);
  }
  return labels;
}

// A score to set beside the sorter's. It is empty where it could not be found, and a warning says why.
struct OtherScore {
  std::optional<SweepScore> score = {};
  std::string label = {}, warning = {};
};

OtherScore least_score(const DesignSweep& sweep, const std::vector<Grid>& grids,
                       const std::function<bool()>& stop) {
  if (sweep.goal() == DesignGoal::detection) return {};
  const auto left_out = [](std::string_view why) {
    return OtherScore{.warning = fmt::format("the Nagaoka-Hayashi bound is left out: {}", why)};
  };
  try {
    if (!sweep.asks_for_nagaoka() && nagaoka_operations(grids) > most_unasked_operations)
      return left_out("it would take minutes; nagaoka = true asks for it");
    SweepScore score = nagaoka_score(grids, stop);
    return std::isnan(score.mean()) ? left_out("there was no time for it") : OtherScore{std::move(score)};
  } catch (const PointError& error) {
    return left_out(error.what());
  }
}

OtherScore camera_score(const DesignSweep& sweep, const std::string& sorter) {
  const auto left_out = [](const std::exception& error) {
    return OtherScore{
        .warning = fmt::format("there is no camera to compare with; pixel and pixels describe one ({})",
                               error.what())};
  };
  try {
    const std::vector<Grid> grids = sweep.measured_by_camera(sorter);
    return {sweep_score(grids, sweep.goal()), grids[0].measurement_labels[0]};
  } catch (const InputError& error) {
    return left_out(error);
  } catch (const PointError& error) {
    return left_out(error);
  }
}

// What a design's file says besides its sorter.
struct DesignRecord {
  const DesignSweep& sweep;
  const std::vector<Grid>& grids;
  const DesignRequest& request;
  const SweepScore& zernike;
  const SearchResult& found;
  std::string stopped;  // why the search ended early, or empty
  OtherScore nagaoka = {}, camera = {};
};

void add_other_score(Dataset& file, const std::string& name, const std::string& whose,
                     const OtherScore& other) {
  if (!other.warning.empty()) file.warnings.push_back(other.warning);
  if (!other.score) return;
  add_series(file, name + "_efficiency", "the same for " + whose, "point", efficiencies(*other.score));
  file.attributes.emplace_back(name + "_score", other.score->mean());
  if (!other.label.empty()) file.attributes.emplace_back(name, other.label);
}

// Among the points that count.
size_t worst_point(const SweepScore& score) {
  const std::vector<Index> points = all_indices(std::ssize(score.points));
  return std::ranges::max(points, {}, [&](Index i) { return score.weights[i] > 0 ? score.points[i] : 0; });
}

Dataset described(Dataset file, const SweepScore& score, const DesignRecord& record) {
  const std::vector<std::string> labels = add_points(file, record.grids);
  const size_t worst = worst_point(score);
  const bool detects = record.sweep.goal() == DesignGoal::detection;
  add_series(file, "efficiency", detects ? "chernoff/quantum_chernoff" : "1 over the mean of crb/qcrb",
             "point", efficiencies(score));
  add_other_score(file, "zernike", "as many Zernike modes", {record.zernike});
  add_other_score(file, "nagaoka", "the Nagaoka-Hayashi bound", record.nagaoka);
  add_other_score(file, "camera", "a camera", record.camera);
  file.arrays.push_back(coordinate({"start", "start of the search", record.request.starts, {}}));
  add_series(file, "start_scores", "the search's own estimate of the score that each start reached", "start",
             record.found.start_scores);
  file.attributes.insert(file.attributes.end(),
                         {{"score", score.mean()},
                          {"goal", detects ? "detection" : "estimation"},
                          {"worst_score", score.points[worst]},
                          {"worst_point", std::isnan(score.points[worst]) ? "" : labels[worst]},
                          {"seed", record.request.seed}});
  const Inputs& inputs = record.sweep.inputs();
  if (!inputs.sweep_name().empty()) file.attributes.emplace_back("sweep", inputs.sweep_text());
  if (!record.stopped.empty()) {
    file.attributes.emplace_back("stopped", record.stopped);
    file.warnings.push_back(
        fmt::format("the search was stopped early ({}); the sorter is the best so far", record.stopped));
  }
  std::ranges::move(record.sweep.warnings(record.camera.label == "camera"),
                    std::back_inserter(file.warnings));
  for (const Grid& grid : record.grids)
    file.warnings.insert(file.warnings.end(), grid.warnings.begin(), grid.warnings.end());
  return file;
}

}  // namespace

Dataset design_dataset(const Value& keys, Inputs& inputs, DesignRequest request,
                       const StopReason& stop_reason, const UnscoredDesign& keep) {
  const auto begun = std::chrono::steady_clock::now();
  const DesignSweep sweep(keys, inputs, request.goal);
  request.goal = sweep.goal();
  const std::string first_modes = fmt::format("zernike:1-{}", request.modes);
  const std::vector<Grid> grids = sweep.measured_by(first_modes);
  auto [prepared, zernike] = design_task(grids, request);
  const auto task = std::make_shared<const DesignTask>(std::move(prepared));

  // Scoring takes about as long as preparing did.
  const double finishing = std::chrono::duration<double>(std::chrono::steady_clock::now() - begun).count();
  const auto stopped = std::make_shared<std::atomic<bool>>(false);
  const SearchResult found = search_sorters(task, request, [=] {
    if (!stop_reason(finishing).empty()) *stopped = true;
    return stopped->load();
  });
  DesignRecord record{sweep, grids, request, zernike, found, *stopped ? stop_reason(finishing) : ""};

  // The pictures must take in the largest source.
  Grid pictured = grids[0];
  for (const Key* key : {&size_key, &x0_key, &y0_key}) pictured.base.set(*key, grids[0].extreme()[*key]);
  if (keep) {
    const ComplexMatrix best = found.candidates.empty() ? first_zernike_modes(request.modes)
                                                        : task->coefficients(found.candidates[0].modes);
    const SweepScore unknown{std::vector(zernike.points.size(), not_a_number), zernike.weights};
    keep(described(sorter_file(pictured, best), unknown, record));
  }
  auto [sorter, score] = best_sorter(sweep, pictured, *task, found.candidates, zernike.mean());
  if (std::isfinite(score.mean())) {
    record.nagaoka = least_score(sweep, grids, [&] { return !stop_reason(0).empty(); });
    if (!std::isfinite(zernike.mean()) && stop_reason(0).empty())
      record.camera = camera_score(sweep, first_modes);
  }
  Dataset file = described(std::move(sorter), score, record);
  if (!std::isfinite(score.mean())) {
    throw PointError(fmt::format(
        "{}: no sorter of {} modes was found that can {} here{}",
        std::get<std::string>(*find_attribute(file, "worst_point")), request.modes,
        request.goal == DesignGoal::detection ? "tell the sources apart" : "estimate every parameter",
        *stopped ? ", before the search was stopped: " + record.stopped : ""));
  }
  return file;
}

}  // namespace subray
