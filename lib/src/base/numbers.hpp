#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>

namespace subray {

inline constexpr double pi = std::numbers::pi;
inline constexpr double two_pi = 2 * std::numbers::pi;
inline constexpr double epsilon = std::numeric_limits<double>::epsilon();
inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

// Of any random numbers. A double holds every whole number up to it.
inline constexpr int64_t max_seed = (int64_t{1} << 53U) - 1;

constexpr double square(double x) { return x * x; }

// The least power of 2^(1/steps_per_octave) that is not under `x`. Neighbouring points of a sweep then share
// a table.
inline double rounded_up(double x, int steps_per_octave) {
  return std::exp2(std::ceil(steps_per_octave * std::log2(x)) / steps_per_octave);
}

}  // namespace subray
