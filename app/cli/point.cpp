// subray point
#include <spdlog/spdlog.h>

#include "cluster/node.hpp"
#include "commands.hpp"
#include "config/read.hpp"
#include "grid/point_solver.hpp"
#include "report/point_report.hpp"
#include "report/progress.hpp"
#include "runtime/schedule/memory.hpp"

namespace subray {
namespace {

// All rows are held until the columns' widths are known.
constexpr int64_t max_printed_points = 100'000, max_held_numbers = 20'000'000;

std::vector<PointRow> compute_rows(const Grid& grid, const RowLayout& layout) {
  BackgroundProgress progress(grid.points > 1 ? "points" : "point");
  PointSolver solver(grid);
  std::vector<PointRow> rows;
  for (int64_t index = 0; index < grid.points; ++index) {
    if (grid.points > 1) progress.update(index, grid.points);
    try {
      rows.push_back({&grid, &layout, index, solver.row(index), std::nullopt});
    } catch (const PointError& error) {
      rows.push_back({&grid, &layout, index, std::vector(layout.width, not_a_number), error.what()});
    }
  }
  return rows;
}

}  // namespace

int point_command(const PointOptions& options) {
  Inputs inputs;
  const Grid grid = read_grid(read_arguments(options.shape, options.settings), inputs);
  const RowLayout layout = row_layout(grid);
  if (const int64_t most = std::clamp<int64_t>(max_held_numbers / layout.width, 1, max_printed_points);
      grid.points > most) {
    throw InputError(fmt::format(
        "{} points are past the limit of {} for subray point; put them in a sweep file for subray run",
        grid.points, most));
  }
  log_warnings(grid.warnings);
  const double needed = peak_bytes(grid);
  check_memory(grid, needed, memory_for_each(1).limit(needed));
  const std::vector<PointRow> rows = compute_rows(grid, layout);
  if (rows.size() == 1 && rows[0].failure) {
    if (options.json) print(points_as_json(rows));
    throw PointError(*rows[0].failure);
  }
  print(options.json       ? points_as_json(rows)
        : rows.size() == 1 ? point_as_text(rows[0])
                           : points_as_text(rows));
  int code = complete;
  for (const PointRow& row : rows) {
    if (!row.failure) continue;
    spdlog::warn("point failed ({}): {}", grid.describe(row.index), *row.failure);
    code = failed_points;
  }
  return code;
}

}  // namespace subray
