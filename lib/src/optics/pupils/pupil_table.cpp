#include "optics/aperture.hpp"

namespace subray {

PupilKind round_pupil();

const std::vector<PupilKind>& pupil_kinds() {
  // clang-format off
  static const std::vector<PupilKind> kinds{
      round_pupil(),
  };
  // clang-format on
  return kinds;
}

}  // namespace subray
