// All of a result file but its results. It comes from a sweep, or from another result file.
#pragma once

#include "commands/compute/grid_layout.hpp"
#include "runtime/schedule/segments.hpp"
#include "store/slab.hpp"

namespace subray {

// Only interleaved shards are written in version 2 of the result, which keeps an earlier release from
// resuming them with the other cut.
inline constexpr int64_t newest_result_version = 2;
inline int64_t result_version_for(Shard shard) { return shard.interleaved ? 2 : 1; }
// In version 3 of the journal, rows may go on after `seconds`.
inline constexpr int64_t journal_version = 3;

inline SlabCutter slabs_of(const GridLayout& grid) {
  return {grid.shape(), grid.points.first, grid.row.width, grid.row.stored_widths()};
}

struct Layout {
  std::string identity, sweep_text, input_hashes;
  std::vector<GridLayout> grids;

  int64_t points() const { return grids.back().points.end(); }
  double file_bytes() const;
};

Layout layout_of(const Sweep& sweep);

// With the ranges of a stored layout as a run would store them now. Release 0.1.0 left them unrounded.
Layout with_short_decimals(Layout layout);

// Which points of which sweep a journal or a result file is for.
struct Assignment {
  std::string identity;
  Shard shard;
  int64_t sweep_points = 0, points = 0;
};

}  // namespace subray
