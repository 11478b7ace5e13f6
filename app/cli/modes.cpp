// subray modes
#include <fmt/ranges.h>
#include <spdlog/spdlog.h>

#include "base/words.hpp"
#include "cluster/node.hpp"
#include "commands.hpp"
#include "config/read.hpp"
#include "formats/text_file.hpp"
#include "store/mode_file_writer.hpp"
#include "store/result_file.hpp"
#include "summary.hpp"
#include "table.hpp"

namespace subray {
namespace {

std::string ranking(const SourceModes& modes, const std::string& parameter) {
  Table table{{"Optimal mode for " + parameter, "probability", "share of QFI", "running total"}};
  double sum = 0;
  for (Index k = 0; k < std::min<Index>(modes.information.size(), 10); ++k) {
    const double share = 100 * modes.information[k] / modes.qfi(0, 0);
    table.push_back({std::to_string(k + 1), fmt::format("{:.4g}", modes.probabilities[k]),
                     fmt::format("{:.4f}%", share), fmt::format("{:.4f}%", sum += share)});
  }
  return aligned(table);
}

}  // namespace

int modes_command(const ModesOptions& options) {
  Inputs inputs;
  const Grid grid = read_point(read_arguments(options.source.shape, options.source.settings), inputs);
  log_warnings(grid.warnings);
  const Path path = writable_path(options.output);
  if (inputs.includes(path) || (exists(path) && !options.overwrite)) {
    throw InputError(options.output + (inputs.includes(path)
                                           ? " is also an input"
                                           : " exists; choose another output, or pass --overwrite"));
  }
  const double pictures = 8 * 6 * square(options.samples) * std::min(grid.problem.eigenvalue_count, 100'000);
  if (const double bytes = source_modes_bytes(grid.problem, grid.base) + pictures;
      bytes > memory_for_each(1).limit(bytes)) {
    throw InputError(fmt::format("these modes need about {} of memory, past this machine's limit of {}",
                                 readable_bytes(bytes), readable_bytes(memory_for_each(1).limit(bytes))));
  }
  const SourceModes modes = source_modes(grid.problem, grid.base);
  const RowLayout row = row_layout(grid);
  const ModeFileDetails details{
      .command = as_utf8(fmt::format("{} {}", options.source.shape, fmt::join(options.source.settings, " "))),
      .parameter = grid.parameter_labels[0],
      .information_units = row.fields[0].units,
      .length_unit = grid.unit.name,
      .length_scale = grid.unit.scale,
      .information_scale = square(grid.parameter_scales[0]),
      .samples = options.samples,
      .max_sampled = grid.problem.eigenvalue_count};
  const WriterLock lock(path);
  write_aside(
      path, [&](const Path& aside) { write_mode_file(aside, modes, RoundProfile::of(grid.base), details); });
  if (modes.optimal_modes.cols() > 0) print(ranking(modes, details.parameter));
  spdlog::info("wrote {} and {} to {}", counted(modes.eigenvalues.size(), "eigenmode"),
               counted(modes.optimal_modes.cols(), "optimal mode"), options.output);
  if (modes.optimal_modes.cols() == 0)
    spdlog::warn("an optimal measurement is for one parameter; add, for example, estimate={}",
                 details.parameter);
  return complete;
}

}  // namespace subray
