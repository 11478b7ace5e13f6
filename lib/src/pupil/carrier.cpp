#include "pupil/carrier.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"
#include "math/bessel.hpp"
#include "pupil/area/boundary_rule.hpp"

namespace subray {
namespace {

constexpr double carrier_accuracy = 1e-15;
// A rule of this degree has about ten million nodes.
constexpr double max_rule_degree = 6000;

// The boundary's sums cancel by the factor 1/(k · thickness), and by degree/k for the directions along k.
// Their cost grows as degree⁴, and that of the plain rule as (k + degree)².
bool boundary_pays(const Aperture& aperture, double wave_number, int degree) {
  const double phase = wave_number * aperture.edge();
  if (phase < 4 || 8 * phase < degree || square(square(degree)) > 300 * square(phase + degree)) return false;
  // A Gaussian, continued into the obstruction, must not grow by many digits there.
  if (aperture.area().gaussian(Array::Zero(1))[0] > 10) return false;
  const std::shared_ptr<const PupilBoundary> boundary = aperture.boundary();
  const double thickness =
      2 * std::min(aperture.open_area(), pi * square(aperture.edge())) / boundary->length;
  return boundary->is_complete && wave_number * thickness > 0.3;
}

}  // namespace

Array Carrier::phases(const Wavefront& aberration, const Array& u, const Array& v) const {
  Array sum = -two_pi * (x * u + y * v) -
              pi * (aberration.objective() != nullptr ? 0 : depth) * (u.square() + v.square());
  if (strength != 0) sum += strength * aberration.phases(u, v).col(0).array();
  return sum;
}

int Carrier::degree(const Wavefront& aberration, Circle circle, double accuracy,
                    std::span<const PhaseTerm> further) const {
  const double distance = std::hypot(circle.x, circle.y),
               tilt = two_pi * circle.radius * (offset() + std::abs(depth) * distance);
  if (is_plane_wave() && further.empty()) return bessel_order(std::min(tilt, 1e6), accuracy);
  std::vector<PhaseTerm> terms = aberration.terms(distance + circle.radius);
  for (PhaseTerm& term : terms) term.amplitude *= std::abs(strength);
  terms.insert(terms.end(), {{tilt, 1}, {pi * std::abs(depth) * square(circle.radius) / 2, 2}});
  PhaseTerm& of_depth = terms.insert(terms.end(), further.begin(), further.end())[-1];
  const Objective* objective = aberration.objective();
  if (objective == nullptr || depth == 0) return phase_factor_degree(terms, accuracy);
  // |Φ| is under twice the paraxial phase. Far from the real axis it grows only as the tilt of a sideways
  // step that is as long as the depth.
  of_depth.amplitude *= 2 / objective->sample_index;
  const int as_parabola = phase_factor_degree(terms, accuracy);
  of_depth = {two_pi * circle.radius * std::abs(depth) / objective->numerical_aperture, 1};
  return std::min(as_parabola, phase_factor_degree(terms, accuracy / 10));
}

ComplexArray phase_factors(const Array& phases) {
  return phases.unaryExpr([](double phase) { return std::polar(1.0, phase); });
}

void check_rule_size(const Aperture& aperture, const Integrand& integrand) {
  const double width = std::min(aperture.edge(), std::sqrt(aperture.open_area() / pi));
  if (integrand.degree + integrand.band * width <= max_rule_degree) return;
  throw PointError(
      fmt::format("the light's phase runs through more than the limit of {:g} radians across the pupil's "
                  "radius; use a smaller depth, aberration or field",
                  max_rule_degree));
}

// Each opening has a few slabs, or one for each row of an image. A slab has half as many lines as its degree,
// and a line half as many nodes.
std::pair<Plan, double> plan_rule(const Aperture& aperture, const Integrand& integrand,
                                  double held_per_node) {
  check_rule_size(aperture, integrand);
  const OpenArea& area = aperture.area();
  const double half = area.openings[0].box().half_diagonal() / std::numbers::sqrt2,
               degree = 16 + 1.1 * integrand.band * half +
                        local_degree(integrand.degree,
                                     integrand.varies_on_each_opening ? 1 : half / aperture.edge(),
                                     carrier_accuracy),
               lines = degree * (1.5 * as_double(area.openings.size()) + as_double(area.covers.size())) +
                       (area.mask ? 6 * as_double(area.mask->cols()) : 0),
               nodes = lines * degree / 2;
  return {Plan::for_table({.values = 20 * nodes}, 3 * nodes, (3 + held_per_node) * nodes), nodes};
}

CarrierRule carrier_rule(const Aperture& aperture, const Wavefront& aberration, const Carrier& carrier,
                         Integrand integrand) {
  const double radius = aperture.edge(), wave_number = two_pi * carrier.offset();
  integrand.degree += carrier.without_tilt().degree(aberration, {0, 0, radius}, carrier_accuracy);
  // A Gaussian's spectrum is under the accuracy beyond this band.
  const double band = integrand.band + 12 * std::sqrt(integrand.power) / aperture.area().waist;
  const int smooth_degree = integrand.degree + bessel_order(band * radius, carrier_accuracy);
  if (boundary_pays(aperture, wave_number, smooth_degree)) {
    const DiskRule disk = boundary_rule(*aperture.boundary(), integrand.power,
                                        {two_pi * carrier.x, two_pi * carrier.y}, radius, smooth_degree);
    const Array amplitude =
        aperture.area().gaussian(disk.u.square() + disk.v.square()) / std::sqrt(aperture.light());
    return {disk.u, disk.v,
            disk.weights * amplitude.pow(integrand.power) *
                phase_factors(carrier.without_tilt().phases(aberration, disk.u, disk.v))};
  }
  integrand.band += wave_number;
  check_rule_size(aperture, integrand);
  const std::shared_ptr<const PupilRule> rule = aperture.rule(integrand);
  return {rule->u, rule->v, rule->weights * phase_factors(carrier.phases(aberration, rule->u, rule->v))};
}

}  // namespace subray
