// Finds how finely a set of functions of one variable must be sampled.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "math/quadrature.hpp"

namespace subray {

inline constexpr int deepest_halving = 44;
inline constexpr int deepest_peak_search = 14;
// Only a jump or a cusp needs this many halvings.
inline constexpr int jump_depth = 30;

// The finest accuracy that sampling can confirm. Beyond it, degrees are extrapolated.
inline constexpr double finest_sampling = 2e-15;

// Functions in groups of equal size; each group is resolved relative to its own integral of magnitudes. One
// more function follows them, the peak indicator. It has wide flanks where the others have a narrow peak, and
// is resolved only roughly, which is enough to lead the samples to a peak that they would miss.
struct Integrands {
  Index groups = 1, group_size = 1;
  std::function<void(double, double*)> sample;
  double accuracy = 0;
  int deepest = deepest_halving;  // halvings of a panel

  Array min_scales = {};  // for functions that are a small part of a larger whole

  Index count() const { return groups * group_size + 1; }
};

// Row g: the largest magnitude in group g. The last row is the peak indicator.
Matrix largest_by_group(const Integrands& integrands, const Matrix& values);

// The functions are polynomials of this degree here.
struct Panel {
  double from = 0, to = 0;
  int degree = 0;

  // Exact for that degree.
  Rule rule() const;
};

// How much the first function differs between the two sides of a narrow panel, within [first, last]. A cusp
// does not, and a slope cancels.
double jump_within(const Integrands& integrands, const Panel& panel, double first, double last);

struct Partition {
  std::vector<Panel> panels;  // ascending
  Array scales, errors;       // of each group's integral
  bool jumps = false;         // the first group does

  // Adds the scales and errors of a part.
  void include(const Partition& part, double weight = 1);
};

// A step that was not located can hide a sliver between the samples, and its motion escapes the derivatives.
// No estimate sees either.
inline constexpr double min_step_error = 1e-4;

// The greatest among the groups.
double relative_error(const Partition& partition);

Rule joined_rule(const std::vector<Panel>& panels);

// What lies within [low, high] of each panel, where a lower degree may serve.
std::vector<Panel> parts_within(const std::vector<Panel>& panels, double low, double high, double accuracy);

// Halves the intervals between `breaks` until the Chebyshev coefficients have died away on each. `corners`
// are further breaks, where the functions may jump. It never samples those, or the two ends.
Partition resolve_panels(const Integrands& integrands, std::vector<double> breaks,
                         std::vector<double> corners = {});

// For functions of period 2π: the highest harmonic that counts. Returns nullopt if that is beyond `most`, as
// with a kink.
std::optional<int> resolve_harmonics(const Integrands& integrands, int least, int most);

}  // namespace subray
