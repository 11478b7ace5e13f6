// The coefficients of emitters' fields on a family that has an objective's profiles.
//
// An emitter's field is its dipole's profile at the carrier's depth, times α + βΦ for the step from that
// depth, times a smooth factor. So its coefficients are its dipole times those of α, and of β, with that
// factor.
#pragma once

#include "pupil/modes/mode_family.hpp"
#include "state/emitters.hpp"
#include "state/modal_field.hpp"

namespace subray {

// The emitters at the carrier's depth, and without any motion along the axis.
Emitters at_carrier_depth(Emitters emitters, const Carrier& carrier);

// From the samples of sampled_changes for those, to the same for α, and for β.
std::array<ModalField, 2> sampled_steps(const Emitters& emitters, const Carrier& carrier, const Array& u,
                                        const Array& v, const ModalField& changes, const Vector& constants);

// The coefficients of β if no emitter is off the carrier's depth, from those of α.
ModalField steps_at_carrier_depth(const Emitters& emitters, const ModalField& alpha);

// From the coefficients of α, and of β if the family has profiles for it.
ModalField on_profiles(const Emitters& emitters, std::span<const ModalField> steps);

}  // namespace subray
