// The two error exponents of a test between a source ρ and a second hypothesis σ, per source photon.
#pragma once

#include "base/numbers.hpp"
#include "math/divergences.hpp"

namespace subray {

inline constexpr double exponent_tolerance = 1e-6;

struct Exponents {
  // The larger of the two, relative. NaN if either has one.
  double difference(const Exponents& other) const;

  double chernoff = 0, relative_entropy = 0;
};

// Light too faint to compute still decides an exponent whose best s is near 0 or 1. So each comparison is
// made twice: with that light at 0, and at the most that it can be.
class BoundedDivergences {
 public:
  struct Amount {
    double value, most;
  };

  void add(double weight, Amount p, Amount q, double sky, double difference);

  // NaN if the two disagree.
  Exponents exponents(bool multinomial) const;
  // The share of the exponents that rounding, or else this relative error, in each p and q can change.
  double rounding(double error = 0) const { return least_.sensitivity(std::max(error, 8 * epsilon)); }

 private:
  Divergences least_, most_;  // the second only once there is doubt
  bool doubtful_ = false;
};

[[noreturn]] void fail_exponents(const char* why);

}  // namespace subray
