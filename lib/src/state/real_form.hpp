// A complex factor A of ρ as a real one, so that the real factorisations serve.
#pragma once

#include "linalg/svd.hpp"
#include "state/dark_limit.hpp"
#include "state/factor.hpp"
#include "state/qfi.hpp"

namespace subray {

enum class RealForm {
  real_part,   // the amplitudes are real
  both_parts,  // the modes are real fields, and each node stands also for its image through the axis, whose
               // field is the conjugate
  doubled,     // [[Re, -Im], [Im, Re]], which has each eigenvalue twice
};

inline RealForm real_form_of(const StateFactor& factor) {
  return factor.is_real() ? RealForm::real_part : RealForm::doubled;
}

// The fields of two points opposite each other are conjugate. Returns whether a source with these mirrors
// keeps such pairs as its parameters change, so that its state is real in the real fields P q_j behind any
// pupil.
bool has_conjugate_pairs(const Observation& observation, const Parameters& parameters, Mirrors mirrors,
                         const BasisLayout& layout);
// Changes the modes to those fields, as RealForm::both_parts needs.
void turn_to_real_fields(ModalField& field);

// Rows of [A ∂A]ᵀ in this form, for these modes and `count` nodes from `first` on.
void write_real_rows(const ModalField& field, const std::vector<Index>& modes, RealForm form, Index first,
                     Index count, MatrixSpan rows);
// The singular values of A in this form, with each ∂A as companions.
Svd real_form_svd(const ModalField& field, const std::vector<Index>& modes, RealForm form,
                  bool keep_null_space = false);
// RealForm::doubled has a pair of rows for each mode.
ComplexMatrix complex_columns(const Matrix& doubled);
// That form has each eigenvector twice, as z and iz. This gives up to `most` orthonormal ones from these
// levels, and keeps only their levels in the list.
ComplexMatrix complex_eigenvectors(const Svd& factors, std::vector<Index>& levels, Index most);
// The modes that carry light, or more than `accuracy` of a parameter's `scale`. `phase` is 2π times the radii
// of source and pupil.
std::vector<Index> useful_columns(const ModalField& field, const Vector& scale, double phase,
                                  double accuracy);
// Of StateFactor::all_amplitudes, and then of real_form_svd on all the modes.
Plan plan_real_form_svd(const StateFactor& factor, RealForm form);
// Throws PointError if random errors or an objective make that too dear.
void check_svd_cost(const Observation& observation, const StateFactor& factor, RealForm form);

// Sets the information and the eigenvalues, from these modes. Light that ρ lacks can only lower the
// information, and by no more than as much sky does. Returns that loss for each parameter, if any is missing.
Vector add_field_qfi(QfiResult& result, const ModalField& field, const std::vector<Index>& modes,
                     RealForm form, const Thermal& thermal, const std::optional<DarkLimit>& limit,
                     double missing_light = 0);

}  // namespace subray
