// How well two distributions p and q can be told apart. Nothing is formed as 1 - Σ p^s q^(1-s): the terms
// s p + (1 - s) q - p^s q^(1-s) are each at least 0, and a series gives them where p is near q.
#pragma once

#include <utility>
#include <vector>

namespace subray {

class Divergences {
 public:
  // `difference` is p - q, which the caller may know better.
  void add(double weight, double p, double q, double difference);

  // max_s of the sum of those terms for Poisson counts. For multinomial ones of total T it is
  // -T ln(min_s Σ p^s q^(1-s)/T).
  double chernoff(bool multinomial) const;
  // The s of that maximum.
  double chernoff_power() const { return best_power(terms_); }

  // Σ p - q + q ln(q/p), without the outcomes that p lacks, and the weight that q gives those.
  double finite_relative_entropy() const;
  double only_second() const { return only_second_; }

  // The share of the exponents that this relative error in each p and q can change.
  double sensitivity(double error) const;

 private:
  struct Term {
    static Term of(double p, double q, double difference);

    // About what it adds to an exponent.
    double size() const;

    double p, q, log_ratio;
    double entropy;  // p - q + q ln(q/p)
  };

  double best_power(const std::vector<Term>& terms) const;
  static double least_overlap_power(const std::vector<Term>& terms);

  std::vector<Term> terms_;
  // The p and q of those too faint to count, unless the overlap itself is tiny.
  std::vector<std::pair<double, double>> faint_;
  double size_ = 0;  // of the terms
  double only_first_ = 0, only_second_ = 0;
};

}  // namespace subray
