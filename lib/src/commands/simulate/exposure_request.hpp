#pragma once

#include <cstdint>

namespace subray {

struct ExposureRequest {
  int64_t exposures = 1, seed = 0;
  bool mean = false;  // the expected values, without noise
};

}  // namespace subray
