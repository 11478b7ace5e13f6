// A complex factor A of ρ as a real one, so that the real factorisations serve.
#pragma once

#include "linalg/svd.hpp"
#include "state/dark_limit.hpp"
#include "state/field.hpp"
#include "state/qfi.hpp"

namespace subray {

enum class RealForm {
  one_part,    // each mode is wholly real or wholly imaginary, as behind a pupil with inversion symmetry
  both_parts,  // each node stands also for its image through the axis, whose field is the conjugate
  doubled,     // [[Re, -Im], [Im, Re]], which has each eigenvalue twice
};

// For one colour or several, on all of a source's nodes.
inline RealForm real_form_of(const Observation& observation) {
  return !observation.phased() && observation.aperture.symmetry().inversion ? RealForm::one_part
                                                                            : RealForm::doubled;
}

// Rows of [A ∂A]ᵀ in this form, for these modes and `count` nodes from `first` on.
void write_real_rows(const ModalField& field, const std::vector<Index>& modes, RealForm form, Index first,
                     Index count, MatrixSpan rows);

// The modes that carry light, or more than `accuracy` of a parameter's `scale`. `phase` is 2π times the radii
// of source and pupil.
std::vector<Index> useful_columns(const ModalField& field, const Vector& scale, double phase,
                                  double accuracy);

// Sets the information and the eigenvalues, from these modes.
void add_field_qfi(QfiResult& result, const ModalField& field, const std::vector<Index>& modes, RealForm form,
                   const Thermal& thermal, const std::optional<DarkLimit>& limit);

}  // namespace subray
