// A grid computed on threads, into the labelled arrays that its group in a result file would hold.
#pragma once

#include "grid/grid.hpp"
#include "runtime/workers.hpp"
#include "subray/dataset.hpp"

namespace subray {

// Gets the finished points and all points, as a Poll is called, and once more at the end.
using ProgressHook = std::function<void(int64_t done, int64_t total)>;

// The bits do not depend on the threads. 0 of them means the usable cores, and fewer run where memory is
// short. A dimension of length 0 is left out. Failed points are NaN, with one warning. Throws InputError if
// the work cannot fit in memory.
Dataset grid_dataset(Grid grid, int threads = 0, const ProgressHook& progress = {});

}  // namespace subray
