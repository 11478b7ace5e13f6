// The fields P · carrier · (-i)^p Z_j, for the Zernike polynomials of a circle up to some order. They span
// the light of any source that is compact about the carrier's place, with coefficients that fall steeply with
// the order. Behind an objective of high aperture, each of those fields multiplies each of its profiles in
// turn.
#pragma once

#include <functional>

#include "pupil/carrier.hpp"
#include "pupil/modes/noll.hpp"

namespace subray {

struct ModeFamily {
  Index size() const { return profiles * mode_count(order); }
  // (node, j): the fields (-i)^p Z_j.
  ComplexMatrix polynomials(const Array& u, const Array& v) const;
  // (field, node): the sums of the members with these rows of coefficients, with `amplitude` for P. Vector
  // light has a row for each polarisation of each field.
  ComplexMatrix fields(ComplexMatrix coefficients, const Wavefront& aberration, const Array& u,
                       const Array& v, const Array& amplitude) const;

  Carrier carrier;
  int order;
  Circle circle;
  // If at least 0, the fields are 0 outside this opening of the pupil, and `circle` holds only that.
  Index opening = -1;
  Index profiles = 1;
};

// Smooth fields in the plane of the pupil, which need not be multiples of P.
struct PupilFields {
  // (node, field)
  std::function<ComplexMatrix(const Array& u, const Array& v)> values;
  Integrand smoothness;  // its power is that of P in an overlap with a family's member
};

// (member, field): ∫ member · conj(field). The family covers the whole pupil. Throws PointError.
ComplexMatrix family_overlaps(const Aperture& aperture, const Wavefront& aberration, const ModeFamily& family,
                              const PupilFields& fields);

}  // namespace subray
