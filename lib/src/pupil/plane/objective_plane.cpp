#include "pupil/plane/objective_plane.hpp"

#include "pupil/plane/sampled_degree.hpp"

namespace subray {
namespace {

// In λ/NA². A step changes the phase by under five radians.
constexpr double shared_depth = 1;
constexpr double objective_accuracy = 1e-14, image_accuracy = 1e-9;

Span in_whole_steps(Span span) {
  return {shared_depth * std::floor(span.from / shared_depth),
          shared_depth * std::ceil(span.to / shared_depth)};
}

// Γ at depth 0, in the parts that fade at different rates.
struct FadingLight {
  double bytes() const { return bytes_of(rates) + bytes_of(parts); }

  std::vector<double> rates{0};
  std::vector<double> parts;  // a whole matrix for each rate
};

FadingLight fading_light(const PupilPlane& plane, const Objective& objective) {
  const Index axes = objective.axes(), polarisations = objective.polarisations();
  FadingLight light{.parts = std::vector<double>(axes * axes)};
  const ComplexMatrix fields = objective.profiles(plane.u, plane.v, 0, axes);
  for (Index k = 0; k < plane.size(); ++k) {
    const double rate = 2 * objective.depth_phase(square(plane.u[k]) + square(plane.v[k])).imag();
    if (rate > 0 && std::abs(rate - light.rates.back()) > 64 * epsilon * rate) {
      light.rates.push_back(rate);
      light.parts.resize(light.parts.size() + axes * axes);
    }
    double* sum = &light.parts[rate > 0 ? light.parts.size() - axes * axes : 0];
    const double weight = plane.weights[k] * square(plane.amplitude[k]);
    for (Index a = 0; a < axes * axes; ++a)
      sum[a] += weight * fields.row(k)
                             .segment(a / axes * polarisations, polarisations)
                             .dot(fields.row(k).segment(a % axes * polarisations, polarisations))
                             .real();
  }
  return light;
}

}  // namespace

ObjectiveLight::ObjectiveLight(const Objective& objective, Span depths, double focus)
    : objective_(objective), depths_(in_whole_steps(depths)), foci_(in_whole_steps({focus, focus})) {}

std::vector<double> ObjectiveLight::numbers() const {
  std::vector<double> all = objective_.numbers();
  all.insert(all.end(), {depths_.from, depths_.to, foci_.from, foci_.to});
  return all;
}

// The fields with the two steepest phases, their product, and the light of the one that fades faster. Each is
// normalised to 1 on the axis.
RadialProbe ObjectiveLight::probe() const {
  const auto values = [*this, scale = 1 / std::abs(objective_.transmissions(0)[1])](double rho_squared) {
    const Complex depth = Complex(0, 1) * objective_.depth_phase(rho_squared),
                  focus(0, objective_.focus_phase(rho_squared)),
                  near = std::exp(depths_.from * depth + foci_.to * focus),
                  far = std::exp(depths_.to * depth + foci_.from * focus);
    ComplexArray all(12);
    for (Index i = 0; const Complex factor : objective_.transmissions(rho_squared)) {
      const double light = std::norm(scale * factor);
      all(Eigen::seqN(i++, 4, 3)) << scale * factor * near, scale * factor * far,
          light * near * std::conj(far), light * std::norm(far);
    }
    return all;
  };
  return {values, objective_.critical_radius()};
}

// Each ring is three times as wide as its distance from the critical radius. The last two hold 1e-7 of the
// field.
std::vector<double> ObjectiveLight::graded_radii(double edge) const {
  constexpr int rings = 6;
  const double critical = objective_.critical_radius();
  std::vector<double> radii;
  for (int j = -rings; critical < 1.01 * edge && j <= rings; ++j) {
    const double radius =
        critical * (j == 0 ? 1 : 1 + std::copysign(std::pow(4, std::abs(j) - rings - 1), j));
    if (radius < edge) radii.push_back(radius);
  }
  return radii;
}

int ObjectiveLight::degree(double edge, double accuracy) const {
  constexpr int most = 256;
  const RadialProbe light = probe();
  std::vector<double> ends = graded_radii(edge);
  ends.push_back(edge);
  int highest = 0;
  for (size_t i = 0; i < ends.size(); ++i) {
    const Span ring{i > 0 ? ends[i - 1] : -ends[0], ends[i]};
    if (ring.from == light.branch_radius || ring.to == light.branch_radius) continue;
    const std::optional<int> found =
        chebyshev_degree([&](double radius) -> ComplexArray { return light.values(square(radius)).head(6); },
                         ring, accuracy, most);
    if (!found)
      throw PointError(
          "the objective's light varies too steeply across the pupil for these optics or modes; use a "
          "smaller depth, or a numerical_aperture farther under immersion_index");
    highest = std::max(highest, *found);
  }
  return highest;
}

std::shared_ptr<const PupilPlane> objective_plane(const Aperture& aperture, const ObjectiveLight& light,
                                                  Smoothness smoothness, bool for_image) {
  if (smoothness.band > 0) smoothness.band = rounded_up(std::max(smoothness.band, 1 / aperture.edge()), 8);
  std::vector<double> numbers = light.numbers();
  numbers.insert(numbers.end(), {1.0 * smoothness.degree, smoothness.band, for_image ? 1.0 : 0.0});
  return aperture.table<PupilPlane>("objective's plane", std::move(numbers), [&] {
    return PupilPlane(aperture, {.accuracy = for_image ? image_accuracy : objective_accuracy,
                                 .products = {smoothness},
                                 .light = light.probe(),
                                 .needs_straight_lines = for_image});
  });
}

std::array<Matrix, 2> passed_light_matrix(const Aperture& aperture, const Objective& objective,
                                          double depth) {
  const double deepest =
      objective.critical_radius() < aperture.edge() ? rounded_up(std::max(depth, 2.0), 1) : 0;
  const ObjectiveLight light(objective, {deepest, deepest}, 0);
  const auto fading = aperture.table<FadingLight>("fading light", light.numbers(), [&] {
    return fading_light(*objective_plane(aperture, light, {4}), objective);
  });
  const Index axes = objective.axes(), count = std::ssize(fading->rates);
  const Eigen::Map<const Array> rates(fading->rates.data(), count);
  const Eigen::Map<const Matrix> parts(fading->parts.data(), axes * axes, count);
  const Array factors = (-depth * rates).exp();
  return {(parts * factors.matrix()).reshaped(axes, axes),
          (parts * (-rates * factors).matrix()).reshaped(axes, axes)};
}

}  // namespace subray
