// The CFI of outcomes that can be listed, with a check of its rounding.
//
// In a small source, ∂P of a bright outcome is the difference of nearly equal terms. But if the lowest moment
// that a parameter changes has degree n, then ∂P/sizeⁿ is an entire function of the size. So it is
// interpolated from larger copies of the source, where nothing cancels. A negative size is a half turn.
#include <algorithm>

#include "detect/detector.hpp"
#include "detect/noise/output_likelihood.hpp"
#include "math/chebyshev.hpp"
#include "state/error_budget.hpp"
#include "state/microscope/radiation.hpp"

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
using ParameterArray = Eigen::Array<double, Eigen::Dynamic, 1, Eigen::ColMajor, max_estimated_pixels, 1>;

// With a bound on the rounding of each parameter's ∂P/sqrt(P), summed in squares over the outcomes.
struct NoisyInformation {
  Matrix information;
  ParameterArray noise;
};

// The scales of ∂P: P log_derivative + sqrt(P) motion.
struct ChangeScales {
  ParameterArray log_derivative, motion;
  double rounding;  // it grows with the phases of a source off the axis
};

ChangeScales change_scales(const State& state) {
  const QfiResult& qfi = state.solution->qfi;
  const Index count = state.qfi->rows();
  return {qfi.log_derivative.size() > 0 ? ParameterArray(qfi.log_derivative.head(count).cwiseSqrt())
                                        : ParameterArray::Zero(count),
          qfi.information_scale.head(count).cwiseSqrt(),
          outcome_rounding * (1 + two_pi * (std::abs(state.placement.x0) + std::abs(state.placement.y0)))};
}

Probabilities outcomes_at(const DiscreteMeasurement& measurement, const State& state, double factor,
                          double accuracy) {
  Placement placement = state.placement;
  if (factor < 0) placement.angle += placement.angle > 0 ? -pi : pi;
  const Source source = state.source.resized(state.source.scaling.size * std::abs(factor));
  State copy = state.copy_for(source, placement);
  copy.accuracy = accuracy;
  return measurement.outcomes(copy);
}

// In the units of copy_radius.
double radius_of(const State& state) {
  return state.source.max_radius() * state.source.pupil_radius *
         (state.band != nullptr ? state.band->frequency(1) : 1);
}

// Whether it acts only through the moments of a flat source, which follow powers of the size.
bool acts_through_moments(const State& state, Index mu) {
  const Band* band = state.band;
  return !is_shift(state.source.parameters[mu]) && !acts_through_dipoles(state, mu) &&
         !(band != nullptr && (band->is_coloured_scene() || band->changes_with(mu))) &&
         !(state.has_wavefront_error() &&
           (state.source.shape.traits().depth || state.wavefront().changes_with(mu)));
}

NoisyInformation from_larger_copies(const Detector& measurement, State& state, const ChangeScales& scales) {
  const Parameters& parameters = state.source.parameters;
  const std::vector<int> degrees = state.source.lowest_changed_moments(highest_power - 1);
  const double largest = copy_radius / radius_of(state);
  const Array factors = chebyshev_nodes(-largest, largest, copy_count);
  const Matrix shares = chebyshev_interpolation(Array::Ones(1), -largest, largest, copy_count);

  const double faint = state.source.shape.faintest_share(state.source.point);
  Probabilities light = measurement.outcomes(state);
  Matrix changes = Matrix::Zero(light.parameters, light.outcomes()), errors = changes;
  Index covered = light.outcomes();
  for (Index i = 0; i < copy_count; ++i) {
    const Probabilities copy = outcomes_at(measurement, state, factors[i], copy_accuracy * faint);
    covered = std::min(covered, copy.outcomes());
    for (Index mu = 0; mu < light.parameters; ++mu) {
      const bool length = is_length(parameters[mu]);
      const double share = shares(0, i) * std::pow(factors[i], length ? 1 - degrees[mu] : -degrees[mu]);
      const double scale =
          scales.log_derivative[mu] + scales.motion[mu] * (length ? 1 : std::abs(factors[i]));
      changes.row(mu).head(covered) +=
          (length && factors[i] < 0 ? -share : share) * copy.table.row(1 + mu).head(covered);
      errors.row(mu).head(covered) += std::abs(share) * (scales.rounding + copy_accuracy) * scale *
                                      copy.table.row(0).head(covered).cwiseMax(0).cwiseSqrt();
    }
  }
  // Each outcome keeps the ∂P with the smaller error. For a faint one that is the direct sum, in which
  // nothing cancels.
  Array noise = Array::Zero(light.parameters);
  std::vector<bool> copied;
  for (Index mu = 0; mu < light.parameters; ++mu) copied.push_back(acts_through_moments(state, mu));
  for (Index j = 0; j < light.outcomes(); ++j) {
    const double root = std::sqrt(light.table(0, j));
    for (Index mu = 0; root > 1e-145 && mu < light.parameters; ++mu) {
      double error = scales.rounding * (root * scales.log_derivative[mu] + scales.motion[mu]);
      if (j < covered && copied[mu] && errors(mu, j) < error * root) {
        light.table(1 + mu, j) = changes(mu, j);
        error = errors(mu, j) / root;
      }
      noise[mu] += square(error);
    }
  }
  return {measurement.information_in(std::move(light), state), noise.sqrt()};
}

// The bound on rounding is often far too weak. The same calculation with other roundings shows their size.
double observed_rounding(const Detector& measurement, const State& state, const Matrix& information,
                         const Vector& scale) {
  const double max_radius = state.source.max_radius(), offset = state.placement.offset();
  const double step = std::max(3 * epsilon, state.tolerance / (2000 * (1 + two_pi * max_radius)));
  double largest = 0;
  for (const int steps : {1, -2, 3}) {
    const Matrix other =
        measurement.information_in(outcomes_at(measurement, state, 1 + steps * step, state.accuracy), state);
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
    if (qfi(mu, mu) > 0) share = std::max(share, most / (most + qfi_share_of_scale * qfi(mu, mu)));
  }
  return std::sqrt(share);
}

// With one more parameter, which adds to each outcome. A detector that is exactly dark fixes that.
Matrix information_with_background(const Probabilities& light) {
  const Index count = light.parameters;
  Probabilities more(count + 1, light.outcomes(), light.has_dark());
  more.bunching = light.bunching;
  more.table.topRows(1 + count) = light.table.topRows(1 + count);
  more.table.row(1 + count).setOnes();
  for (Index mu = 0; light.has_dark() && mu < count; ++mu)
    more.table.middleRows(1 + (count + 1) * (1 + mu), count) =
        light.table.middleRows(1 + count * (1 + mu), count);
  Matrix information = more.information();
  if (!(light.table.row(0).array() > Probabilities::least_light).all()) information(count, count) += 1e200;
  return information;
}

}  // namespace

// A noisy detector has the information of a Poisson count whose mean is larger by 1/α.
Matrix Detector::information_in(Probabilities light, const State& state) const {
  if (is_noisy_) {
    const std::vector<Electronics> all = electronics(state.source.point);
    const double photons = state.source.point[photons_key];
    const Array means = photons * light.table.row(0).transpose(), shares = noise_coefficients(all, means);
    for (Index k = 0; k < means.size(); ++k) {
      if (all[k % all.size()].read_noise > 0) light.table(0, k) = std::max(means[k], least_mean) / photons;
      light.table(0, k) /= shares[k];
    }
  }
  return state.has_unknown_background && as_counter() != nullptr ? information_with_background(light)
                                                                 : light.information();
}

ClassicalInformation Detector::information(State& state) const {
  const ChangeScales scales = change_scales(state);
  auto [information, mode_error, source_light] = unchecked_information(state);
  NoisyInformation found{std::move(information), scales.rounding * (scales.log_derivative + scales.motion)};
  const auto own = [&](Index mu) { return found.information(mu, mu); };
  const auto qfi = [&](Index mu) { return (*state.qfi)(mu, mu); };
  const auto lost = [&](Index mu) { return std::ranges::count(state.solution->qfi.lost, mu) > 0; };
  const Index count = found.noise.size();

  // Its bound is 1/F, so F is worth its own digits even where it is far under H.
  bool cancels = false;
  for (Index mu = 0; mu < count; ++mu) {
    cancels = cancels ||
              ((qfi(mu) > 0 || lost(mu)) && square(4 * found.noise[mu]) > square(state.tolerance) * own(mu) &&
               acts_through_moments(state, mu));
  }
  // The outcomes of all the modes, channel after channel, would not line up.
  const bool aligned = state.channels() == 1 || as_counter() != nullptr;
  if (cancels && aligned && radius_of(state) > 0 && radius_of(state) < max_copied_radius)
    found = from_larger_copies(*this, state, scales);

  double error = 0;
  for (Index mu = 0; mu < count; ++mu) {
    const double rounding = square(16 * found.noise[mu]);
    if (qfi(mu) > 0)
      error = std::max(error, 2 * found.noise[mu] / std::sqrt(own(mu) + qfi_share_of_scale * qfi(mu)));
    // What rounding leaves of an exact zero.
    if (own(mu) <= (lost(mu) ? rounding : std::min(rounding, state.tolerance * qfi(mu) / 4000)) ||
        (qfi(mu) == 0 && !lost(mu)))
      zero_parameter(found.information, mu);
  }
  ErrorBudget budget(state.tolerance);
  const double allowed = budget.allowance(ErrorBudget::rounding);
  if (error > allowed) error *= root_share(found, *state.qfi);
  if (error > allowed)
    error = std::min(error, observed_rounding(*this, state, found.information,
                                              error_scale(found.information, *state.qfi)));
  budget.add(ErrorBudget::rounding, error + mode_error);
  budget.add(ErrorBudget::truncation, truncation_error(state, found.information));
  if (!budget.holds()) fail_in_rounding(budget.total(), state.tolerance);
  return {std::move(found.information), budget.total(),
          counts_all_light() && state.path.optics == nullptr ? state.path.share : source_light};
}

}  // namespace subray
