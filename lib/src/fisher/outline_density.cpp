#include "fisher/outline_density.hpp"

#include <algorithm>

#include "math/numbers.hpp"
#include "math/simd.hpp"

namespace subray {
namespace {

// Divides a column by μ² - ν² where the orders differ, and fills in the elements of equal order.
SUBRAY_VECTORISED void finish_column(double* __restrict column, const double* squares, Index count,
                                     const double* weighted, const double* angular, Index nodes) {
  Index i = 0;
  for (; i < count && squares[i] == squares[0]; ++i) column[i] = dot(weighted, angular + i * nodes, nodes);
  for (; i < count; ++i) column[i] /= squares[i] - squares[0];
}

}  // namespace

OutlineDensity::OutlineDensity(const Outline& outline, double floor)
    : mirrors_(outline.mirrors),
      points_(outline.x, outline.y),
      weight_(2 * outline.swept() / outline.swept().sum()),
      basis_(Basis::around(outline.x, outline.y, Pupil(), floor)),
      angular_(basis_.angular(points_)),
      light_(std::ssize(basis_.modes())) {
  const Matrix bessel = bessel_for_tails(points_.radius, basis_.top());
  radial_ = clear_radial(bessel, basis_.top());
  tails_ = weight_.matrix().asDiagonal() * radial_integrals(bessel, basis_.top());
  for (Index j = 0; j < light_.size(); ++j) {
    const Mode& mode = basis_.modes()[j];
    light_[j] = (tails_.col(mode.order).array().abs() * angular_.col(mode.column).array().square()).sum();
  }
  least_light_ = floor * light_.maxCoeff();
}

DensityBlock OutlineDensity::block(Mirrors parity) const {
  std::vector<const Mode*> modes;
  Index lit = 0;
  for (const bool bright : {true, false}) {
    for (Index j = 0; j < light_.size(); ++j) {
      const Mode& mode = basis_.modes()[j];
      if ((mode.parity & mirrors_) == parity && (light_[j] > least_light_) == bright) modes.push_back(&mode);
    }
    if (bright) lit = std::ssize(modes);
  }
  const Index nodes = weight_.size();
  DensityBlock block{Matrix(lit, lit), Matrix(nodes, std::ssize(modes))};
  Matrix left(2 * nodes, lit), right(2 * nodes, lit), angular(nodes, lit);
  Array squares(lit);
  for (Index j = 0; j < block.edge.cols(); ++j) {
    const auto factor = angular_.col(modes[j]->column).array();
    const auto radial = radial_.col(modes[j]->order).array();
    block.edge.col(j) = radial.head(nodes) * factor;
    if (j >= lit) continue;
    angular.col(j) = factor;
    squares[j] = square(modes[j]->order + 1);
    left.col(j).head(nodes) = points_.radius * radial.segment(nodes, nodes) * factor;
    left.col(j).tail(nodes) = block.edge.col(j);
    right.col(j).head(nodes) = weight_ * block.edge.col(j).array();
    right.col(j).tail(nodes) = -weight_ * left.col(j).head(nodes).array();
  }
  constexpr Index panel = 48;
  Vector weighted(nodes);
  for (Index first = 0; first < lit; first += panel) {
    const Index width = std::min(panel, lit - first);
    multiply(left.rightCols(lit - first), Side::transposed, right.middleCols(first, width), Side::plain,
             block.density.block(first, first, lit - first, width));
    for (Index j = first; j < first + width; ++j) {
      weighted = tails_.col(modes[j]->order).cwiseProduct(angular.col(j));
      finish_column(&block.density(j, j), &squares[j], lit - j, weighted.data(), &angular(0, j), nodes);
    }
  }
  return block;
}

}  // namespace subray
