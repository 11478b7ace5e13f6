// A pupil of any outline. Its modes are P times the Zernike polynomials of a circle that holds it, made
// orthonormal in Noll's order: with G_jk = ∫ P² Z_j Z_k = (MᵀM)_jk, the map M is the R of a QR of the
// weighted samples. G itself is never formed, since a sparse pupil makes it nearly singular.
#pragma once

#include "pupil/area/open_area.hpp"

namespace subray {

class ShapedAperture final : public Aperture {
 public:
  // Throws InputError if no light passes.
  explicit ShapedAperture(OpenArea area);

  const OpenArea& area() const { return area_; }

  Symmetry symmetry() const override { return {.mirrors = mirrors_, .inversion = inversion_}; }
  double edge() const override { return radius_; }
  double enclosing_radius() const override { return radius_; }
  double point_information() const override { return point_information_; }
  std::pair<double, double> widths() const override;
  double open_area() const override { return open_area_; }
  Array amplitude_along(const Array& u, double v) const override {
    return area_.amplitude_along(u, v) / std::sqrt(light_);
  }
  PupilRule rule(int degree, double band, int power) const override;
  std::shared_ptr<const Matrix> zernike_map(int max_order) const override;

 private:
  Matrix make_map(int max_order) const;

  OpenArea area_;
  double radius_, light_ = 0, point_information_ = 0, open_area_ = 0;
  bool inversion_ = true;
  Mirrors mirrors_ = both_mirrors;
};

}  // namespace subray
