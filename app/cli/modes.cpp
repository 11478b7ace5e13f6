// subray modes
#include <fmt/ranges.h>
#include <spdlog/spdlog.h>

#include "base/words.hpp"
#include "cluster/node.hpp"
#include "commands.hpp"
#include "commands/modes/mode_dataset.hpp"
#include "config/read.hpp"
#include "formats/text_file.hpp"
#include "report/progress.hpp"
#include "report/summary.hpp"
#include "report/table.hpp"
#include "store/dataset_file.hpp"

namespace subray {
namespace {

// The first ten truncations, the first to pass 99% and 99.9%, and the whole.
std::string truncations(const Dataset& modes, const std::string& parameter) {
  Table table{{"First K modes, for " + parameter, "light in mode K", "efficiency", "that of zernike:1-K"}};
  const std::vector<double>& reached = modes["truncated_cfi"].values;
  const double qfi = modes["qfi"].values[0];
  for (size_t k = 0; k < reached.size(); ++k) {
    const auto passes = [&](double share) {
      return reached[k - 1] < share * qfi && reached[k] >= share * qfi;
    };
    if (k >= 10 && k + 1 < reached.size() && !passes(0.99) && !passes(0.999)) continue;
    table.push_back({std::to_string(k + 1), fmt::format("{:.4g}", modes["probabilities"].values[k]),
                     fmt::format("{:.2f}%", 100 * reached[k] / qfi),
                     fmt::format("{:.2f}%", 100 * modes["zernike_cfi"].values[k] / qfi)});
  }
  return aligned(table) +
         "\nEfficiency is qcrb/crb, with one more detector for the remaining light. Only all the modes "
         "together\n"
         "are optimal: the first K are not the best sorter of K modes.\n";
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
  const Dataset modes = [&] {
    const BackgroundProgress progress("modes");
    return mode_dataset(grid, request, memory_for_each(1).limit(mode_dataset_bytes(grid, request)));
  }();
  publish_dataset(path, modes);
  const auto count = [&](const char* dimension) {
    return modes.find(dimension) != nullptr ? modes[dimension].shape[0] : 0;
  };
  if (count("mode") > 0) print(truncations(modes, grid.parameter_labels[0]));
  spdlog::info("wrote {} and {} to {}", counted(count("level"), "eigenmode"),
               counted(count("mode"), "optimal mode"), options.output);
  log_warnings(modes.warnings);
  return complete;
}

}  // namespace subray
