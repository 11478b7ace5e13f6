// The exact likelihood of one detector's output z, for a mean of m electrons:
//
//   p(z | m) = Σ_n Poisson(n | m) q_n(z),
//
// where q_n is the density of the output from n electrons. Only a few dozen terms matter, and they are kept
// as a polynomial in m, so that nearby means cost little.
#pragma once

#include "detect/noise/electronics.hpp"
#include "linalg/matrix.hpp"

namespace subray {

// A mean under this many electrons is taken as this.
inline constexpr double least_mean = 1e-100;

class OutputLikelihood {
 public:
  struct Value {
    double logarithm;          // of the density of z/gain, or of z without a gain
    double slope, curvature;   // its first two derivatives by m
    double electron_variance;  // of n, given z
  };

  // The electronics are noisy. Without read noise, the output is at least 0.
  OutputLikelihood(const Electronics& electronics, double output);

  Value at(double mean);
  // The largest logarithm that any mean reaches.
  double highest();

 private:
  void gather_terms(double mean);
  double likeliest_electrons(double mean) const;
  void set_terms_by_logarithms(Index count);
  void set_terms_by_ratios(Index count);

  bool has_gain_;
  double output_, noise_;  // in units of the gain
  // The terms are those of n = first_ + k stride_ at the mean `reference_`, over exp(log_scale_).
  double reference_ = 0, first_ = 0, stride_ = 1, log_scale_ = 0;
  std::vector<double> terms_;
};

}  // namespace subray
