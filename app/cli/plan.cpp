// subray plan
#include <spdlog/spdlog.h>

#include "base/words.hpp"
#include "cluster/node.hpp"
#include "commands.hpp"
#include "config/read.hpp"
#include "grid/point_solver.hpp"
#include "report/table.hpp"
#include "runtime/schedule/memory.hpp"
#include "store/layout.hpp"

namespace subray {

int plan_command(const std::string& sweep_file) {
  Inputs inputs(sweep_file);
  const Sweep sweep = read_sweep(inputs);
  for (const Grid& grid : sweep.grids) log_warnings(grid.warnings);
  std::vector<double> seconds(sweep.grids.size());
  for (const Segment& segment : segments_of(sweep))
    seconds[sweep.grid_of(segment.points.first)] += segment.seconds();

  Table table{{"grid", "points", "core time", "slowest point", "memory per rank"}};
  double whole = 0, memory = 0;
  for (size_t i = 0; i < sweep.grids.size(); ++i) {
    const Grid& grid = sweep.grids[i];
    CostModel model(grid);
    double slowest = 0;
    for (const ParameterSet& corner : corners_of(grid)) slowest = std::max(slowest, model(corner).seconds());
    const double bytes = peak_bytes(grid);
    table.push_back({grid.group, std::to_string(grid.points), readable_seconds(seconds[i]),
                     readable_seconds(slowest), readable_bytes(bytes)});
    whole += seconds[i];
    memory = std::max(memory, bytes);
  }
  print(aligned(table) +
        fmt::format("\npoints: {}\ncore time: {:.3g} s{}\nmemory per rank: {}\nfile size: {}\n", sweep.points,
                    whole, whole < 120 ? "" : " (" + readable_seconds(whole) + ")", readable_bytes(memory),
                    readable_bytes(layout_of(sweep).file_bytes())));
  if (const double here = memory_for_each(1).limit(memory); memory > here) {
    spdlog::warn("this machine allows {} of memory, so subray run would refuse the sweep here",
                 readable_bytes(here));
  }
  return complete;
}

}  // namespace subray
