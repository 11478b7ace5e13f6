// subray design
#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <cmath>

#include "base/cancel.hpp"
#include "base/numbers.hpp"
#include "base/words.hpp"
#include "cluster/stop.hpp"
#include "commands.hpp"
#include "commands/design/design_dataset.hpp"
#include "formats/dataset.hpp"
#include "report/json.hpp"
#include "report/progress.hpp"
#include "report/summary.hpp"
#include "report/table.hpp"
#include "runtime/workers.hpp"
#include "store/dataset_file.hpp"

namespace subray {
namespace {

template <class Type>
const Type& design_attribute(const Dataset& design, std::string_view name) {
  return std::get<Type>(*find_attribute(design, name));
}

std::string design_json(const Dataset& design, const DesignRequest& request) {
  json::Members members{{"modes", std::to_string(request.modes)}, {"seed", std::to_string(request.seed)}};
  for (const char* name : {"score", "zernike_score", "worst_score"})
    members.emplace_back(name, json::number(design_attribute<double>(design, name)));
  members.emplace_back("worst_point", json::text(design_attribute<std::string>(design, "worst_point")));
  members.emplace_back("point", json::texts(design["point"].labels));
  for (const char* name : {"efficiency", "zernike_efficiency", "start_scores"})
    members.emplace_back(name, json::array(design[name].values, design[name].shape));
  members.emplace_back("goal", json::text(design_attribute<std::string>(design, "goal")));
  for (const std::string other : {"nagaoka", "camera"}) {
    const LabelledArray* efficiency = design.find(other + "_efficiency");
    if (efficiency == nullptr) continue;
    members.emplace_back(other + "_score", json::number(design_attribute<double>(design, other + "_score")));
    members.emplace_back(efficiency->name, json::array(efficiency->values, efficiency->shape));
  }
  members.emplace_back("stopped", find_attribute(design, "stopped") != nullptr
                                      ? json::text(design_attribute<std::string>(design, "stopped"))
                                      : "null");
  return json::object(members, true) + "\n";
}

std::string design_summary(const Dataset& design, const DesignRequest& request) {
  const auto score = [&](const char* name) {
    return fmt::format("{:.6g}", design_attribute<double>(design, name));
  };
  const bool detects = design_attribute<std::string>(design, "goal") == "detection";
  Table table{{"Sorter", detects ? "mean photons to detect, over the limit's" : "mean crb/qcrb"},
              {"designed", score("score")},
              {fmt::format("zernike:1-{}", request.modes), score("zernike_score")}};
  if (design.find("camera_efficiency") != nullptr)
    table.push_back({design_attribute<std::string>(design, "camera"), score("camera_score")});
  const bool has_bound = design.find("nagaoka_efficiency") != nullptr;
  const double bound = has_bound ? design_attribute<double>(design, "nagaoka_score") : 1;
  if (has_bound) table.push_back({"Nagaoka-Hayashi bound", fmt::format("{:.5g}", bound)});
  std::string text = aligned(table);
  text += fmt::format("\nThe worst point has {}: {}\n", score("worst_score"),
                      design_attribute<std::string>(design, "worst_point"));
  std::vector<double> starts = design["start_scores"].values;
  std::erase_if(starts, [](double value) { return std::isnan(value); });
  std::ranges::sort(starts);
  if (!starts.empty())
    text += fmt::format("{} reached {:.4g} to {:.4g}, with a median of {:.4g}.\n",
                        counted(std::ssize(starts), "start"), starts.front(), starts.back(),
                        (starts[(starts.size() - 1) / 2] + starts[starts.size() / 2]) / 2);
  text += "This is the best that was found, and a better one may exist. ";
  if (!has_bound) return text + "No measurement need reach 1.\n";
  return text + fmt::format("It is {:.2f}% above the bound, {}.\n",
                            100 * std::max(0.0, design_attribute<double>(design, "score") / bound - 1),
                            design["point"].labels.size() > 1
                                ? "which allows each point a measurement of its own"
                                : "which no measurement of single photons can pass");
}

// What the design's thread uses. It may outlive the command, if Ctrl-C finds it inside LAPACK.
struct DesignWork {
  explicit DesignWork(const Path& sweep)
      : inputs(sweep), keys(parse_toml(inputs.sweep_text(), inputs.sweep_name())) {}

  Inputs inputs;
  Value keys;
  std::atomic<bool> searching = false, has_unscored = false;
  Dataset unscored;
};

// Returns nullopt if Ctrl-C came before the search. The evaluations of the sweep before and after the search
// get only a moment to end then, and without the second the sorter has no scores.
std::optional<Dataset> interruptible_design(const std::shared_ptr<DesignWork>& work,
                                            const DesignRequest& request, const Deadline& deadline) {
  constexpr double seconds_to_end = 0.3;
  const auto task = [=] {
    return design_dataset(
        work->keys, work->inputs, request,
        [=](double finishing) {
          work->searching = true;
          return deadline.reason(finishing).value_or("");
        },
        [=](Dataset file) {
          work->unscored = std::move(file);
          work->has_unscored = true;
        });
  };
  double give_up = infinity;
  try {
    const BackgroundProgress progress("design");
    return run_worker(task, [&] {
      if (interrupted()) give_up = std::min(give_up, elapsed_seconds() + seconds_to_end);
      if (elapsed_seconds() > give_up && (!work->searching || work->has_unscored)) throw Cancelled();
    });
  } catch (const Cancelled&) {
    if (!work->has_unscored) return std::nullopt;
    Dataset file = std::move(work->unscored);
    if (find_attribute(file, "stopped") == nullptr)
      file.attributes.emplace_back("stopped", std::string("SIGINT"));
    file.warnings.emplace_back(
        "there was no time to score the sorter; subray run with measure = [\"modes:FILE.h5\"] gives its "
        "bounds");
    return file;
  }
}

}  // namespace

int design_command(const DesignOptions& options) {
  const Deadline deadline(read_time_limit(options.time_limit));
  const auto work = std::make_shared<DesignWork>(options.sweep);
  const Inputs& inputs = work->inputs;
  new_output_path(options.output, inputs, options.overwrite);
  const std::optional<Dataset> found = interruptible_design(work, options.request, deadline);
  if (!found) {
    spdlog::warn("stopped by SIGINT before the search began; nothing is written");
    return stopped_early;
  }
  const Dataset& design = *found;
  // Again, now that the sweep's own files are known.
  publish_dataset(new_output_path(options.output, inputs, options.overwrite), design);
  if (options.json) print(design_json(design, options.request));
  if (!options.json && !std::isnan(design_attribute<double>(design, "score")))
    print(design_summary(design, options.request));
  log_warnings(design.warnings);
  spdlog::info("wrote {} to {}", counted(options.request.modes, "mode"), options.output);
  return find_attribute(design, "stopped") != nullptr ? stopped_early : complete;
}

}  // namespace subray
