// How well two distributions p and q can be told apart. Nothing is formed as 1 - Σ p^s q^(1-s): the terms
// s p + (1 - s) q - p^s q^(1-s) are each at least 0, and a series gives them where p is near q.
#pragma once

#include <vector>

namespace subray {

class Comparison {
 public:
  // `difference` is p - q, which the caller may know better.
  void add(double weight, double p, double q, double difference);

  // max_s of the sum of those terms for Poisson counts. For multinomial ones of total T it is
  // -T ln(min_s Σ p^s q^(1-s)/T).
  double chernoff(bool multinomial) const;

  // Σ p - q + q ln(q/p), without the outcomes that p lacks, and the weight that q gives those.
  double finite_relative_entropy() const;
  double only_second() const { return only_second_; }

  // The share of the exponents that a rounding of each p and q can change.
  double rounding() const;

 private:
  struct Term {
    double p, q, log_ratio;
  };

  double best_power(const std::vector<Term>& terms) const;

  std::vector<Term> terms_;
  double only_first_ = 0, only_second_ = 0;
};

}  // namespace subray
