// The light in a set of modes or detectors, and how it changes with the parameters.
#pragma once

#include "linalg/matrix.hpp"

namespace subray {

// One column for each outcome: its probability P, then ∂_μ P. If some mode is dark, further rows hold
// 4 ∂_μA·∂_νA for the dark ones, which is the limit of ∂_μP ∂_νP/P. All rows add when outcomes are joined.
struct Probabilities {
  // An outcome with no more than this is dark.
  static constexpr double least_light = 1e-290;

  Probabilities(Index parameter_count, Index outcomes, bool with_dark = false)
      : parameters(parameter_count),
        table(Matrix::Zero(1 + parameter_count * (with_dark ? 1 + parameter_count : 1), outcomes)) {}

  // Empty, for sums of this one's outcomes.
  Probabilities for_sums(Index outcomes) const;

  Index outcomes() const { return table.cols(); }
  bool has_dark() const { return table.rows() > 1 + parameters; }

  // `derivatives` has ∂_μA of the outcome's modes in column μ. Its P and ∂P are rounding errors, and go.
  void add_dark(Index outcome, MatrixView derivatives);

  // Adds the columns of `count` outcomes to `sum`.
  void add_outcomes(Index first, Index count, double* sum) const;

  // Beside a point where an outcome is dark, its amplitudes are proportional to one ∂_μA, and its information
  // is the dark limit. Rounding turns amplitudes so faint, and loses part of that. This restores ∂P wherever
  // `rounding` explains the whole loss.
  void align_faint_outcomes();

  // F_μν = Σ ∂_μP ∂_νP / P, or with bunching ∂_μPᵀ C⁻¹ ∂_νP.
  Matrix information() const;

  Index parameters;
  Matrix table;
  Matrix bunching = {};  // what the covariance C of thermal light's counts has beyond diag(P)
  // The light that rounding can leave in an outcome. Above 0, lit outcomes have the further rows too.
  double rounding = 0;
  // The relative error that the detectors' modes leave in the information, if they are known only roughly.
  double mode_error = 0;
  // The relative error of P beyond rounding. It may differ between two sources that are nearly the same.
  double count_error = 0;
  // The sum of P without the sky and the background. Only a measurement's outcomes have it.
  double source_light = 0;

 private:
  Matrix bunched_information() const;
  Matrix information_by_products() const;
};

}  // namespace subray
