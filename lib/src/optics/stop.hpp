// The Lyot stop in the pupil behind a mask in the image plane.
#pragma once

#include "formula/number.hpp"
#include "optics/element.hpp"

namespace subray {

inline constexpr Key stop_key{
    .name = "stop", .kind = Key::Kind::structure, .help = "the ring that passes, as { radius, obstruction }"};

// At one point of a grid.
struct Stop {
  // The kinds of field that it leaves of one which is smooth on the whole plane.
  FieldKinds keeps(const Aperture& aperture) const {
    return {ring || is_round(aperture), !ring && !aperture.area().mask, false};
  }
  double radius() const { return ring ? ring->outer : 0; }
  void add_demand(PlaneDemand& demand) const;
  // 1 on the nodes that it passes, and 0 on the others.
  Array passed(const PupilPlane& plane) const;
  // The element's mask in the image, and then the stop if it is a ring.
  std::vector<MaskPicture> pictures_with(MaskPicture mask, const Aperture& aperture) const;

  std::optional<Ring> ring;  // without one, it passes the entrance pupil's open area
};

class StopSettings {
 public:
  // From the settings of the element. Both members throw InputError.
  StopSettings(const Settings& element, OpticsReading& reading);
  Stop at(const ParameterSet& point) const;

 private:
  std::vector<Number> radii_;
  std::string place_;
};

}  // namespace subray
