// Exponents at rising accuracy, until two rounds agree.
#pragma once

#include <functional>
#include <optional>

#include "information/exponents/exponents.hpp"

namespace subray {

// An exponent under this may be made of rounding alone.
inline constexpr double least_plain_exponent = 1e-22;

// Returns nullopt if no two rounds agree.
inline std::optional<Exponents> converged(const std::function<Exponents(int)>& at_round,
                                          double tolerance = exponent_tolerance) {
  constexpr int max_rounds = 4;
  Exponents before = at_round(0);
  for (int round = 1; round < max_rounds; ++round) {
    const Exponents now = at_round(round);
    if (now.difference(before) <= tolerance / 3) return now;
    // Two forms of one state, such as a disk and the same disk turned.
    if (now.chernoff < 1e-27 && before.chernoff < 1e-27) return Exponents();
    before = now;
  }
  return std::nullopt;
}

// The same, with the first round at hand.
inline std::optional<Exponents> converged_from(const Exponents& first,
                                               const std::function<Exponents(int)>& at_round) {
  return converged([&](int round) { return round == 0 ? first : at_round(round); });
}

}  // namespace subray
