// subray modes
#include <fmt/ranges.h>
#include <spdlog/spdlog.h>

#include "api/mode_dataset.hpp"
#include "cluster/node.hpp"
#include "commands.hpp"
#include "config/read.hpp"
#include "formats/text_file.hpp"
#include "store/dataset_file.hpp"
#include "summary.hpp"
#include "table.hpp"

namespace subray {
namespace {

std::string ranking(const Dataset& modes, const std::string& parameter) {
  Table table{{"Optimal mode for " + parameter, "probability", "share of QFI", "running total"}};
  const std::vector<double>& information = modes["information"].values;
  double sum = 0;
  for (size_t k = 0; k < std::min<size_t>(information.size(), 10); ++k) {
    const double share = 100 * information[k] / modes["qfi"].values[0];
    table.push_back({std::to_string(k + 1), fmt::format("{:.4g}", modes["probabilities"].values[k]),
                     fmt::format("{:.4f}%", share), fmt::format("{:.4f}%", sum += share)});
  }
  return aligned(table);
}

}  // namespace

int modes_command(const ModesOptions& options) {
  Inputs inputs;
  const Grid grid = read_point(read_arguments(options.source.shape, options.source.settings), inputs);
  log_warnings(grid.warnings);
  const Path path = new_output_path(options.output, inputs, options.overwrite);
  const ModeFileRequest request{
      as_utf8(fmt::format("{} {}", options.source.shape, fmt::join(options.source.settings, " "))),
      options.samples};
  const Dataset modes =
      mode_dataset(grid, request, memory_for_each(1).limit(mode_dataset_bytes(grid, request)));
  publish_dataset(path, modes);
  const auto count = [&](const char* dimension) {
    return modes.find(dimension) != nullptr ? modes[dimension].shape[0] : 0;
  };
  if (count("mode") > 0) print(ranking(modes, grid.parameter_labels[0]));
  spdlog::info("wrote {} and {} to {}", counted(count("level"), "eigenmode"),
               counted(count("mode"), "optimal mode"), options.output);
  log_warnings(modes.warnings);
  return complete;
}

}  // namespace subray
