#include "pupil/modes/mode_family.hpp"

#include "pupil/modes/zernike.hpp"

namespace subray {

ComplexMatrix ModeFamily::polynomials(const Array& u, const Array& v) const {
  const Matrix table = zernike_table(order, (u - circle.x) / circle.radius, (v - circle.y) / circle.radius);
  ComplexMatrix values(table.rows(), table.cols());
  for (Index j = 0; j < table.cols(); ++j) values.col(j) = quarter_turns(radial_order(j)) * table.col(j);
  return values;
}

ComplexMatrix ModeFamily::fields(ComplexMatrix coefficients, const Wavefront& aberration, const Array& u,
                                 const Array& v, const Array& amplitude) const {
  const Index count = coefficients.rows();
  coefficients = coefficients.reshaped(count * profiles, mode_count(order)).eval();
  for (Index j = 0; j < coefficients.cols(); ++j) coefficients.col(j) *= quarter_turns(radial_order(j));
  const ComplexArray factors = amplitude * phase_factors(carrier.phases(aberration, u, v));
  const ComplexMatrix sums = times_real(
      coefficients, zernike_table(order, (u - circle.x) / circle.radius, (v - circle.y) / circle.radius),
      Side::transposed);
  const Objective* objective = aberration.objective();
  if (objective == nullptr) return sums * factors.matrix().asDiagonal();
  const Index polarisations = objective->polarisations();
  const ComplexMatrix table =
      (factors.matrix().asDiagonal() * objective->profiles(u, v, carrier.depth, profiles)).transpose();
  ComplexMatrix values = ComplexMatrix::Zero(polarisations * count, u.size());
  // Most fields have only a few of the profiles.
  for (Index row = 0; row < sums.rows(); ++row) {
    if (coefficients.row(row).isZero(0)) continue;
    for (Index p = 0; p < polarisations; ++p)
      values.row(row % count * polarisations + p) +=
          sums.row(row).cwiseProduct(table.row(row / count * polarisations + p));
  }
  return values;
}

ComplexMatrix family_overlaps(const Aperture& aperture, const Wavefront& aberration, const ModeFamily& family,
                              const PupilFields& fields) {
  Integrand integrand = fields.smoothness;
  integrand.degree += family.order;
  const CarrierRule rule = carrier_rule(aperture, aberration, family.carrier, integrand);
  // (field, member), without the members' factors (-i)^p.
  ComplexMatrix sums;
  constexpr Index batch = 512;
  for (Index first = 0; first < rule.u.size(); first += batch) {
    const Index count = std::min(batch, rule.u.size() - first);
    const Array u = rule.u.segment(first, count), v = rule.v.segment(first, count);
    const ComplexMatrix own =
        times_real(fields.values(u, v).adjoint() * rule.weights.segment(first, count).matrix().asDiagonal(),
                   zernike_table(family.order, u / family.circle.radius, v / family.circle.radius));
    sums = first == 0 ? own : ComplexMatrix(sums + own);
  }
  for (Index j = 0; j < sums.cols(); ++j) sums.col(j) *= quarter_turns(radial_order(j));
  return sums.transpose();
}

}  // namespace subray
