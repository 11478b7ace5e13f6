// A shape at its size, in its own frame, with the derivatives that are to be estimated.
#pragma once

#include "source/shape.hpp"

namespace subray {

struct Source {
  const Shape& shape;
  const Form& form;
  // x0 and y0 mean shifts along the own axes here.
  const Parameters& parameters;

  bool round() const { return shape.round() && form.eccentricity == 0; }
  double reach() const;

  // Normalised, and exact to `accuracy` for the product of two amplitudes.
  Cloud cloud(double accuracy, int extra_degree = 0) const;
  std::optional<Outline> outline(double accuracy) const;
};

}  // namespace subray
