// The normalised state ρ_μ of each of an image's lit pixels, in the eigenbasis of the whole image's ρ.
#pragma once

#include "state/factor.hpp"
#include "state/observation.hpp"

namespace subray {

// The whole image's factor A, with nodes of its own in each pixel.
struct PixelFactor {
  StateFactor factor;
  std::vector<Index> starts;  // of each pixel's emitters, and their end
  Array shares;
  double missing_light;  // the most that one pixel's screens leave out, of its own light
};

// Throws PointError.
PixelFactor pixel_factor(const Observation& observation, double accuracy);

// `Scalar` is Complex unless the factor is real. Throws PointError.
template <class Scalar>
class PixelStates {
 public:
  using Table = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

  // Each pixel's state may lack `accuracy` of its light.
  PixelStates(const PixelFactor& pixels, double accuracy);

  Index count() const { return std::ssize(factors_); }
  // The block of ρ_μ with these rows and columns from (first, first) on.
  Table block(Index mu, Index first, Index rows, Index columns) const;

  Array eigenvalues;       // descending
  Array unresolved_light;  // of each ρ_μ: what lies in modes whose eigenvalues are lost in rounding

 private:
  std::vector<Table> factors_;  // (mode, column)
};

}  // namespace subray
