// Errors of pointing and of the wavefront that are averaged over an exposure. They multiply ρ(u, u') by
// exp(-Var[W(u) - W(u')]/2), so they are part of the state, and lower the QFI.
#pragma once

#include "pupil/wavefront.hpp"

namespace subray {

inline constexpr Key jitter_key{.name = "jitter",
                                .kind = Key::Kind::axis,
                                .help = "RMS of a random pointing error, along each of x and y",
                                .quantity = Quantity::length,
                                .limits = not_negative,
                                .stage = Stage::pupil};
inline constexpr Key wavefront_noise_key{
    .name = "wavefront_noise",
    .kind = Key::Kind::structure,
    .help = "RMS of random Noll terms and of segment_piston; here wavefront_noise.Z4=0.01",
    .quantity = Quantity::phase,
    .limits = {0, 1e3},
    .formulas = true};

// What a grid says of the random errors of the wavefront.
struct WavefrontNoise {
  // Throws InputError.
  static WavefrontNoise read(const Settings& settings);

  std::vector<Aberration::Term> terms = {};
  std::optional<Number> segment_piston = {};
  Keys dependencies = {};
};

// Their standard deviations at one point of a grid, in one colour.
struct RandomErrors {
  struct Term {
    Index mode;  // Noll's, from 0
    double radians;
  };

  // Throws PointError.
  static RandomErrors of(const WavefrontNoise& noise, const ParameterSet& point);
  // For light of this frequency, relative to the present one.
  RandomErrors at_frequency(double frequency) const;

  // For each radial order: a bound on the variance of its terms within this radius of the Zernike
  // polynomials.
  std::vector<double> peak_variances(double radius) const;
  // The radians that stand in for the noise of the wavefront in a rule over the frequency.
  double phase_reach(double radius) const;

  bool has_wavefront_noise() const { return !terms.empty() || segment_piston > 0; }
  bool any() const { return jitter > 0 || has_wavefront_noise(); }

  double jitter = 0;             // in the colour's own λ/R
  std::vector<Term> terms = {};  // only those above 0
  double segment_piston = 0;
};

}  // namespace subray
