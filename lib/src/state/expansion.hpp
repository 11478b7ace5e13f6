// The coefficients of emitters' fields on the members of a family. They do not depend on the pupil.
//
// For plane waves on the enclosing circle they are the clear pupil's Bessel functions: real, and each right
// to its own size. Any other phase is sampled, which leaves each coefficient but the piston's right to a
// rounding of the largest of them.
#pragma once

#include "pupil/modes/mode_family.hpp"
#include "state/emitters.hpp"
#include "state/modal_field.hpp"

namespace subray {

// Plane waves on the enclosing circle have them, with or without screens.
bool has_real_coefficients(const Emitters& emitters, std::span<const Index> chosen, const ModeFamily& family);
inline bool expands_in_bessel_functions(const Emitters& emitters, std::span<const Index> chosen,
                                        const ModeFamily& family) {
  return !emitters.has_screens() && has_real_coefficients(emitters, chosen, family);
}

// The emitters' fields and their derivatives at these places in the pupil, without P and without the carrier.
// `values` gives a set of screens there, as Screens::values does. An emitter's first screen, or none, is
// sampled less 1, which keeps the digits of a small phase.
using ScreenValues = std::function<std::shared_ptr<const Matrix>(const Screens&)>;
ModalField sampled_changes(const Emitters& emitters, const Carrier& carrier, const Array& u, const Array& v,
                           const ScreenValues& values);
// What that leaves out, for the field and each derivative in turn.
Vector sampled_constants(const Emitters& emitters);

// With `minus_one`, f - 1 stands for each emitter's phase factor f wherever f is not differentiated.
ModalField expanded(const Emitters& emitters, const ModeFamily& family, bool by_bessel_functions,
                    bool minus_one = false);

}  // namespace subray
