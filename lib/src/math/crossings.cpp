#include "math/crossings.hpp"

#include <algorithm>
#include <cmath>

#include "base/numbers.hpp"

namespace subray {
namespace {

using Function = std::function<double(double)>;

struct Dip {
  double place, value;
};

// Golden-section search for the least of sign × function, which stops at a value under 0. Its steps narrow
// the place to 1e-9, and so the value of a parabola to its rounding.
Dip deepest_dip(const Function& function, double low, double high, double sign) {
  const double golden = 0.3819660112501051;
  double inner = low + golden * (high - low), value = sign * function(inner);
  for (int step = 0; step < 38 && value >= 0; ++step) {
    const double trial = inner + golden * (high - inner), at_trial = sign * function(trial);
    if (at_trial < value) {
      low = inner, inner = trial, value = at_trial;
    } else {
      high = low, low = trial;
    }
  }
  return {inner, value};
}

}  // namespace

double bisect(const Function& function, double low, double high) {
  const bool negative = function(low) < 0;
  for (int step = 0; step < 52; ++step) {
    const double middle = (low + high) / 2;
    ((function(middle) < 0) == negative ? low : high) = middle;
  }
  return high;
}

SignChanges sign_changes(const std::function<const std::vector<double>&(double)>& functions, int samples) {
  std::vector<double> places;
  std::vector<std::vector<double>> values;
  for (int i = 0; i <= samples; ++i)
    values.push_back(functions(places.emplace_back(std::clamp(1.0 * i / samples, 1e-12, 1 - 1e-12))));
  SignChanges result{{}, values[0], std::vector(values[0].size(), infinity)};
  for (size_t which = 0; which < values[0].size(); ++which) {
    const Function function = [&](double t) { return functions(t)[which]; };
    double& clearance = result.clearances[which];
    const auto add = [&](double low, double high) {
      result.crossings.push_back({bisect(function, low, high), which});
      clearance = 0;
    };
    for (int i = 0; i <= samples; ++i) {
      const int before = std::max(i - 1, 0), after = std::min(i + 1, samples);
      const double here = values[i][which], sign = here < 0 ? -1 : 1;
      const double left = sign * values[before][which], right = sign * values[after][which];
      clearance = std::min(clearance, std::abs(here));
      if ((values[after][which] < 0) != (here < 0)) add(places[i], places[after]);
      // A function that is constant but for rounding has no dips.
      if (!(std::min(left, right) >= sign * here && std::max(left, right) > sign * here * (1 + 1e-12)))
        continue;
      const Dip dip = deepest_dip(function, places[before], places[after], sign);
      clearance = std::min(clearance, dip.value);
      if (!(dip.value < 0)) continue;
      add(places[before], dip.place);
      add(dip.place, places[after]);
    }
  }
  std::ranges::stable_sort(result.crossings, {}, &Crossing::place);
  return result;
}

}  // namespace subray
