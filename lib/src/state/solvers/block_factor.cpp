#include "state/solvers/block_factor.hpp"

#include <algorithm>

#include "pupil/modes/amplitudes.hpp"

namespace subray {
namespace {

// Within this radius, five terms of the piston's series hold every digit. Beyond it the plain form loses
// under two.
constexpr double small_radius = 0.01;
constexpr int piston_terms = 5;

bool needs_centring(const SourceQuadrature& quadrature) {
  return std::ranges::any_of(
             quadrature.derivatives,
             [](const NodeDerivative& derivative) { return (derivative.log_derivative != 0).any(); }) &&
         quadrature.max_radius() < small_radius && quadrature.z.size() == 0;
}

// `rows` is the whole of [A ∂A]ᵀ. The piston's amplitude is the mean of J₀(2πur) over the pupil's light.
void centre_log_derivative(Matrix& rows, const SourceQuadrature& quadrature, const RoundPupil& pupil,
                           Index modes, const std::vector<Index>& own_columns) {
  const Array squares = quadrature.x.square() + quadrature.y.square(), root = quadrature.weight.sqrt();
  Array deficit = Array::Zero(quadrature.size()), slope = deficit;  // a - 1, and its derivative by r²
  Array term = Array::Ones(quadrature.size());
  for (int n = 1; n <= piston_terms; ++n) {
    term *= -square(pi / n);
    slope += n * pupil.moment(n) * term;
    term *= squares;
    deficit += pupil.moment(n) * term;
  }
  for (size_t mu = 0; mu < own_columns.size(); ++mu) {
    if (own_columns[mu] < 0) continue;
    const NodeDerivative& derivative = quadrature.derivatives[mu];
    const Array change = root * derivative.log_derivative / 2;
    rows.col(own_columns[mu]) =
        change * deficit + 2 * root * slope * (quadrature.x * derivative.vx + quadrature.y * derivative.vy);
    for (Index j = 0; j < modes; ++j) {
      const Array amplitudes = j == 0 ? Array(root * deficit) : Array(rows.col(j));
      rows.col(own_columns[mu] + j).array() +=
          root * (change * amplitudes).sum() - change * (root * amplitudes).sum();
    }
  }
}

}  // namespace

QfiResult scales_of(const SourceQuadrature& quadrature, const Aperture& aperture) {
  const Index count = std::ssize(quadrature.derivatives);
  QfiResult result{Matrix::Zero(count, count), {}, Vector(count), 0, quadrature.error, quadrature.contrast()};
  result.moving_edges = quadrature.moving_edges;
  result.least_share = quadrature.least_share;
  const double motion = aperture.point_information();
  const bool centred = needs_centring(quadrature);
  if (centred) result.log_derivative.resize(count);
  for (Index mu = 0; mu < count; ++mu) {
    const NodeDerivative& derivative = quadrature.derivatives[mu];
    const Array log_derivative = quadrature.weight * derivative.log_derivative.square();
    result.information_scale[mu] =
        motion * (quadrature.weight * (derivative.vx.square() + derivative.vy.square())).sum() +
        (centred ? motion / 2 * (log_derivative * (quadrature.x.square() + quadrature.y.square())).sum()
                 : log_derivative.sum());
    result.information_scale[mu] +=
        motion * derivative.averaged_motion +
        derivative.averaged_change * (centred ? motion / 2 * square(quadrature.max_radius()) : 1);
    if (centred) result.log_derivative[mu] = log_derivative.sum() + derivative.averaged_change;
  }
  return result;
}

Svd factor_block(const SourceQuadrature& quadrature, const RoundPupil& pupil, Index modes, Index width,
                 const std::vector<Index>& own_columns, const std::function<void(Index, MatrixSpan)>& fill,
                 bool keep_null_space) {
  const auto length = [&](Index first) { return std::min(batch_length, quadrature.size() - first); };
  Matrix whole;
  if (std::ranges::any_of(own_columns, [](Index column) { return column >= 0; }) &&
      needs_centring(quadrature)) {
    whole.resize(quadrature.size(), width);
    for (Index first = 0; first < quadrature.size(); first += batch_length)
      fill(first, whole.middleRows(first, length(first)));
    centre_log_derivative(whole, quadrature, pupil, modes, own_columns);
  }
  StreamingSvd svd(quadrature.size(), modes, width - modes, keep_null_space);
  for (Index first = 0; first < quadrature.size(); first += batch_length) {
    if (whole.size() > 0) {
      svd.next_rows(length(first)) = whole.middleRows(first, length(first));
    } else {
      fill(first, svd.next_rows(length(first)));
    }
  }
  return svd.finish();
}

}  // namespace subray
