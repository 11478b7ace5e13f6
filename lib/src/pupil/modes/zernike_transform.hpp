// The Zernike coefficients of functions on the unit disk, from their values on a polar grid.
#pragma once

#include <memory>
#include <vector>

#include "linalg/complex.hpp"

namespace subray {

class ZernikeTransform {
 public:
  // Exact for polynomials up to this degree.
  static std::shared_ptr<const ZernikeTransform> of_order(int max_order);

  const Array& u() const { return u_; }
  const Array& v() const { return v_; }

  // From a row of values for each function, to a row of coefficients in Noll's order.
  ComplexMatrix operator()(const ComplexMatrix& values) const;

  explicit ZernikeTransform(int max_order);
  double bytes() const;

 private:
  int max_order_;
  Array u_, v_;                 // the radius runs fastest
  Matrix angular_;              // (angle, 2m or 2m + 1), with the weights
  std::vector<Matrix> radial_;  // for each m: (radius, k), with the weights
};

}  // namespace subray
