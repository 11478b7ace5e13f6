#include "pupil/modes/amplitudes.hpp"

#include "base/simd.hpp"

namespace subray {
namespace {

// `value` is the mode's first column in a RadialTable, which its other parts follow.
SUBRAY_VECTORISED void mode_derivative(const Mode& mode, const double* value, const Matrix& angular,
                                       const PolarDerivative& derivative, double* __restrict out) {
  const Index count = angular.rows();
  const double *slope = value + RadialTable::slope * count, *ratio = value + RadialTable::ratio * count;
  const double *own = &angular(0, mode.column), *before = &angular(0, mode.turning[0].column),
               *after = &angular(0, mode.turning[1].column);
  const double *outward = derivative.outward.data(), *around = derivative.around.data(),
               *log_derivative = derivative.log_derivative.data();
  const double first = mode.turning[0].factor, second = mode.turning[1].factor;
  for (Index k = 0; k < count; ++k) {
    out[k] = (value[k] * log_derivative[k] + slope[k] * outward[k]) * own[k] +
             ratio[k] * around[k] * (first * before[k] + second * after[k]);
  }
}

}  // namespace

NodeBatch::NodeBatch(const SourceQuadrature& quadrature, Index first)
    : amplitude(quadrature.weight.segment(first, std::min(batch_length, quadrature.size() - first)).sqrt()),
      points(quadrature.x.segment(first, size()), quadrature.y.segment(first, size())) {
  derivatives.reserve(quadrature.derivatives.size());
  for (const NodeDerivative& derivative : quadrature.derivatives) {
    const auto vx = derivative.vx.segment(first, size()), vy = derivative.vy.segment(first, size());
    derivatives.push_back({amplitude * (vx * points.cosine + vy * points.sine),
                           amplitude * (vy * points.cosine - vx * points.sine),
                           amplitude * derivative.log_derivative.segment(first, size()) / 2});
  }
}

Amplitudes::Amplitudes(const SourceQuadrature& quadrature, Index first, const Basis& basis,
                       const RoundPupil& pupil)
    : batch_(quadrature, first),
      radial_(pupil.radial(batch_.points.radius, basis.max_order())),
      angular_(basis.angular(batch_.points)) {}

void Amplitudes::value(const Mode& mode, double* out) const {
  const Eigen::Map<const Array> radial(radial_.column(RadialTable::value, mode.order, mode.m), size());
  Eigen::Map<Array>(out, size()) = batch_.amplitude * radial * angular_.col(mode.column).array();
}

void Amplitudes::derivative(const Mode& mode, Index derivative, double* out) const {
  mode_derivative(mode, radial_.column(RadialTable::value, mode.order, mode.m), angular_,
                  batch_.derivatives[derivative], out);
}

}  // namespace subray
