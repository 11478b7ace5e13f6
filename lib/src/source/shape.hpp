// A unit shape with its brightness. To add one, write its file and give it a row in shape_table.cpp.
#pragma once

#include <memory>
#include <optional>

#include "source/cloud.hpp"

namespace subray {

// What a quadrature of the unit shape must integrate: exp(i k·r) times a polynomial of degree `extra_degree`,
// for k in the ellipse with semi-axes `band_x` and `band_y`, to a relative error of `accuracy`.
struct Sampling {
  const Form& form;
  Parameters reshaping;  // the result has one flow or push for each
  double band_x = 0, band_y = 0, accuracy = 0;
  int extra_degree = 0;

  double band() const { return std::max(band_x, band_y); }
  int degree(double for_band) const;
};

// Half the sides of a box around the unit shape, and its farthest point from the origin.
struct Extent {
  double half_width = 1, half_height = 1, reach = 1;
};

class Shape {
 public:
  virtual ~Shape() = default;

  virtual Extent extent(const Form& /*form*/) const { return {}; }

  // The weights need not be normalised.
  virtual Cloud cloud(const Sampling& sampling) const = 0;

  // Only for uniform brightness.
  virtual std::optional<Outline> outline(const Sampling& /*sampling*/) const { return std::nullopt; }

  // Unchanged by any rotation, for all values of its parameters.
  virtual bool round() const { return false; }

  virtual bool uniform_disk() const { return false; }

  // The mirrors that its clouds have, as far as that is known without computing.
  virtual Mirrors mirrors() const { return 0; }
};

using ShapePointer = std::shared_ptr<const Shape>;

}  // namespace subray
