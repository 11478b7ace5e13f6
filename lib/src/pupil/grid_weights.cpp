#include "pupil/grid_weights.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"
#include "math/bessel.hpp"
#include "math/chebyshev.hpp"

namespace subray {
namespace {

constexpr double grid_accuracy = 1e-15;
// One matrix of weights then takes 64 MB.
constexpr Index max_grid_nodes = 2000;

// Rounded up to a step of 9%, so that neighbouring points share their weights.
double shared_distance(double reach) { return rounded_up(reach, 8); }

// Each line of constant v is summed along u first.
void add_to_grid(const CarrierRule& rule, const ComplexMatrix& values, double radius,
                 std::span<ComplexMatrix* const> sums) {
  const Index across = sums[0]->rows(), up = sums[0]->cols(), total = rule.u.size();
  constexpr Index batch = 2048;
  for (Index first = 0; first < total; first += batch) {
    const Index count = std::min(batch, total - first);
    const Matrix lagrange = chebyshev_interpolation(rule.u.segment(first, count), -radius, radius, across);
    std::vector<Index> starts;
    for (Index k = first; k < first + count; ++k) {
      if (k == first || rule.v[k] != rule.v[k - 1]) starts.push_back(k);
    }
    const Matrix heights = chebyshev_interpolation(rule.v(starts), -radius, radius, up);
    starts.push_back(first + count);
    ComplexMatrix lines(values.cols() * across, heights.rows());
    for (Index line = 0; line < lines.cols(); ++line) {
      const Index length = starts[line + 1] - starts[line];
      lines.col(line) = times_real(values.middleRows(starts[line], length).transpose(),
                                   lagrange.middleRows(starts[line] - first, length))
                            .transpose()
                            .reshaped();
    }
    const ComplexMatrix all = times_real(lines, heights);
    for (Index part = 0; part < values.cols(); ++part) *sums[part] += all.middleRows(part * across, across);
  }
}

}  // namespace

double GridWeights::bytes() const {
  double sum = 0;
  for (const ComplexMatrix& each : weights) sum += bytes_of(each);
  return sum;
}

Index grid_nodes(const Aperture& aperture, double reach) {
  return bessel_order(two_pi * aperture.edge() * reach, grid_accuracy) + 3;
}

void check_grid_nodes(Index nodes) {
  if (nodes <= max_grid_nodes) return;
  throw PointError(
      "behind this pupil or with this phase, the camera is past the limit of about 1000 fringes across; "
      "use a smaller camera");
}

std::shared_ptr<const GridWeights> grid_weights(const Aperture& aperture, const Wavefront& aberration,
                                                double frequency, const Carrier& carrier, double reach_x,
                                                double reach_y) {
  reach_x = shared_distance(reach_x);
  reach_y = shared_distance(reach_y);
  std::vector<double> numbers = aberration.numbers();
  numbers.insert(numbers.end(), {aberration.vanishes() ? 0 : frequency, carrier.x, carrier.y, carrier.depth,
                                 reach_x, reach_y});
  return aperture.table<GridWeights>("grid weights", std::move(numbers), [&] {
    const Index across = grid_nodes(aperture, reach_x), up = grid_nodes(aperture, reach_y);
    check_grid_nodes(std::max(across, up));
    const double radius = aperture.edge();
    GridWeights grid{chebyshev_nodes(-radius, radius, across), chebyshev_nodes(-radius, radius, up),
                     std::vector<ComplexMatrix>(1 + aberration.parameters())};
    const CarrierRule rule =
        carrier_rule(aperture, aberration, carrier,
                     {std::max(2, aberration.derivative_order()), two_pi * std::hypot(reach_x, reach_y), 1});
    const Matrix phases = aberration.derivative_order() > 0 ? aberration.phases(rule.u, rule.v) : Matrix();
    ComplexMatrix values = rule.weights;
    std::vector<ComplexMatrix*> sums{grid.weights.data()};
    for (Index mu = 0; mu < aberration.parameters(); ++mu) {
      if (phases.size() == 0 || !aberration.changes_with(mu)) continue;
      values.conservativeResize(Eigen::NoChange, values.cols() + 1);
      values.rightCols(1) = Complex(0, frequency) * rule.weights * phases.col(1 + mu).array();
      sums.push_back(&grid.weights[1 + mu]);
    }
    for (ComplexMatrix* sum : sums) sum->setZero(across, up);
    add_to_grid(rule, values, radius, sums);
    return grid;
  });
}

}  // namespace subray
