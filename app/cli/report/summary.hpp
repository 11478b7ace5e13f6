#pragma once

#include "store/slab.hpp"

namespace subray {

// "1 point", "2 points"
std::string counted(int64_t count, std::string_view noun);

// Logs the closing lines for a result that was meant to hold `points`, and gives the exit code.
int log_summary(const Tally& tally, int64_t points, const Path& path);

}  // namespace subray
