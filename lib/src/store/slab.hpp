// Results travel between journal and result file in slabs: runs of points that form a box in their grid.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "commands/compute/grid_layout.hpp"
#include "formats/hdf5/hdf5.hpp"

namespace subray {

// The one failure that is not the point's own, so that a later run tries it again. Stored files are
// recognised by these very words.
inline constexpr const char* out_of_memory_reason =
    "the point needs more memory than this rank has; use fewer ranks on a node";

struct Slab {
  Range points;                             // numbered through the sweep
  h5::Extents start, count;                 // along the grid's axes
  int64_t width = 0;                        // of a row
  std::vector<int64_t> stored_widths = {};  // others that a row in a journal may have
  std::vector<int8_t> status = {};
  std::vector<double> rows = {};                // valid where done
  std::map<int64_t, std::string> reasons = {};  // by position in the slab
};

// Cuts a grid into slabs of about 2 MB, which are also the chunks of its datasets.
class SlabCutter {
 public:
  SlabCutter(h5::Extents shape, int64_t first_point, int64_t width, std::vector<int64_t> stored_widths = {});

  const h5::Extents& chunk() const { return chunk_; }
  int64_t chunk_points() const { return inner_ * step_; }

  // Moves `slab` on, with every point pending. False after the last one.
  bool next(Slab& slab);

 private:
  h5::Extents shape_, chunk_;
  std::vector<int64_t> stored_widths_;
  int64_t first_, width_, points_ = 1, at_ = 0;
  size_t split_ = 0;  // axes before it have chunk 1, those after it are whole
  int64_t inner_ = 1, step_ = 1;
};

// How far a result has come.
struct Tally {
  int64_t done = 0, failed = 0;
  std::map<std::string, int64_t> reasons = {};

  int64_t finished() const { return done + failed; }
  bool ran_out_of_memory() const { return reasons.contains(out_of_memory_reason); }
};

}  // namespace subray
