#pragma once

#include "store/slab.hpp"

namespace subray {

// Logs the closing lines for a result that was meant to hold `points`, and gives the exit code.
int log_summary(const Tally& tally, int64_t points, const Path& path);

}  // namespace subray
