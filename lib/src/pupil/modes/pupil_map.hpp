// A pupil's own modes are (-i)^p P q_j, with q_j the Zernike polynomials of its enclosing circle made
// orthonormal over P², in Noll's order. The factor of the radial order p is the one convention of phase in
// subray: with it, a point gives every mode of a pupil with inversion symmetry a real amplitude.
//
// A field P f with f = Σ c_j (-i)^p Z_j has the amplitudes c M in those modes. The map M is triangular, so a
// small source's high orders stay small. It is stored as a real matrix, without the factor -i of each odd
// order.
#pragma once

#include <vector>

#include "base/plan.hpp"
#include "linalg/complex.hpp"
#include "pupil/aperture.hpp"

namespace subray {

// The sign in (-i)^p, apart from the -i of an odd order.
constexpr double order_sign(int order) { return order % 4 < 2 ? 1 : -1; }

// Zernike modes, by rising Noll index, that the pupil mixes among themselves.
struct ModeGroup {
  std::vector<Index> modes;
  std::shared_ptr<const Matrix> map;  // (from, to), lower triangular
  double leak = 0;                    // the most amplitude that one mode gives the others

  auto matrix() const { return map->topLeftCorner(std::ssize(modes), std::ssize(modes)); }
};

struct PupilMap {
  std::vector<ModeGroup> groups;  // none for the clear pupil, whose map is the identity
  double gain = 0;                // the most by which it multiplies the light of one mode

  double bytes() const;
  // These multiply each row by M, by M⁻¹ and by M⁻ᴴ.
  void apply(ComplexMatrix& rows) const;
  void apply_inverse(ComplexMatrix& rows) const;
  void apply_inverse_adjoint(ComplexMatrix& rows) const;
  // The diagonal of M, for this many modes.
  Vector diagonal(Index count) const;
  // Without the modes past `lit_order` that give the others less than `amplitude`, for a source within
  // `radius`. An obstruction hardly touches the modes of high azimuthal order.
  PupilMap trimmed(int lit_order, double radius, double amplitude) const;
};

// About how far each mode of a QR factorisation is from the true one, given the diagonal of R. Polynomials
// are nearly dependent on a sparse pupil, and each mode inherits the errors of those before it.
Vector mode_errors(const Vector& diagonal);

// A narrow Gaussian fills so little of its circle that the clear pupil's state is no help.
inline bool maps_well(const Aperture& aperture) { return aperture.edge() == aperture.enclosing_radius(); }

// Whether the map up to this order is worth making, for a source that needs `source_order` about its own
// centre. Otherwise the general route takes each cluster or opening by itself.
inline bool map_pays(const Aperture& aperture, int order, int source_order = 0) {
  return order <= aperture.own_modes().paying_order || (order <= source_order && !aperture.is_sparse());
}

// The map brings amplitude down from higher orders, so those count until their amplitude, not their light, is
// small. This is the order for a source within `radius`, rounded up so that points share maps.
int mapped_order(double radius, double amplitude);

// A group keeps to one parity of each of the pupil's symmetries.
std::shared_ptr<const PupilMap> pupil_map(const Aperture& aperture, int max_order);
// Making that map, and applying it to so many real rows.
Plan plan_pupil_map(const Aperture& aperture, int max_order, double rows);

}  // namespace subray
