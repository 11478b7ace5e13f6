// subray design
#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <cmath>

#include "api/design_dataset.hpp"
#include "api/workers.hpp"
#include "cluster/stop.hpp"
#include "cluster/world.hpp"
#include "commands.hpp"
#include "formats/dataset.hpp"
#include "json.hpp"
#include "progress.hpp"
#include "store/dataset_file.hpp"
#include "summary.hpp"
#include "table.hpp"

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
  members.emplace_back("stopped", find_attribute(design, "stopped") != nullptr
                                      ? json::text(design_attribute<std::string>(design, "stopped"))
                                      : "null");
  return json::object(members, true) + "\n";
}

std::string design_summary(const Dataset& design, const DesignRequest& request) {
  const auto score = [&](const char* name) {
    return fmt::format("{:.6g}", design_attribute<double>(design, name));
  };
  std::string text = aligned({{"Sorter", "mean crb/qcrb"},
                              {"designed", score("score")},
                              {fmt::format("zernike:1-{}", request.modes), score("zernike_score")}});
  text += fmt::format("\nThe worst point has {}: {}\n", score("worst_score"),
                      design_attribute<std::string>(design, "worst_point"));
  std::vector<double> starts = design["start_scores"].values;
  std::erase_if(starts, [](double value) { return std::isnan(value); });
  std::ranges::sort(starts);
  if (!starts.empty())
    text += fmt::format("{} reached {:.4g} to {:.4g}, with a median of {:.4g}.\n",
                        counted(std::ssize(starts), "start"), starts.front(), starts.back(),
                        (starts[(starts.size() - 1) / 2] + starts[starts.size() / 2]) / 2);
  return text + "This is the best that was found, and a better one may exist. No measurement need reach 1.\n";
}

}  // namespace

int design_command(const World& world, const DesignOptions& options) {
  if (world.rank() > 0) return complete;
  const Deadline deadline(read_time_limit(options.time_limit));
  const StopReason stop_reason = [deadline](double finishing) {
    return deadline.reason(finishing).value_or("");
  };
  Inputs inputs(options.sweep);
  const Value keys = parse_toml(inputs.sweep_text(), inputs.sweep_name());
  new_output_path(options.output, inputs, options.overwrite);
  const Dataset design = [&] {
    const BackgroundProgress progress("design");
    return run_worker([&] { return design_dataset(keys, inputs, options.request, stop_reason); }, {});
  }();
  // Again, now that the sweep's own files are known.
  publish_dataset(new_output_path(options.output, inputs, options.overwrite), design);
  print(options.json ? design_json(design, options.request) : design_summary(design, options.request));
  log_warnings(design.warnings);
  spdlog::info("wrote {} to {}", counted(options.request.modes, "mode"), options.output);
  return find_attribute(design, "stopped") != nullptr ? stopped_early : complete;
}

}  // namespace subray
