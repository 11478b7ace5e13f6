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

bool expands_in_bessel_functions(const Emitters& emitters, std::span<const Index> chosen,
                                 const ModeFamily& family);

// With `minus_one`, f - 1 stands for each emitter's phase factor f wherever f is not differentiated.
ModalField expanded(const Emitters& emitters, const ModeFamily& family, bool by_bessel_functions,
                    bool minus_one = false);

}  // namespace subray
