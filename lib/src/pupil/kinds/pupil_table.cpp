#include "pupil/aperture.hpp"

namespace subray {

PupilKind gaussian_pupil();
PupilKind shaped_pupil();
PupilKind round_pupil();

const std::vector<PupilKind>& pupil_kinds() {
  // clang-format off
  static const std::vector<PupilKind> kinds{
      gaussian_pupil(),
      shaped_pupil(),
      round_pupil(),
  };
  // clang-format on
  return kinds;
}

}  // namespace subray
