#include "detect/image/intensity_minima.hpp"

#include <algorithm>

#include "base/numbers.hpp"

namespace subray {
namespace {

// The last lane only repeats the last node.
constexpr Index last_radial_node = image_lanes - 2;
// So many nodes around a minimum give its width down to a thirtieth of their spacing. A narrower one is taken
// to be that wide, until its box is cut.
constexpr Index minimum_nodes = 7;

// The polynomial through the values at some radii, in Newton's form.
class LocalPolynomial {
 public:
  struct Value {
    double value, slope, half_curvature;
  };

  LocalPolynomial(const double* radii, const double* values) : radii_(radii) {
    std::copy_n(values, minimum_nodes, terms_.begin());
    for (Index order = 1; order < minimum_nodes; ++order) {
      for (Index i = minimum_nodes - 1; i >= order; --i)
        terms_[i] = (terms_[i] - terms_[i - 1]) / (radii[i] - radii[i - order]);
    }
  }

  Value at(double radius) const {
    Value sum{terms_.back(), 0, 0};
    for (Index i = minimum_nodes - 2; i >= 0; --i) {
      const double step = radius - radii_[i];
      sum = {sum.value * step + terms_[i], sum.slope * step + sum.value,
             sum.half_curvature * step + sum.slope};
    }
    return sum;
  }

  // What the farther end's node adds.
  double error_at(double radius) const {
    const Index first = radius - radii_[0] > radii_[minimum_nodes - 1] - radius ? 1 : 0;
    double term = terms_.back();
    for (Index i = first; i < first + minimum_nodes - 1; ++i) term *= radius - radii_[i];
    return std::abs(term);
  }

 private:
  const double* radii_;
  std::array<double, minimum_nodes> terms_;
};

// A minimum that is no wider than the nodes are close. The rules' difference shows the error of a wider one.
bool is_steep_minimum(const double* intensity, Index k) {
  const double own = intensity[k], before = intensity[k == 0 ? 1 : k - 1],
               after = intensity[k == last_radial_node ? k - 1 : k + 1];
  return before + after > 4 * own && own < before && own <= after;
}

// The share of a pole's area that the rule gets wrong. It is exact to degree 23, so that falls as the 24th
// power of the Bernstein ellipse through the pole.
double missed_share(const RadialRange& range, double radius, double width) {
  if (range.crowding > 0) {
    const double offset = radius - range.anchor;
    width = std::atan(width / std::hypot(range.crowding, offset));
    radius = std::asinh(offset / range.crowding);
  }
  const double axis = (std::sqrt(square(radius - range.from) + square(width)) +
                       std::sqrt(square(radius - range.to) + square(width))) /
                      (range.to - range.from),
               ratio = 1 / (axis + std::sqrt(std::max(0.0, square(axis) - 1)));
  return std::min(1.0, 2 * square(square(square(ratio * ratio * ratio))));
}

}  // namespace

void add_minimum_errors(const RadialRange& range, const ImageLanes& radii, MatrixView light, double arc,
                        Array& errors) {
  for (Index k = 0; k <= last_radial_node; ++k) {
    if (!is_steep_minimum(light.data(), k)) continue;
    const Index first = std::clamp<Index>(k - minimum_nodes / 2, 0, last_radial_node + 1 - minimum_nodes);
    const LocalPolynomial intensity(&radii[first], light.data() + first);
    // Beyond an end, it matters only as far as the third node lies within.
    const double low = k > 0 ? radii[k - 1] : 2 * radii[0] - radii[2],
                 high = k < last_radial_node ? radii[k + 1] : 2 * radii[k] - radii[k - 2];
    double radius = radii[k];
    LocalPolynomial::Value least = intensity.at(radius);
    for (int step = 0; step < 3 && least.half_curvature > 0; ++step) {
      radius = std::clamp(radius - least.slope / (2 * least.half_curvature), low, high);
      least = intensity.at(radius);
    }
    const double width =
                     std::sqrt((std::abs(least.value) + intensity.error_at(radius)) / least.half_curvature),
                 factor =
                     arc * radius * missed_share(range, radius, width) * pi / (least.half_curvature * width);
    if (!(factor > 0 && factor < infinity)) continue;
    for (Index mu = 0; mu < errors.size(); ++mu) {
      const auto change = LocalPolynomial(&radii[first], light.col(1 + mu).data() + first).at(radius);
      errors[mu] += factor * (square(change.value) + square(width * change.slope));
    }
  }
}

}  // namespace subray
