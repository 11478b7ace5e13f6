// The CFI of outcomes that can be listed, with a check of its rounding.
//
// In a small source, ∂P of a bright outcome is the difference of nearly equal terms. But if the lowest moment
// that a parameter changes has degree n, then ∂P/sizeⁿ is an entire function of the size. So it is
// interpolated from larger copies of the source, where nothing cancels. A negative size is a half turn.
#include <algorithm>
#include <utility>

#include "detect/measurement.hpp"
#include "formula/named_keys.hpp"
#include "math/chebyshev.hpp"

namespace subray {
namespace {

// The fastest wave runs through one radian over this radius, so the interpolation leaves J₁₄(1) = 7e-16.
constexpr double copy_radius = 0.08;
constexpr Index copy_count = 14;
constexpr double copy_accuracy = 1e-14;
// Beyond it, the copies would gain under two digits.
constexpr double max_copied_radius = 1e-3;
// Its square at the vanishing size is still a normal number.
constexpr int highest_power = 6;

// On the stack, since every point and measurement makes several.
using ParameterArray = Eigen::Array<double, Eigen::Dynamic, 1, Eigen::ColMajor, 2 * max_named_parameters, 1>;

// With a bound on the rounding of each parameter's ∂P/sqrt(P), summed in squares over the outcomes.
struct NoisyInformation {
  Matrix information;
  ParameterArray noise;
};

// The scales of ∂P: P growth + sqrt(P) motion.
struct ChangeScales {
  ParameterArray growth, motion;
  double rounding;  // it grows with the phases of a source off the axis
};

ChangeScales change_scales(const IncidentLight& incident) {
  const QfiResult& qfi = incident.own->qfi;
  const Index count = incident.qfi->rows();
  return {
      qfi.growth.size() > 0 ? ParameterArray(qfi.growth.head(count).cwiseSqrt())
                            : ParameterArray::Zero(count),
      qfi.information_scale.head(count).cwiseSqrt(),
      outcome_rounding * (1 + two_pi * (std::abs(incident.placement.x0) + std::abs(incident.placement.y0)))};
}

Probabilities outcomes_at(const DiscreteMeasurement& measurement, const IncidentLight& incident,
                          double factor, double accuracy) {
  Placement placement = incident.placement;
  if (factor < 0) placement.angle += placement.angle > 0 ? -pi : pi;
  const Source source = incident.source.resized(incident.source.scaling.size * std::abs(factor));
  IncidentLight copy = incident.copy_for(source, placement);
  copy.accuracy = accuracy;
  return measurement.outcomes(copy);
}

// In the units of copy_radius.
double radius_of(const IncidentLight& incident) {
  return incident.source.max_radius() * incident.source.pupil_radius *
         (incident.band != nullptr ? incident.band->frequency(1) : 1);
}

// Whether it acts only through the moments of a flat source, which follow powers of the size.
bool acts_through_moments(const IncidentLight& incident, Index mu) {
  const Band* band = incident.band;
  return !is_shift(incident.source.parameters[mu]) &&
         !(band != nullptr && (band->is_coloured_scene() || band->changes_with(mu))) &&
         !(incident.phased() &&
           (incident.source.shape.traits().depth || incident.wavefront().changes_with(mu)));
}

NoisyInformation from_larger_copies(const DiscreteMeasurement& measurement, IncidentLight& incident,
                                    const ChangeScales& scales) {
  const Parameters& parameters = incident.source.parameters;
  const std::vector<int> degrees = incident.source.lowest_changed_moments(highest_power - 1);
  const double largest = copy_radius / radius_of(incident);
  const Array factors = chebyshev_nodes(-largest, largest, copy_count);
  const Matrix shares = chebyshev_interpolation(Array::Ones(1), -largest, largest, copy_count);

  const double faint = incident.source.shape.faintest_share(incident.source.point);
  Probabilities light = measurement.outcomes(incident);
  Matrix changes = Matrix::Zero(light.parameters, light.outcomes()), errors = changes;
  Index covered = light.outcomes();
  for (Index i = 0; i < copy_count; ++i) {
    const Probabilities copy = outcomes_at(measurement, incident, factors[i], copy_accuracy * faint);
    covered = std::min(covered, copy.outcomes());
    for (Index mu = 0; mu < light.parameters; ++mu) {
      const bool length = is_length(parameters[mu]);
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
  std::vector<bool> copied;
  for (Index mu = 0; mu < light.parameters; ++mu) copied.push_back(acts_through_moments(incident, mu));
  for (Index j = 0; j < light.outcomes(); ++j) {
    const double root = std::sqrt(light.table(0, j));
    for (Index mu = 0; root > 1e-145 && mu < light.parameters; ++mu) {
      double error = scales.rounding * (root * scales.growth[mu] + scales.motion[mu]);
      if (j < covered && copied[mu] && errors(mu, j) < error * root) {
        light.table(1 + mu, j) = changes(mu, j);
        error = errors(mu, j) / root;
      }
      noise[mu] += square(error);
    }
  }
  return {light.information(), noise.sqrt()};
}

// The bound on rounding is often far too weak. The same calculation with other roundings shows their size.
double observed_rounding(const DiscreteMeasurement& measurement, const IncidentLight& incident,
                         const Matrix& information, const Vector& scale) {
  const double max_radius = incident.source.max_radius(), offset = incident.placement.offset();
  const double step = std::max(3 * epsilon, incident.tolerance / (2000 * (1 + two_pi * max_radius)));
  double largest = 0;
  for (const int steps : {1, -2, 3}) {
    const Matrix other =
        outcomes_at(measurement, incident, 1 + steps * step, incident.accuracy).information();
    largest = std::max(largest, relative_difference(information, other, scale));
  }
  // Nodes far closer to each other than to the axis would round alike each time.
  return 4 * largest + (offset > 0 && max_radius > 0 ? epsilon * offset / max_radius : 0);
}

// An error in ∂P enters F times the root of F, which may be far under the root of the scale F + H/1000.
double root_share(const NoisyInformation& found, const Matrix& qfi) {
  double share = 0;
  for (Index mu = 0; mu < qfi.rows(); ++mu) {
    const double most = found.information(mu, mu) + square(16 * found.noise[mu]);
    if (qfi(mu, mu) > 0) share = std::max(share, most / (most + qfi(mu, mu) / 1000));
  }
  return std::sqrt(share);
}

}  // namespace

// F falls as the size squared where the detectors see the image itself, and faster for a change of shape.
void add_copies_cost(const Measurement& measurement, const Observation& observation, Cost& cost) {
  const Source& source = observation.source;
  if (source.scaling.size > 100 * max_copied_radius) return;
  const double radius = source.max_radius();
  if (!(radius > 0 && radius < max_copied_radius) ||
      dynamic_cast<const DiscreteMeasurement*>(&measurement) == nullptr)
    return;
  const bool sees_image = !measurement.needs_zernike_modes() || !observation.placement.centred();
  if (std::ranges::none_of(source.parameters, reshapes) &&
      !(sees_image && radius * observation.tolerance < 4 * outcome_rounding))
    return;
  // At the mean size of the Chebyshev nodes.
  const Source copy = source.resized(source.scaling.size * 2 / pi * copy_radius / radius);
  const double times = std::exchange(cost.times, cost.times * copy_count);
  add_outcome_cost(measurement, observation.of(copy, observation.placement), cost);
  cost.times = times;
}

void add_outcome_cost(const Measurement& measurement, const Observation& observation, Cost& cost) {
  measurement.add_cost(observation, cost);
  if (measurement.needs_zernike_modes())
    add_zernike_cost({observation, observation.tolerance * 1e-4, measurement.highest_order()}, cost);
}

Matrix DiscreteMeasurement::information(IncidentLight& incident) const {
  const ChangeScales scales = change_scales(incident);
  NoisyInformation found{unchecked_information(incident), scales.rounding * (scales.growth + scales.motion)};
  const auto own = [&](Index mu) { return found.information(mu, mu); };
  const auto qfi = [&](Index mu) { return (*incident.qfi)(mu, mu); };
  const auto lost = [&](Index mu) { return std::ranges::count(incident.own->qfi.lost, mu) > 0; };
  const Index count = found.noise.size();

  // Its bound is 1/F, so F is worth its own digits even where it is far under H.
  bool cancels = false;
  for (Index mu = 0; mu < count; ++mu) {
    cancels = cancels || ((qfi(mu) > 0 || lost(mu)) &&
                          square(4 * found.noise[mu]) > square(incident.tolerance) * own(mu) &&
                          acts_through_moments(incident, mu));
  }
  // The outcomes of all the modes, channel after channel, would not line up.
  const bool aligned = incident.channels() == 1 || dynamic_cast<const PhotonCounter*>(this) != nullptr;
  if (cancels && aligned && radius_of(incident) > 0 && radius_of(incident) < max_copied_radius)
    found = from_larger_copies(*this, incident, scales);

  double error = 0;
  for (Index mu = 0; mu < count; ++mu) {
    const double rounding = square(16 * found.noise[mu]);
    // Most points are far from half the tolerance, and need no root.
    if (qfi(mu) > 0 && rounding > square(incident.tolerance) * own(mu))
      error = std::max(error, 2 * found.noise[mu] / std::sqrt(own(mu) + qfi(mu) / 1000));
    // What rounding leaves of an exact zero.
    if (own(mu) <= (lost(mu) ? rounding : std::min(rounding, incident.tolerance * qfi(mu) / 4000)) ||
        (qfi(mu) == 0 && !lost(mu)))
      zero_parameter(found.information, mu);
  }
  if (error > incident.tolerance / 2) error *= root_share(found, *incident.qfi);
  if (error > incident.tolerance / 2) {
    const Vector scale = (incident.qfi->diagonal().array() > 0)
                             .select(found.information.diagonal() + incident.qfi->diagonal() / 1000, 0);
    error = std::min(error, observed_rounding(*this, incident, found.information, scale));
    if (!(error <= incident.tolerance)) fail_in_rounding(error, incident.tolerance);
  }
  return std::move(found.information);
}

}  // namespace subray
