// Any pupil as a real map on the amplitudes that a point gives the clear pupil on its enclosing circle.
//
// The complex amplitudes are (-i)^p times the real ones. So the real amplitudes of even order p give the real
// part of a mode's amplitude, and those of odd order the imaginary part. With inversion symmetry, a mode has
// only one of the two.
#pragma once

#include <vector>

#include "pupil/aperture.hpp"

namespace subray {

// The sign in (-i)^p, apart from the -i of an odd order.
constexpr double order_sign(int order) { return order % 4 < 2 ? 1 : -1; }

// The map of a pupil that is not round takes 580 MB at this order.
inline constexpr int max_shaped_order = 128;

// Zernike modes, by rising Noll index, that the pupil mixes among themselves.
struct ModeGroup {
  std::vector<Index> modes;
  std::shared_ptr<const Matrix> map;  // (from, to), lower triangular; it adds the two parts
  double leak = 0;                    // the most amplitude that one mode gives the others

  auto matrix() const { return map->topLeftCorner(std::ssize(modes), std::ssize(modes)); }
};

struct PupilMap {
  std::vector<ModeGroup> groups;
  double gain = 0;  // the most by which it multiplies the light of one mode

  Index size() const;
  // About how far each mode is from the true one, since polynomials are nearly dependent on a sparse pupil.
  Vector mode_errors() const;

  // Without the modes past `lit_order` that give the others less than `amplitude`, for a source within
  // `radius`. An obstruction hardly touches the modes of high azimuthal order.
  PupilMap trimmed(int lit_order, double radius, double amplitude) const;
};

// A narrow Gaussian fills so little of its circle that the clear pupil's state is no help.
inline bool maps_well(const Aperture& aperture) { return aperture.edge() == aperture.enclosing_radius(); }

// The map brings amplitude down from higher orders, so those count until their amplitude, not their light, is
// small. This is the order for a source within `radius`, rounded up so that points share maps.
int mapped_order(double radius, double amplitude);

// For a pupil that is not clear. A group keeps to one parity of each of the pupil's symmetries.
std::shared_ptr<const PupilMap> pupil_map(const Aperture& aperture, int max_order);

}  // namespace subray
