#include "schedule/memory.hpp"

#include <fmt/format.h>

#include "base/words.hpp"
#include "grid/point_solver.hpp"

namespace subray {

// The libraries, MPI and the buffers of the journal take the 60 MB.
double peak_bytes(const Grid& grid) { return 60e6 + CostModel(grid)(grid.extreme()).bytes; }

void check_memory(const Grid& grid, double bytes) {
  if (peak_bytes(grid) <= bytes) return;
  throw InputError(fmt::format(
      "the largest point of grid {} needs about {} of memory, past the limit of {} for each rank; use fewer "
      "ranks on a node, more memory, or a smaller source",
      in_quotes(grid.group), readable_bytes(peak_bytes(grid)), readable_bytes(bytes)));
}

}  // namespace subray
