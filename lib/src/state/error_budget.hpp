// How a tolerance is shared among the causes of error, and the sum of what each of them reports.
//
// Truncation and quadrature get a quarter each, since a few more orders or nodes make them far smaller.
// Rounding gets half, since nothing does. A cause may exceed its share as long as the sum holds the
// tolerance.
#pragma once

#include <array>
#include <cstddef>

namespace subray {

class ErrorBudget {
 public:
  enum Cause : size_t {
    truncation,  // the modes, eigenvalues or parts of the image that are left out
    quadrature,  // the sums that stand for integrals
    rounding,
  };

  explicit ErrorBudget(double tolerance) : tolerance_(tolerance) {}

  double allowance(Cause cause) const { return tolerance_ / (cause == rounding ? 2 : 4); }
  void add(Cause cause, double error) { errors_[cause] += error; }

  double total() const { return errors_[truncation] + errors_[quadrature] + errors_[rounding]; }
  bool holds() const { return total() <= tolerance_; }

 private:
  double tolerance_;
  std::array<double, 3> errors_ = {};
};

}  // namespace subray
