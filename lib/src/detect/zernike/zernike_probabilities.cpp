#include "detect/zernike/zernike_probabilities.hpp"

#include <algorithm>
#include <array>

#include "detect/zernike/by_line.hpp"

namespace subray {
namespace {

// The cheapest first.
constexpr std::array probability_methods{&by_rings, &by_line, &by_outline, &by_quadrature, &by_field};

// Filling the table, and summing it for the measurements.
constexpr Rate mode_values{"mode_values", 8.1e-10};

[[noreturn]] void fail_without_method() { throw PointError("no method gives the modes behind this pupil"); }

}  // namespace

// Two orders past a wanted one, so that the remaining light is right to its own size too. A wanted mode 24
// orders past those with light holds under 1e-30 of it.
std::pair<int, int> ModeRequest::orders_for(double radius) const {
  const int lit = max_order_for(radius, accuracy);
  return {std::max(lit, std::min(wanted_order + 2, lit + 24)), lit};
}

std::pair<int, int> ModeRequest::orders() const {
  return orders_for(observation.source.max_radius() + observation.placement.offset());
}

double ModeRequest::rough_radius(const MatrixSizes& sizes) const {
  return std::max(sizes.radius, observation.source.max_radius()) + observation.placement.offset();
}

double ModeRequest::rough_orders(const MatrixSizes& sizes) const {
  const double lit = rough_order(rough_radius(sizes), observation.tolerance);
  return std::clamp(wanted_order + 2.0, lit, lit + 24) + 1;
}

Probabilities zernike_probabilities(const ModeRequest& request) {
  for (const ProbabilityMethod* method : probability_methods) {
    if (!method->applies(request)) continue;
    if (std::optional<Probabilities> found = method->compute(request)) return std::move(*found);
  }
  fail_without_method();
}

void add_zernike_cost(const ModeRequest& request, Cost& cost) {
  const auto* method =
      std::ranges::find_if(probability_methods, [&](const auto* each) { return each->applies(request); });
  if (method == probability_methods.end()) fail_without_method();
  const MatrixSizes sizes(request.observation, cost.formula_mirrors);
  const double values = sizes.rows * square(request.rough_orders(sizes)) / 2;
  (*method)->add_cost(request, sizes, cost);
  cost.add(mode_values, values);
  // The check of the rounding makes the table again, and copies it.
  cost.hold(3 * values);
}

SourceQuadrature placed_quadrature(const Source& source, const Placement& placement, double accuracy,
                                   int extra_degree) {
  SourceQuadrature quadrature = source.quadrature(accuracy, extra_degree);
  if (placement.centred() && std::ranges::none_of(source.parameters, is_shift)) return quadrature;
  quadrature.unfold(both_mirrors);
  const double cosine = std::cos(placement.angle), sine = std::sin(placement.angle);
  quadrature.x += cosine * placement.x0 + sine * placement.y0;
  quadrature.y += cosine * placement.y0 - sine * placement.x0;
  for (size_t mu = 0; mu < source.parameters.size(); ++mu) {
    if (!is_shift(source.parameters[mu])) continue;
    const bool along_x = source.parameters[mu] == &x0_key;
    quadrature.derivatives[mu].vx.setConstant(along_x ? cosine : sine);
    quadrature.derivatives[mu].vy.setConstant(along_x ? -sine : cosine);
  }
  return quadrature;
}

SourceQuadrature instrument_quadrature(const Source& source, const Placement& placement, double accuracy,
                                       int extra_degree) {
  SourceQuadrature quadrature = placed_quadrature(source, placement, accuracy, extra_degree);
  quadrature.unfold(both_mirrors);
  quadrature.turn(std::cos(placement.angle), std::sin(placement.angle));
  return quadrature;
}

}  // namespace subray
