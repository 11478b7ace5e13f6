#include "pupil/modes/mode_family.hpp"

#include "pupil/modes/zernike.hpp"

namespace subray {

ComplexMatrix ModeFamily::polynomials(const Array& u, const Array& v) const {
  const Matrix table = zernike_table(order, (u - circle.x) / circle.radius, (v - circle.y) / circle.radius);
  ComplexMatrix values(table.rows(), table.cols());
  for (Index j = 0; j < table.cols(); ++j) values.col(j) = quarter_turns(radial_order(j)) * table.col(j);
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
