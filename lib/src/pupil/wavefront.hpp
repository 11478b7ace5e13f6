// The phase k (-π z |u|² + W(u)) that depth and aberration give the light in the pupil. Behind an objective
// of high aperture, its Φ takes the place of -π |u|².
#pragma once

#include "formula/number.hpp"
#include "math/quadrature.hpp"
#include "pupil/objective.hpp"
#include "scene/geometry.hpp"

namespace subray {

inline constexpr Key aberration_key{.name = "aberration",
                                    .kind = Key::Kind::structure,
                                    .help = "Noll's terms in radians RMS; here aberration.Z4=0.2",
                                    .quantity = Quantity::phase,
                                    .limits = {-1e3, 1e3},
                                    .formulas = true};

struct Aberration {
  struct Term {
    Index mode;  // from 0
    Number radians;
  };

  // Throws InputError.
  static Aberration read(const Settings& settings);

  std::vector<Term> terms = {};
  Keys dependencies = {};
};

// Reads a member such as Z4 = 0.2 of the table under `key`, and keeps the terms in Noll's order. Throws
// InputError.
void add_zernike_term(std::vector<Aberration::Term>& terms, const Setting& member, const Key& key,
                      const Settings& settings, Keys& used);

// At one point of a grid.
class Wavefront {
 public:
  // No phase, in the colour of this point. The colour scales any depth that is added later.
  Wavefront(const ParameterSet& point, Index parameters)
      : coefficients_(Matrix::Zero(1, 1 + parameters)), frequency_(point[frequency_key]) {}
  // Throws PointError.
  Wavefront(const Aberration& aberration, const ParameterSet& point, const Parameters& parameters,
            const std::optional<Objective>& objective = {});

  // Null in the paraxial model.
  const Objective* objective() const { return objective_ ? &*objective_ : nullptr; }
  // The objective's focus times the frequency. Its phase counts as part of W.
  double focus() const { return objective_ ? objective_->focus : 0; }
  Index parameters() const { return coefficients_.cols() - 1; }
  double frequency() const { return frequency_; }
  // The radial order of its highest term.
  int highest_order() const;
  // A bound on the phase within this radius.
  double span(double radius) const;

  // Its Zernike terms within this radius, without the depth.
  std::vector<PhaseTerm> terms(double radius) const;
  // The highest radial order in any of its derivatives.
  int derivative_order() const;
  // The depth times the frequency, and then its derivatives.
  Vector depth() const { return coefficients_.row(0); }
  // W alone, at the band's central frequency.
  Wavefront aberration() const;
  // Without the terms that are even under inversion through the axis.
  Wavefront odd_part() const;
  // Keeps only the derivatives.
  void flatten();
  void add_depth(double depth) { coefficients_(0, 0) += frequency_ * depth; }

  // Whether the light is paraxial, and the phase and its derivatives are all 0.
  bool vanishes() const { return !objective_ && (coefficients_.array() == 0).all(); }
  bool changes_with(Index mu) const { return (coefficients_.col(1 + mu).array() != 0).any(); }
  bool is_flat() const { return (coefficients_.col(0).array() == 0).all() && focus() == 0; }

  // (node, 0) is the phase, and its derivatives follow.
  Matrix phases(const Array& u, const Array& v) const;

  // All that those depend on.
  std::vector<double> numbers() const;

 private:
  std::vector<Index> modes_;
  Matrix coefficients_;  // a row for the depth, and one for each mode
  double frequency_, pupil_scale_ = 1;
  std::optional<Objective> objective_;
};

}  // namespace subray
