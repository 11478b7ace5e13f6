#include "state/diagonal/zernike_probabilities.hpp"

#include <algorithm>
#include <array>

#include "state/factor.hpp"

namespace subray {
namespace {

// The shortcuts, the cheapest first. The general route is by_factor.
constexpr std::array probability_methods{&by_rings, &by_line, &by_outline, &by_quadrature};

// The shortcuts compute every mode with light, and those grow as the square of the distance from the axis.
bool is_wide_field(const ModeRequest& request) {
  // In λ/R. Within it, the shortcuts take under a millisecond.
  constexpr double near_axis = 8;
  const Observation& observation = request.observation;
  if (request.coverage == ModeCoverage::every_mode) return false;
  const double offset = observation.placement.offset() * observation.aperture.edge();
  return (offset > near_axis && observation.placement.offset() > 4 * observation.source.max_radius()) ||
         has_distant_parts(observation);
}

template <class Result>
Result by_first_method(const ModeRequest& request,
                       std::optional<Result> (*ProbabilityMethod::*step)(const ModeRequest&)) {
  const bool wide = is_wide_field(request);
  for (const ProbabilityMethod* method : probability_methods) {
    if (wide || !method->applies(request)) continue;
    if (std::optional<Result> found = (method->*step)(request)) return std::move(*found);
  }
  return (by_factor.*step)(request).value();
}

}  // namespace

int ModeRequest::last_order(double radius) const {
  const int lit_order = orders_for(radius).first;
  return coverage != ModeCoverage::wanted_only ? lit_order : std::min(lit_order, wanted_order + 2);
}

// Two orders past a wanted one, so that the remaining light is right to its own size too. A wanted mode 24
// orders past those with light holds under 1e-30 of it.
std::pair<int, int> ModeRequest::orders_for(double radius) const {
  const int lit = max_order_for(radius, accuracy);
  return {std::max(lit, std::min(wanted_order + 2, lit + 24)), lit};
}

std::pair<int, int> ModeRequest::orders() const {
  return orders_for(observation.source.max_radius() + observation.placement.offset());
}

int ModeRequest::extra_degree(std::pair<int, int> orders) const {
  const auto [highest, lit] = orders;
  return graded && observation.source.shape.traits().scene ? 2 * std::min(highest, wanted_order + 2)
                                                           : 2 * (highest - lit);
}

Probabilities zernike_probabilities(const ModeRequest& request) {
  return by_first_method(request, &ProbabilityMethod::compute);
}

Plan plan_zernike_probabilities(const ModeRequest& request) {
  return by_first_method(request, &ProbabilityMethod::plan);
}

// Dark modes take further rows and a basis, and the check of the rounding makes the table again.
Plan plan_mode_table(const ModeRequest& request, int order, double terms) {
  const Observation& observation = request.observation;
  const bool all_lit =
      observation.has_round_pupil() && observation.source.shape.has_area(observation.source.point);
  const double rows = table_rows(observation.source), size = rows * as_double(mode_count(order)),
               with_dark = all_lit ? size : rows * size;
  return {{size * (2 + terms / 6)}, size + with_dark + (terms > 0 ? 5 * square(order) : 0), with_dark};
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
