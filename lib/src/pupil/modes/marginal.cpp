#include "pupil/modes/marginal.hpp"

#include "linalg/triangular_product.hpp"
#include "math/bessel.hpp"
#include "math/recurrence.hpp"
#include "pupil/kinds/round_maps.hpp"

namespace subray {
namespace {

// From a rule on a quadrant of the pupil, which is exact for products of these polynomials.
Recurrence marginal_recurrence(const RoundPupil& pupil, int max_order) {
  const Rule squares = pupil.radial_rule(max_order / 2 + 1);
  const int spokes = max_order / 2 + 2;
  const Vector cosines = ((Array::LinSpaced(spokes, 0, spokes - 1) + 0.5) * (pi / 2 / spokes)).cos();
  const Array start =
      squares.weights.sqrt() * ((squares.nodes[0] - squares.nodes) / square(pupil.shape().waist)).exp();
  const Matrix nodes = squares.nodes.sqrt().matrix() * cosines.transpose();
  return discrete_recurrence(nodes.reshaped(), start.replicate(spokes, 1), max_order + 1, true);
}

// (p', p): what the clear pupil's radial amplitude of order p' gives mode p. Its own modes are Chebyshev's
// U_p', whose amplitudes are sqrt(p' + 1) times those.
Matrix marginal_map(const RoundPupil& pupil, int max_order) {
  const Recurrence clear{Array::Zero(max_order + 1), Array::Constant(max_order + 1, 0.5)};
  Matrix map =
      connection(clear, pupil.clear() ? clear : marginal_recurrence(pupil, max_order), 1).transpose();
  for (int p = 0; p <= max_order; ++p) {
    for (int from = p; from <= max_order; from += 2)
      map(from, p) *= ((from - p) % 4 == 0 ? 1 : -1) * std::sqrt(from + 1.0);
  }
  return map;
}

}  // namespace

MarginalAmplitudes::MarginalAmplitudes(const RoundPupil& pupil, const Array& x, int max_order) {
  const int clear_order = map_order_for(x.abs().maxCoeff(), max_order);
  const auto map = pupil.table<Matrix>("marginal map", {static_cast<double>(clear_order)},
                                       [&] { return marginal_map(pupil, clear_order); });
  const Matrix clear = clear_radial(bessel_over_x(two_pi * x.abs(), clear_order + 1), clear_order);
  const Array signs = 1 - 2 * (x < 0).cast<double>();
  for (const int odd : {0, 1}) {
    const auto from = Eigen::seq(odd, clear_order, 2);
    Matrix& own = by_parity[odd];
    own = times_lower_triangle(Matrix(clear(Eigen::seqN(0, 2 * x.size()), from)),
                               Matrix((*map)(from, Eigen::seq(odd, max_order, 2))));
    own.middleRows(odd == 1 ? 0 : x.size(), x.size()).array().colwise() *= signs;
  }
}

}  // namespace subray
