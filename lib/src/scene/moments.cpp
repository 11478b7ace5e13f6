#include "scene/moments.hpp"

#include "base/numbers.hpp"
#include "math/chebyshev.hpp"
#include "math/quadrature.hpp"

namespace subray {
namespace {

Index grid_side(const Array& places, double accuracy) {
  const double span = places.maxCoeff() - places.minCoeff();
  return span > 0 ? resolving_degree(two_pi * span, accuracy) + 1 : 1;
}

}  // namespace

Moments::Moments(const SourceQuadrature& quadrature)
    : x(quadrature.x),
      y(quadrature.y),
      weights(quadrature.size(), 1 + 3 * std::ssize(quadrature.derivatives)) {
  Index column = 0;
  weights.col(column++) = quadrature.weight;
  for (const NodeDerivative& derivative : quadrature.derivatives) {
    for (const Array* factor : {&derivative.log_derivative, &derivative.vx, &derivative.vy})
      weights.col(column++) = quadrature.weight * *factor;
  }
}

// f(r) - f(0) = r·(∇f(r) + ∇f(0))/2, and the changes of weight sum to 0.
void Moments::weight_changes_as_motion() {
  const Index count = x.size();
  weights.conservativeResizeLike(Matrix::Zero(count + 1, weights.cols()));
  // Each parameter has a column for the change of weight, and then one for each velocity.
  for (Index change = 1; change < weights.cols(); change += 3) {
    for (const Index along : {1, 2}) {
      const Vector half = weights.col(change).head(count).array() * (along == 1 ? x : y) / 2;
      weights.col(change + along).head(count) += half;
      weights(count, change + along) = half.sum();
    }
    weights.col(change).setZero();
  }
  x = stacked(x, Array::Zero(1));
  y = stacked(y, Array::Zero(1));
}

Index Moments::regridded_size(double accuracy) const {
  const Index count = grid_side(x, accuracy) * grid_side(y, accuracy);
  return 2 * count > x.size() ? x.size() : count;
}

void Moments::regrid(double accuracy) {
  if (regridded_size(accuracy) == x.size()) return;
  const double left = x.minCoeff(), right = x.maxCoeff(), bottom = y.minCoeff(), top = y.maxCoeff();
  const Index across = grid_side(x, accuracy), up = grid_side(y, accuracy);
  Matrix gridded = Matrix::Zero(across * up, weights.cols());
  for (Index first = 0; first < x.size(); first += 1024) {
    const Index count = std::min<Index>(1024, x.size() - first);
    const Matrix along_x = chebyshev_interpolation(x.segment(first, count), left, right, across);
    const Matrix along_y = chebyshev_interpolation(y.segment(first, count), bottom, top, up);
    for (Index column = 0; column < weights.cols(); ++column) {
      multiply(weights.col(column).segment(first, count).asDiagonal() * along_x, Side::transposed, along_y,
               Side::plain, Eigen::Map<Matrix>(&gridded(0, column), across, up), 1, 1);
    }
  }
  std::tie(x, y) = tensor_grid(chebyshev_nodes(left, right, across), chebyshev_nodes(bottom, top, up));
  weights = std::move(gridded);
  // Weights of both signs can leave less than nothing where it is dark. This keeps I above their rounding.
  weights.col(0) += 1e-14 * weights.col(0).cwiseAbs();
}

}  // namespace subray
