// An orthonormal set of pupil fields, made by Gram-Schmidt from the members of one or more families, in their
// order. If the first family lies on the axis, the first modes are therefore the pupil's own.
//
// One family needs only the pupil's map. Several are joined by a Cholesky factorisation of their overlaps,
// whose cost does not depend on their distances. Where they are nearly dependent, that would lose twice as
// many digits as a QR factorisation of their samples, which then takes its place. The profiles of a
// high-aperture objective are always joined so.
#pragma once

#include "pupil/modes/mode_family.hpp"
#include "pupil/modes/pupil_map.hpp"

namespace subray {

class FieldBasis {
 public:
  // The overlaps are used only if they leave a `rounding` under `allowed_rounding`. Throws PointError.
  FieldBasis(const Aperture& aperture, const Wavefront& aberration, std::span<const ModeFamily> families,
             double allowed_rounding);

  // Making it, and taking the amplitudes of so many real rows. Throws PointError if it cannot be made.
  static Plan plan(const Aperture& aperture, const Wavefront& aberration,
                   std::span<const ModeFamily> families, double rows);

  // There is one mode for each member of the families.
  Index size() const { return size_; }
  // From a row of coefficients for each field, on the members from `first` on, to a row of amplitudes.
  ComplexMatrix amplitudes(ComplexMatrix coefficients, Index first) const;
  // The error, relative to the light, that the overlaps add to a rounding of each amplitude.
  double rounding() const { return rounding_; }
  // About how far each of the first family's modes is from the true one.
  Vector first_mode_errors() const;

 private:
  bool join_by_overlaps(const Aperture& aperture, const Wavefront& aberration,
                        std::span<const ModeFamily> families, double allowed_rounding);
  void join_by_samples(const Aperture& aperture, const Wavefront& aberration,
                       std::span<const ModeFamily> families);

  void join_profiles(const Aperture& aperture, const Wavefront& aberration,
                     std::span<const ModeFamily> families);

  Index size_ = 0, first_size_;
  double rounding_ = 0;
  std::shared_ptr<const PupilMap> first_map_;  // null if `joined_` has the first family too
  ComplexMatrix joined_;                       // (member, mode) for the last members; lower triangular
};

// Whether the families' overlaps are all real, so that a source without a phase has real amplitudes.
bool has_real_overlaps(const Aperture& aperture, std::span<const ModeFamily> families);

}  // namespace subray
