// A uniform disk or ring by its rims. With e the amplitudes at a rim, and v the share of the area that a
// parameter makes it sweep, ∂ρ = Σ v (e eᵀ - ρ).
#pragma once

#include "scene/source.hpp"

namespace subray {

// The outer rim comes first.
struct Rims {
  explicit Rims(const Source& source);

  // Whether its shape is a uniform disk or ring.
  static bool bound(const Source& source);
  static double width(const Source& source);

  Index count() const { return radii.size(); }
  // v for both rims, and for a shift its largest value along them.
  Eigen::Array2d sweeps(const Key* parameter) const;

  Array radii;
  Array shares;  // of the area that each one encloses; negative for a hole
};

}  // namespace subray
