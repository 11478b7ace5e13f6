// A shape at its size, in its own frame, with the derivatives that are to be estimated.
#pragma once

#include "source/shape.hpp"

namespace subray {

// In λ/R: the size of a line or disk, and the reach of any other source from its centre.
inline constexpr double largest_size = 200;
inline constexpr double largest_reach = 50;

struct Source {
  const Shape& shape;
  const Form& form;
  // x0 and y0 mean shifts along the own axes here.
  const Parameters& parameters;

  bool round() const { return shape.traits().round && form.eccentricity == 0 && form.free_aspect == 0; }
  double reach() const;

  // Normalised, and exact to `accuracy` for the product of two amplitudes.
  Cloud cloud(double accuracy, int extra_degree = 0) const;
  Cloud rings(double accuracy, int extra_degree = 0) const;  // if it is round
  std::optional<Outline> outline(double accuracy) const;

  // For each parameter, the lowest degree of a moment ∫ I x^a y^b that it changes; max_degree + 1 if none.
  std::vector<int> lowest_changed_moments(int max_degree) const;
};

}  // namespace subray
