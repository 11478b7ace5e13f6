#include "math/crossings.hpp"

#include <algorithm>
#include <cmath>

namespace subray {
namespace {

constexpr int crossing_samples = 40;

using Function = std::function<double(double)>;

double bisect(const Function& function, double low, double high) {
  const bool negative = function(low) < 0;
  for (int step = 0; step < 52; ++step) {
    const double middle = (low + high) / 2;
    ((function(middle) < 0) == negative ? low : high) = middle;
  }
  return high;
}

// Golden-section search for a place with the other sign. NaN if there is none.
double other_side(const Function& function, double low, double high, double sign) {
  const double golden = 0.3819660112501051;
  double inner = low + golden * (high - low), value = sign * function(inner);
  for (int step = 0; step < 30 && value >= 0; ++step) {
    const double trial = inner + golden * (high - inner), at_trial = sign * function(trial);
    if (at_trial < value) {
      low = inner, inner = trial, value = at_trial;
    } else {
      high = low, low = trial;
    }
  }
  return value < 0 ? inner : std::nan("");
}

}  // namespace

std::vector<double> sign_changes(const std::function<const std::vector<double>&(double)>& functions) {
  std::vector<double> places, found;
  std::vector<std::vector<double>> values;
  for (int i = 0; i <= crossing_samples; ++i) {
    values.push_back(
        functions(places.emplace_back(std::clamp(1.0 * i / crossing_samples, 1e-12, 1 - 1e-12))));
  }
  for (size_t which = 0; which < values[0].size(); ++which) {
    const auto pick = [&](const std::vector<double>& all) {
      return which < all.size() ? all[which] : std::nan("");
    };
    const Function function = [&](double t) { return pick(functions(t)); };
    for (int i = 0; i <= crossing_samples; ++i) {
      const int before = std::max(i - 1, 0), after = std::min(i + 1, crossing_samples);
      const double here = pick(values[i]), sign = here < 0 ? -1 : 1;
      const double left = sign * pick(values[before]), right = sign * pick(values[after]);
      if ((pick(values[after]) < 0) != (here < 0))
        found.push_back(bisect(function, places[i], places[after]));
      if (!(std::min(left, right) >= sign * here && std::max(left, right) > sign * here)) continue;
      if (const double dip = other_side(function, places[before], places[after], sign); !std::isnan(dip)) {
        found.push_back(bisect(function, places[before], dip));
        found.push_back(bisect(function, dip, places[after]));
      }
    }
  }
  std::ranges::sort(found);
  return found;
}

}  // namespace subray
