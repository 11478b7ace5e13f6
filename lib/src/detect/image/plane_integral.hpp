// ∫ ∂_μI ∂_νI / I over ever larger parts of the image plane, by adaptive cubature on polar boxes.
//
// The plane is cut into a core and octaves of radius. Where nearly all the light is much narrower than the
// Airy rings, the integrand has narrow peaks or dips at their zeros; boxes there crowd towards the zero.
#pragma once

#include "detect/image/image_plane.hpp"
#include "detect/image/intensity_minima.hpp"

namespace subray {

// Narrower peaks hold less than the tolerance.
inline constexpr double narrowest_peak = 1e-11;

struct PlaneSector {
  double from = 0, to = 0;  // angles; equal for a round source, which needs only one direction
  double core = 0;          // the radius at which the octaves begin
  double ring = 0;          // the finest period of the intensity
  double spread = 0;        // about the width of the valleys at the Airy zeros
  double harmonics = 0;     // about how many the intensity has around a circle

  std::vector<Mirrors> parities = {};  // of the parameters, in the mirrors that complete the circle

  // The boxes side by side on a circle, and the places that they sample in each λ/R before any is cut.
  int boxes() const { return 1 + static_cast<int>((to - from) * harmonics / 12); }
  double places() const;
};

class PlaneIntegral {
 public:
  PlaneIntegral(ImagePlane& image, const PointSpread& spread, const PlaneSector& sector);

  void add_octave();

  // Cuts boxes until the errors of each element sum to less than `allowed`, a vector of the diagonal's. False
  // if that would take too long.
  bool refine(const Vector& allowed);

  // For each octave, the integral with a window that falls smoothly from 1 to 0 across it. So the rings leave
  // no ripple, and what is missing is a series in 1/radius. Scaled up to the whole circle.
  std::vector<Matrix> windowed_sums() const;

 private:
  struct Box : RadialRange {
    int octave;  // -1: the core
    double first_angle = 0, last_angle = 0;
    double radial_cut = 0.5, angular_cut = 0.5;  // the shares at which it is best cut
  };
  enum Sum { plain_sum, windowed_sum, radial_error, angular_error, sum_kinds };

  void add_annulus(int octave, double inner, double outer);
  void add_boxes(Box radial);
  // Leaves one part in its place, and the others at the end. They are not yet integrated.
  void cut(size_t box, bool in_radius, bool in_angle);
  void integrate(size_t number);
  void add_intensity_minima(size_t number, const PolarGrid& grid, MatrixView light, double arc);
  // Each kind in turn, for all elements.
  double* sums_of(size_t box) { return &sums_[box * sum_kinds * elements_.size()]; }

  ImagePlane& image_;
  const PointSpread& spread_;
  PlaneSector sector_;
  // Those of the lower triangle that do not cancel over the whole circle, row by row.
  std::vector<std::pair<Index, Index>> elements_;
  int octaves_ = 0;
  std::vector<Box> boxes_;
  std::vector<double> sums_;
  Array minimum_errors_;  // of the latest box
};

}  // namespace subray
