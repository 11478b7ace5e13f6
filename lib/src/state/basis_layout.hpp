// Which families of pupil/modes/mode_family.hpp hold a source's light, and to what order.
//
// One family about the axis grows as the square of the field, and its map through a real pupil as the sixth
// power. So a source is cut into clusters, each with a family about its own place, depth and aberration. A
// line or a list of points ends as single points. On a sparse pupil, a large cluster takes a small family on
// each opening.
#pragma once

#include <limits>

#include "pupil/modes/mode_family.hpp"
#include "state/emitters.hpp"

namespace subray {

struct BasisDemand {
  static constexpr int no_order = -1, every_order = std::numeric_limits<int>::max();

  double accuracy;  // of the amplitudes
  // What FieldBasis may add to their rounding.
  double allowed_rounding = 0;
  // The basis must begin with the pupil's own modes up to this order, or with as many as hold the light.
  int own_order = no_order;
  // Light near the axis is expanded at least this far, so that even its faintest such mode is right to its
  // own size.
  int graded_order = 0;
  // Light that this order holds about the axis stays in the pupil's own modes, however many clusters would
  // do.
  int single_family_order = 0;
  bool allows_openings = true;  // families on single openings
  // In λ/R. Emitters are not parted at a narrower gap, such as that between the nodes of a jittered point.
  double least_gap = 0;
  bool has_faint_companion = false;  // which `separate_clusters` then keeps apart from its star
};

struct Cluster {
  std::vector<Index> emitters;
  size_t first_family, families = 1;
};

struct BasisLayout {
  Index size() const;
  // Whether the basis is the pupil's own modes, times one carrier.
  bool has_one_family() const { return families.size() == 1; }
  // The cluster alone, as the only one of a source. A first family on the axis stays, up to `own_order`.
  BasisLayout of_cluster(const Cluster& cluster, int own_order) const;

  std::vector<ModeFamily> families;
  std::vector<Cluster> clusters;
  // Whether the demand for the pupil's own modes takes the first family beyond their limiting order.
  bool is_too_wide = false;
};

BasisLayout lay_out_basis(const Aperture& aperture, const Emitters& emitters, const BasisDemand& demand);
// The clusters, however compact the whole source is. Each has families of its own, which lie on the axis if
// it is near that.
BasisLayout separate_clusters(const Aperture& aperture, const Emitters& emitters, const BasisDemand& demand);
// Whether clusters hold this light in far fewer modes than one family does.
bool is_scattered(const Aperture& aperture, const Emitters& emitters, double accuracy);

// A pupil that fills little of its circle magnifies an error in the Zernike coefficients by this much.
inline double coefficient_gain(const Aperture& aperture) {
  return std::sqrt(pi * square(aperture.enclosing_radius()) / aperture.open_area());
}

}  // namespace subray
