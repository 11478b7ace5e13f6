#pragma once

#include <cstdint>

namespace subray {

inline constexpr int64_t max_exposure_seed = (int64_t{1} << 53U) - 1;

struct ExposureRequest {
  int64_t exposures = 1, seed = 0;
  bool mean = false;  // the expected values, without noise
};

}  // namespace subray
