// What `subray design` is asked, apart from the sweep.
#pragma once

#include <cstdint>

namespace subray {

inline constexpr int max_design_modes = 200, max_design_starts = 10'000;

struct DesignRequest {
  int modes = 0, starts = 24;
  int64_t seed = 0;
  int threads = 0;  // 0: the usable cores
};

}  // namespace subray
