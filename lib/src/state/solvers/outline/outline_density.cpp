#include "state/solvers/outline/outline_density.hpp"

#include <algorithm>

#include "base/numbers.hpp"
#include "base/simd.hpp"

namespace subray {
namespace {

// The diagonal of ρ.
SUBRAY_VECTORISED void mode_lights(const std::vector<Mode>& modes, const Matrix& tails, const Matrix& angular,
                                   double* out) {
  const Index nodes = tails.rows();
  for (const Mode& mode : modes) {
    const double *tail = &tails(0, mode.order), *factor = &angular(0, mode.column);
    Pack sum = {};
    Index k = 0;
    for (; k + pack_size <= nodes; k += pack_size)
      sum += load(tail + k) * load(factor + k) * load(factor + k);
    for (; k < nodes; ++k) sum[0] += tail[k] * factor[k] * factor[k];
    *out++ = total(sum);
  }
}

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
      basis_(Basis::around(outline.x, outline.y, RoundPupil(), floor)),
      angular_(basis_.angular(points_)),
      light_(std::ssize(basis_.modes())) {
  const Matrix bessel = bessel_for_tails(points_.radius, basis_.max_order());
  radial_ = clear_radial(bessel, basis_.max_order());
  tails_ = weight_.matrix().asDiagonal() * radial_integrals(bessel, basis_.max_order());
  mode_lights(basis_.modes(), tails_, angular_, light_.data());

  min_light_ = floor * light_.maxCoeff();
  for (BlockModes& block : blocks_) block.modes.reserve(light_.size() / (mirrors_ == both_mirrors ? 3 : 1));
  for (const bool bright : {true, false}) {
    for (Index j = 0; j < light_.size(); ++j) {
      if ((light_[j] > min_light_) != bright) continue;
      BlockModes& block = blocks_[basis_.modes()[j].parity & mirrors_];
      block.modes.push_back(j);
      block.lit += bright ? 1 : 0;
    }
  }
}

void OutlineDensity::edge_values(Index mode, double* angular, double* slope, double* edge,
                                 Index stride) const {
  const Index count = nodes();
  const double *factor = &angular_(0, basis_.modes()[mode].column), *radial = &radial_(0, order(mode)),
               *radius = points_.radius.data();
  for (Index k = 0; k < count; ++k) {
    const double y = factor[k], c = radius[k] * radial[count + k] * y, b = radial[k] * y;
    angular[k * stride] = y;
    slope[k * stride] = c;
    edge[k * stride] = b;
  }
}

DensityBlock OutlineDensity::block(Mirrors parity) const {
  const auto& [modes, lit] = blocks_[parity];
  const Index nodes = weight_.size();
  DensityBlock block{Matrix(lit, lit), Matrix(nodes, std::ssize(modes))};
  Matrix left(2 * nodes, lit + 1), right(2 * nodes, lit), angular(nodes, lit + 1);
  Array squares(lit);
  for (Index j = 0; j < block.edge.cols(); ++j) {
    edge_values(modes[j], &angular(0, std::min(j, lit)), &left(0, std::min(j, lit)), &block.edge(0, j));
    if (j >= lit) continue;
    squares[j] = square(order(modes[j]) + 1);
    left.col(j).tail(nodes) = block.edge.col(j);
    right.col(j).head(nodes) = weight_ * block.edge.col(j).array();
    right.col(j).tail(nodes) = -weight_ * left.col(j).head(nodes).array();
  }
  constexpr Index panel = 48;
  Vector weighted(nodes);
  for (Index first = 0; first < lit; first += panel) {
    const Index width = std::min(panel, lit - first);
    multiply(left.middleCols(first, lit - first), Side::transposed, right.middleCols(first, width),
             Side::plain, block.density.block(first, first, lit - first, width));
    for (Index j = first; j < first + width; ++j) {
      weighted = tails_.col(order(modes[j])).cwiseProduct(angular.col(j));
      finish_column(&block.density(j, j), &squares[j], lit - j, weighted.data(), &angular(0, j), nodes);
    }
  }
  return block;
}

}  // namespace subray
