// The factor A of the density operator, ρ = A Aᴴ, and each ∂A, in a FieldBasis. It is the general route to
// every result, behind any pupil and with any phase.
//
// A has a column for each emitter: the root of its weight times its field. The columns are made in batches,
// since a measurement only sums over them.
#pragma once

#include "pupil/modes/field_basis.hpp"
#include "state/basis_layout.hpp"
#include "state/block_sizes.hpp"
#include "state/modal_field.hpp"

namespace subray {

// It refers to its aperture. Its members throw PointError.
class StateFactor {
 public:
  StateFactor(const Aperture& aperture, const Emitters& emitters, const BasisDemand& demand);
  StateFactor(const Aperture& aperture, Emitters emitters, BasisLayout layout, double allowed_rounding);
  // The clusters' light adds in every detector, so a measurement needs no basis that is common to them.
  static std::vector<StateFactor> by_cluster(const Aperture& aperture, Emitters emitters,
                                             const BasisDemand& demand);

  const Aperture& aperture() const { return aperture_; }
  const Emitters& emitters() const { return emitters_; }
  const BasisLayout& layout() const { return layout_; }
  // It is made when it is first asked for.
  const FieldBasis& basis() const;
  // The order of the first family.
  int own_order() const { return layout_.families[0].order; }
  bool is_real() const;
  // Whether each small coefficient is right to its own size, and not only to a rounding of the largest.
  bool has_graded_coefficients() const;
  // The rounding of a mode up to this radial order is relative to the light in its own and all higher orders.
  int last_graded_order() const;

  struct Batch {
    std::span<const Index> emitters;
    Index first_member;
    ModalField coefficients;  // on the members of the families, from the first one on
  };
  // Returns the light that rounding alone can leave in each mode. `minus_one` is as in `expanded`.
  Vector for_each_batch(const std::function<void(Batch)>& visit, bool minus_one = false) const;
  ModalField amplitudes(Batch batch) const;
  ModalField all_amplitudes(bool minus_one = false) const;
  // Of for_each_batch, and with `in_basis` of each batch's amplitudes too.
  Plan plan(bool in_basis = true) const;
  // The light that rounding can leave in any one mode.
  double dark_level() const;
  // The relative error of the amplitudes that comes from a deep cluster in evanescent light.
  double depth_rounding() const;

 private:
  bool by_bessel_functions(const Cluster& cluster) const;
  Plan plan_screens() const;

  const Aperture& aperture_;
  Emitters emitters_;
  BasisLayout layout_;
  double allowed_rounding_;
  mutable std::optional<FieldBasis> basis_;
};

// BasisDemand::allowed_rounding for a measurement. The CFI's error is relative to a thousandth of the QFI,
// and enters by the root of that share.
inline double outcome_overlap_rounding(const Observation& observation) { return observation.tolerance / 128; }

// Whether the source is a scene or a list of points whose parts lie so far apart that the general route is
// quicker than any shortcut. Throws PointError.
bool has_distant_parts(const Observation& observation);

}  // namespace subray
