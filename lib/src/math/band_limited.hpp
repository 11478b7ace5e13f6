// A function without waves beyond some band is known from barely more samples than Nyquist's rate asks for,
// and so from π/2 times fewer than Chebyshev's nodes. A pivoted QR factorisation of the waves chooses them.
#pragma once

#include "linalg/matrix.hpp"

namespace subray {

// The degree of a polynomial that stands in for exp(i k x) with |k| ≤ band and |x| ≤ half.
int band_limited_degree(double half, double band, double accuracy);

class BandLimitedSamples {
 public:
  BandLimitedSamples(double half, double band, double accuracy);

  const Array& places() const { return places_; }
  // (wanted place, sample)
  Matrix interpolation(const Array& wanted) const;

 private:
  double half_;
  Array places_;
  Matrix to_nodes_;  // (Chebyshev node, sample)
};

}  // namespace subray
