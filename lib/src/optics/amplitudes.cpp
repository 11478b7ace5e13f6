#include "optics/amplitudes.hpp"

#include "math/simd.hpp"

namespace subray {
namespace {

SUBRAY_VECTORISED void mode_derivative(const Mode& mode, const RadialTable& radial, const Matrix& angular,
                                       const PolarFlow& flow, double* __restrict out) {
  const double* value = radial.column(RadialTable::value, mode.order, mode.m);
  const double* slope = radial.column(RadialTable::slope, mode.order, mode.m);
  const double* ratio = radial.column(RadialTable::ratio, mode.order, mode.m);
  const double *own = &angular(0, mode.column), *before = &angular(0, mode.turning[0].column),
               *after = &angular(0, mode.turning[1].column);
  const double *outward = flow.outward.data(), *around = flow.around.data(), *growth = flow.growth.data();
  const double first = mode.turning[0].factor, second = mode.turning[1].factor;
  const Index count = angular.rows();
  for (Index k = 0; k < count; ++k) {
    out[k] = (value[k] * growth[k] + slope[k] * outward[k]) * own[k] +
             ratio[k] * around[k] * (first * before[k] + second * after[k]);
  }
}

}  // namespace

Stretch::Stretch(const Cloud& cloud, Index first)
    : amplitude(cloud.weight.segment(first, std::min(stretch_length, cloud.size() - first)).sqrt()),
      points(cloud.x.segment(first, size()), cloud.y.segment(first, size())) {
  flows.reserve(cloud.flows.size());
  for (const Flow& flow : cloud.flows) {
    const auto vx = flow.vx.segment(first, size()), vy = flow.vy.segment(first, size());
    flows.push_back({amplitude * (vx * points.cosine + vy * points.sine),
                     amplitude * (vy * points.cosine - vx * points.sine),
                     amplitude * flow.growth.segment(first, size()) / 2});
  }
}

Amplitudes::Amplitudes(const Cloud& cloud, Index first, const Basis& basis, const Pupil& pupil)
    : stretch_(cloud, first),
      radial_(pupil.radial(stretch_.points.radius, basis.top())),
      angular_(basis.angular(stretch_.points)) {}

void Amplitudes::value(const Mode& mode, double* out) const {
  const Eigen::Map<const Array> radial(radial_.column(RadialTable::value, mode.order, mode.m), size());
  Eigen::Map<Array>(out, size()) = stretch_.amplitude * radial * angular_.col(mode.column).array();
}

void Amplitudes::derivative(const Mode& mode, Index flow, double* out) const {
  mode_derivative(mode, radial_, angular_, stretch_.flows[flow], out);
}

}  // namespace subray
