// From one start to the nearest good sorter.
#pragma once

#include <functional>

#include "inference/design/task.hpp"

namespace subray {

struct Candidate {
  double score = infinity;   // by smooth_score
  ComplexMatrix modes = {};  // orthonormal, in the task's basis
};

// Asked at every step, on any thread.
using StopRequest = std::function<bool()>;

// Start 0 is near the first Zernike modes, start 1 near the brightest functions, and the others are random.
// Each depends only on the task, the count, the seed and its number.
Candidate descend_from_start(const DesignTask& task, Index count, uint64_t seed, int start,
                             const StopRequest& stop);

// From these modes and further ones. For an ideal task it is no worse than they are.
Candidate descend_from_fewer(const DesignTask& task, Index count, uint64_t seed, const ComplexMatrix& fewer,
                             const StopRequest& stop);

}  // namespace subray
