// Light that is not a stream of single photons. With ν = λ + sky over all modes, the dark ones too,
//
//   H = 2 Σ_ij |(∂ρ)_ij|² / (ν_i + ν_j + 2 occupation ν_i ν_j)
//
// is the QFI of the thermal state per source photon (Nair and Tsang, Phys. Rev. Lett. 117, 190801, 2016; Lupo
// and Pirandola, ibid., 190802).
#pragma once

#include "keys/parameter_set.hpp"
#include "linalg/matrix.hpp"

namespace subray {

inline constexpr Key sky_key{.name = "sky",
                             .kind = Key::Kind::axis,
                             .help = "thermal photons in every spatial mode, per source photon",
                             .limits = {0, 1e12},
                             .stage = Stage::pupil};
inline constexpr Key occupation_key{.name = "occupation",
                                    .kind = Key::Kind::axis,
                                    .help = "source photons in one temporal mode",
                                    .limits = {0, 1e12},
                                    .stage = Stage::pupil};

struct Thermal {
  static Thermal of(const ParameterSet& point) { return {point[sky_key], point[occupation_key]}; }

  bool any() const { return sky > 0 || occupation > 0; }
  bool grows() const { return log_derivative != nullptr; }
  double denominator(double one, double other) const {
    return one + other + 2 * sky + 2 * occupation * (one + sky) * (other + sky);
  }

  double sky = 0, occupation = 0;
  const Vector* log_derivative = nullptr;  // ∂ ln of the light in this colour, if that changes
};

}  // namespace subray
