// The CFI of outcomes that can be listed, with a check of its rounding.
//
// In a small source, ∂P of a bright outcome is the difference of nearly equal terms. But if the lowest moment
// that a parameter changes has degree n, then ∂P/sizeⁿ is an entire function of the size. So it is
// interpolated from larger copies of the source, where nothing cancels. A negative size is a half turn.
#include <algorithm>

#include "fisher/measurement.hpp"
#include "math/chebyshev.hpp"

namespace subray {
namespace {

// The fastest wave runs through one radian over this reach, so the interpolation leaves J₁₄(1) = 7e-16.
constexpr double copy_reach = 0.08;
constexpr Index copy_count = 14;
constexpr double copy_accuracy = 1e-14;
// Beyond it, the copies would gain under two digits.
constexpr double largest_copied_reach = 1e-3;
// Its square at the vanishing size is still a normal number.
constexpr int highest_power = 6;

// With a bound on the rounding of each parameter's ∂P/sqrt(P), summed in squares over the outcomes.
struct NoisyInformation {
  Matrix information;
  Array noise;
};

// The scales of ∂P: P growth + sqrt(P) motion.
struct ChangeScales {
  Array growth, motion;
  double rounding;  // it grows with the phases of a source off the axis
};

ChangeScales change_scales(const Scene& scene) {
  const Quantum& quantum = scene.own->quantum;
  const Index count = scene.qfi->rows();
  return {quantum.growth.size() > 0 ? Array(quantum.growth.head(count).cwiseSqrt()) : Array::Zero(count),
          quantum.ceiling.head(count).cwiseSqrt(),
          outcome_rounding * (1 + two_pi * (std::abs(scene.placement.x0) + std::abs(scene.placement.y0)))};
}

Light outcomes_at(const Discrete& measurement, const Scene& scene, double factor, double accuracy) {
  Form form = scene.source.form;
  form.size *= std::abs(factor);
  Placement placement = scene.placement;
  if (factor < 0) placement.angle += placement.angle > 0 ? -pi : pi;
  const Source source{scene.source.shape, form, scene.source.parameters};
  Scene copy{source, placement, scene.pupil, scene.detectors, scene.tolerance, accuracy, scene.wanted_order};
  return measurement.outcomes(copy);
}

NoisyInformation from_larger_copies(const Discrete& measurement, Scene& scene, const ChangeScales& scales) {
  const Parameters& parameters = scene.source.parameters;
  const std::vector<int> degrees = scene.source.lowest_changed_moments(highest_power - 1);
  const double largest = copy_reach / scene.source.reach();
  const Array factors = chebyshev_nodes(-largest, largest, copy_count);
  const Matrix shares = chebyshev_interpolation(Array::Ones(1), -largest, largest, copy_count);

  Light light = measurement.outcomes(scene);
  Matrix changes = Matrix::Zero(light.parameters, light.outcomes()), errors = changes;
  Index covered = light.outcomes();
  for (Index i = 0; i < copy_count; ++i) {
    const Light copy = outcomes_at(measurement, scene, factors[i], copy_accuracy);
    covered = std::min(covered, copy.outcomes());
    for (Index mu = 0; mu < light.parameters; ++mu) {
      const bool length = parameters[mu].is_length();
      const double share = shares(0, i) * std::pow(factors[i], length ? 1 - degrees[mu] : -degrees[mu]);
      const double scale = scales.growth[mu] + scales.motion[mu] * (length ? 1 : std::abs(factors[i]));
      changes.row(mu).head(covered) +=
          (length && factors[i] < 0 ? -share : share) * copy.table.row(1 + mu).head(covered);
      errors.row(mu).head(covered) += std::abs(share) * (scales.rounding + copy_accuracy) * scale *
                                      copy.table.row(0).head(covered).cwiseMax(0).cwiseSqrt();
    }
  }
  // A faint outcome is better as it was.
  Array noise = Array::Zero(light.parameters);
  for (Index j = 0; j < light.outcomes(); ++j) {
    const double root = std::sqrt(light.table(0, j));
    for (Index mu = 0; root > 1e-145 && mu < light.parameters; ++mu) {
      double error = scales.rounding * (root * scales.growth[mu] + scales.motion[mu]);
      if (j < covered && !parameters[mu].shifts() && errors(mu, j) < error * root) {
        light.table(1 + mu, j) = changes(mu, j);
        error = errors(mu, j) / root;
      }
      noise[mu] += square(error);
    }
  }
  return {light.information(), noise.sqrt()};
}

// The bound on rounding is often far too weak. The same calculation with other roundings shows their size.
double observed_rounding(const Discrete& measurement, const Scene& scene, const Matrix& information,
                         const Vector& scale) {
  const double reach = scene.source.reach(), offset = std::hypot(scene.placement.x0, scene.placement.y0);
  const double step = std::max(3 * epsilon, scene.tolerance / (2000 * (1 + two_pi * reach)));
  double largest = 0;
  for (const int steps : {1, -2, 3}) {
    const Matrix other = outcomes_at(measurement, scene, 1 + steps * step, scene.accuracy).information();
    largest = std::max(largest, relative_difference(information, other, scale));
  }
  // Nodes far closer to each other than to the axis would round alike each time.
  return 4 * largest + (offset > 0 && reach > 0 ? epsilon * offset / reach : 0);
}

}  // namespace

Matrix Discrete::information(Scene& scene) const {
  const ChangeScales scales = change_scales(scene);
  NoisyInformation found{unchecked_information(scene), scales.rounding * (scales.growth + scales.motion)};
  const auto own = [&](Index mu) { return found.information(mu, mu); };
  const auto quantum = [&](Index mu) { return (*scene.qfi)(mu, mu); };
  const auto lost = [&](Index mu) { return std::ranges::count(scene.own->quantum.lost, mu) > 0; };
  const Index count = found.noise.size();

  // Its bound is 1/F, so F is worth its own digits even where it is far under H.
  bool cancels = false;
  for (Index mu = 0; mu < count; ++mu) {
    cancels = cancels || (!scene.source.parameters[mu].shifts() && (quantum(mu) > 0 || lost(mu)) &&
                          square(4 * found.noise[mu] / scene.tolerance) > own(mu));
  }
  if (cancels && scene.source.reach() > 0 && scene.source.reach() < largest_copied_reach)
    found = from_larger_copies(*this, scene, scales);

  double error = 0;
  for (Index mu = 0; mu < count; ++mu) {
    const double rounding = square(16 * found.noise[mu]);
    if (quantum(mu) > 0)
      error = std::max(error, 2 * found.noise[mu] / std::sqrt(own(mu) + quantum(mu) / 1000));
    // What rounding leaves of an exact zero.
    if (own(mu) <= (lost(mu) ? rounding : std::min(rounding, scene.tolerance * quantum(mu) / 4000)) ||
        (quantum(mu) == 0 && !lost(mu)))
      zero_parameter(found.information, mu);
  }
  if (error > scene.tolerance / 2) {
    const Vector scale = (scene.qfi->diagonal().array() > 0)
                             .select(found.information.diagonal() + scene.qfi->diagonal() / 1000, 0);
    error = std::min(error, observed_rounding(*this, scene, found.information, scale));
    if (!(error <= scene.tolerance)) fail_in_rounding(error, scene.tolerance);
  }
  return std::move(found.information);
}

}  // namespace subray
