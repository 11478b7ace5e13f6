// Along each side of a mode's picture.
#pragma once

namespace subray {

inline constexpr int default_mode_samples = 65, min_mode_samples = 2, max_mode_samples = 1025;

}  // namespace subray
