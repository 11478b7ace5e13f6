// What all readers of users' matrices share.
#pragma once

#include <fmt/format.h>

#include <string>
#include <vector>

#include "base/errors.hpp"

namespace subray {

inline constexpr long long largest_side = 4096;

inline void check_image_size(const std::string& file, long long width, long long height) {
  if (width <= largest_side && height <= largest_side) return;
  throw InputError(fmt::format("{}: at {} x {} or more, it is past the limit of {} x {}{}", file, width,
                               height, largest_side, largest_side,
                               width == 1 || height == 1 ? "; if it is a flattened image, reshape it" : ""));
}

struct ReadingNotes {
  std::vector<std::string> warnings = {};
  // Version 0.1.0 took other numbers from these bytes, so its points must not be resumed.
  bool corrected = false;
  // The same for version 0.2.0, and so for 0.1.0 as well.
  bool corrected_after_0_2 = false;
};

}  // namespace subray
