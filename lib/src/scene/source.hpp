// A shape at its size, in its own frame, with the derivatives that are to be estimated.
#pragma once

#include "scene/shape.hpp"

namespace subray {

// In λ/R: the size of a line or disk, and the radius of any other source, or component of a scene, about its
// centre.
inline constexpr double largest_size = 200;
inline constexpr double max_source_radius = 50;
// The most that Source::rings takes. Each ring has a rule over the jitter, whose nodes grow as its fourth
// power.
inline constexpr double max_ring_jitter = 0.4;

// It refers to its arguments.
struct Source {
  Source(const Shape& unit_shape, const ParameterSet& values, const Parameters& estimated)
      : shape(unit_shape), point(values), parameters(estimated), scaling(values) {}
  // With nothing to estimate.
  Source(const Shape& unit_shape, const ParameterSet& values);

  Source resized(double size) const;
  // At the point of one arm or colour, which changes no key of the shape. Its parts have their plain shares.
  Source at(const ParameterSet& values) const;
  Source estimating(const Parameters& others) const;
  // Of this shape in its place, with nothing to estimate.
  Source of_part(const Shape& part) const;
  bool varies_pixels() const { return are_pixels(parameters); }

  bool round() const { return shape.traits().round && scaling.eccentricity == 0 && scaling.free_aspect == 0; }
  // What it keeps as its parameters change, as far as that is known without computing.
  Symmetry symmetry() const;
  double max_radius() const;
  // As Shape::has_area. Jitter gives every source one.
  bool has_area() const { return jitter > 0 || shape.has_area(point); }
  // About Outline::thickness, from its box and the share of that which it fills.
  double thickness() const;

  // Normalised, and exact to `accuracy` for the product of two amplitudes.
  SourceQuadrature quadrature(double accuracy, int extra_degree = 0) const;
  SourceQuadrature rings(double accuracy, int extra_degree = 0) const;  // if it is round
  std::optional<Outline> outline(double accuracy) const;

  // For each parameter, the lowest degree of a moment ∫ I x^a y^b that it changes; max_degree + 1 if none.
  std::vector<int> lowest_changed_moments(int max_degree) const;

  const Shape& shape;
  const ParameterSet& point;
  // x0 and y0 mean shifts along the own axes here.
  const Parameters& parameters;
  Scaling scaling;
  double pupil_radius = 1;  // the waves that its quadratures must resolve grow with it
  // For one colour of a scene whose parts have their own spectra: as in Sampling, but for all the parameters.
  const Matrix* part_weights = nullptr;
  bool for_plan = false;  // as in Sampling
  // The standard deviation of a Gaussian that blurs its nodes and rings, and widens its radius. The shape
  // knows nothing of it, and `resized` keeps it.
  double jitter = 0;
  // Among many parameters, some are bound to change the light by less than rounding does. One whose QFI is
  // under this share of QfiResult::information_scale has its errors counted relative to that share.
  double least_share = 0;

 private:
  Source(const Source& like, const Shape& unit_shape, const ParameterSet& values,
         const Parameters& estimated);
};

}  // namespace subray
