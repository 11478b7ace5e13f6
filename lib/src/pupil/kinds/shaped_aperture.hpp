// A pupil of any outline.
#pragma once

#include "pupil/aperture.hpp"

namespace subray {

class ShapedAperture final : public Aperture {
 public:
  // Throws InputError if no light passes.
  explicit ShapedAperture(OpenArea area);

  Symmetry symmetry() const override { return {.mirrors = mirrors_, .inversion = inversion_}; }
  double edge() const override { return radius_; }
  double enclosing_radius() const override { return radius_; }
  double point_information() const override { return point_information_; }
  std::pair<double, double> widths() const override;
  double open_area() const override { return open_area_; }
  const OpenArea& area() const override { return area_; }
  double light() const override { return light_; }
  std::vector<ModeGroup> mode_groups(int max_order) const override;
  OwnModeTraits own_modes() const override;

  // An image belongs to its grid, and is not counted.
  double bytes() const { return 250 * static_cast<double>(area_.openings.size() + area_.covers.size()); }

 private:
  OpenArea area_;
  double radius_, light_ = 0, point_information_ = 0, open_area_ = 0;
  bool inversion_ = true;
  Mirrors mirrors_ = both_mirrors;
};

}  // namespace subray
