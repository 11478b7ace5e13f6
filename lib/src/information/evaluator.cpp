#include "information/evaluator.hpp"

#include <algorithm>
#include <utility>

#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "information/band_qfi.hpp"
#include "information/bounds.hpp"
#include "pupil/modes/noll.hpp"
#include "state/solvers/prolate_solver.hpp"

namespace subray {
namespace {

// Below this size every result follows a power law to the last digit.
constexpr double vanishing_size = 0x1p-70;

// The same for a parameter that enters by its square.
constexpr double vanishing_ratio = 0x1p-40;

// Reading the point, and storing its row.
constexpr Rate points{"points", 7.5e-06};

// F is held to the tolerance relative to H/1000, and the modes that are left out get a quarter of that.
double measurement_accuracy(double tolerance, double weakest_share) {
  return tolerance * weakest_share / 4000;
}

// Nothing unless one of several parameters is at the end of its range, where its information vanishes.
std::optional<ParameterSet> just_inside(const Parameters& parameters, const ParameterSet& point) {
  std::optional<ParameterSet> inside;
  if (parameters.size() == 1) return inside;
  for (const Key* key : parameters) {
    if (key->squared && point[*key] == 0) inside = inside.value_or(point).with(*key, vanishing_ratio);
  }
  return inside;
}

// Of the first Zernike modes, in the whole band.
Vector mode_probabilities(IncidentLight& incident, Index count) {
  Vector sum = Vector::Zero(count);
  const auto add = [&](IncidentLight& own, double weight) {
    const Index known = std::min(count, own.modes().outcomes());
    sum.head(known) += weight * own.modes().table.row(0).head(known).transpose();
  };
  if (count > 0 && incident.band == nullptr) add(incident, 1);
  if (count == 0 || incident.band == nullptr) return sum;
  for (ColouredLight& each : incident.colours()) {
    if (each.colour.light > 0) add(each.incident, each.colour.weight());
  }
  return sum;
}

// The factor that takes a value at vanishing_size to `share` of that size, given the value at half of it.
double power_law(double value, double at_half, double share) {
  if (!(value > 0 && at_half > 0)) return 0;
  return std::pow(share, std::max(0.0, std::round(std::log2(value / at_half))));
}

void extrapolate(Vector& values, const Vector& at_half, double share) {
  for (Index i = 0; i < values.size(); ++i) values[i] *= power_law(values[i], at_half[i], share);
}

// The correlations have their limit already, so each bound follows its own parameter's power.
void extrapolate(Matrix& information, Vector& bounds, const Matrix& at_half, double share) {
  for (Index mu = 0; mu < information.rows(); ++mu) {
    const double factor = power_law(information(mu, mu), at_half(mu, mu), share);
    information.row(mu) *= std::sqrt(factor);
    information.col(mu) *= std::sqrt(factor);
    bounds[mu] /= factor;
  }
  information.array() += 0.0;  // no -0
}

}  // namespace

Evaluator::Evaluator(Problem problem)
    : problem_(std::move(problem)), solver_(problem_), aperture_(problem_.pupil) {
  for (const MeasurementPointer& measurement : problem_.measurements) {
    wanted_order_ = std::max(wanted_order_, measurement->highest_order());
    all_light_ = all_light_ || measurement->needs_zernike_modes();
  }
  if (problem_.probability_count > 0)
    wanted_order_ = std::max(wanted_order_, radial_order(problem_.probability_count - 1));
}

bool Evaluator::shares_eigenproblem(const Key& key, const ParameterSet& point) {
  return !ColourSolver::enters_eigenproblem(key, solver_.state_of(aperture_.at(point), point));
}

void Evaluator::add_cost(const ParameterSet& point, Cost& cost) {
  const auto add_point = [&](const ParameterSet& at) {
    const Aperture& aperture = aperture_.at(at);
    const Observation own = solver_.state_of(aperture, at),
                      observation = observe(problem_, aperture, at, problem_.parameters);
    const double colours =
        problem_.light.has_band(at)
            ? rough_colour_count(problem_.light, *problem_.shape, at, phase_per_frequency(observation, 0))
            : 1;
    const double times = std::exchange(cost.times, cost.times * colours);
    const double before = std::exchange(cost.held, 0);
    bool needs_modes = problem_.probability_count > 0;
    for (const MeasurementPointer& measurement : problem_.measurements) {
      measurement->add_cost(observation, cost);
      needs_modes = needs_modes || measurement->needs_zernike_modes();
      add_copies_cost(*measurement, observation, cost);
    }
    // The modes stay while the measurements work.
    const double measuring = std::exchange(cost.held, 0);
    if (needs_modes)
      add_zernike_cost({observation, measurement_accuracy(problem_.tolerance, 0.5), wanted_order_}, cost);
    cost.held += measuring;
    cost.hold(before);
    if (problem_.eigenvalue_count > tabulated_eigenvalues || !is_tabulated_disk(own))
      chosen_solver(own).add_cost(own, cost);
    cost.times = times;
  };
  cost.add(points, 1);
  if (point[size_key] < vanishing_size) {
    for (const double size : {vanishing_size, vanishing_size / 2}) add_point(point.with(size_key, size));
  } else {
    add_point(point);
  }
  if (const std::optional<ParameterSet> inside = just_inside(problem_.parameters, point)) add_point(*inside);
}

// `vanishing`: the point stands in for size 0, where information that is lost in rounding is 0 indeed.
PointResult Evaluator::informations(const ParameterSet& point, bool vanishing) {
  Illumination illumination(problem_, aperture_.at(point), point, problem_.parameters, 1, wanted_order_);
  IncidentLight& incident = illumination.incident();
  PointResult result;
  std::optional<OwnSolution> of_band;
  if (point[bandwidth_key] > 0) {
    incident.own = &of_band.emplace(
        OwnSolution{solver_.frame(), band_qfi(solver_, incident, problem_.eigenvalue_count)});
    result.qfi = incident.own->qfi.information;
    result.qfi_error = incident.own->qfi.error;
  } else {
    ColourQfi solved = solver_.solve(incident.aperture, point, problem_.tolerance);
    incident.own = &solved.own;
    result.qfi = std::move(solved.information);
    result.qfi_error = solved.error;
  }
  const QfiResult& qfi = incident.own->qfi;
  if (!qfi.lost.empty() && !vanishing) fail_in_rounding(1, problem_.tolerance);
  if (!(result.qfi_error <= problem_.tolerance)) fail_in_rounding(result.qfi_error, problem_.tolerance);
  result.eigenvalues = Eigen::Map<const Vector>(qfi.eigenvalues.data(), problem_.eigenvalue_count);

  incident.accuracy *= measurement_accuracy(problem_.tolerance, qfi.weakest_share());
  incident.qfi = &result.qfi;
  incident.all_light = all_light_;
  result.qcrb = cramer_rao_bounds(result.qfi);
  result.cfi.reserve(problem_.measurements.size());
  result.crb.reserve(problem_.measurements.size());
  for (const MeasurementPointer& measurement : problem_.measurements)
    result.crb.push_back(cramer_rao_bounds(result.cfi.emplace_back(measurement->information(incident))));
  result.probabilities = mode_probabilities(incident, problem_.probability_count);
  return result;
}

PointResult Evaluator::small_size_limit(const ParameterSet& point) {
  const double size = point[size_key], share = size / vanishing_size;
  PointResult result = informations(point.with(size_key, vanishing_size), size == 0);
  const PointResult half = informations(point.with(size_key, vanishing_size / 2), size == 0);
  extrapolate(result.qfi, result.qcrb, half.qfi, share);
  for (size_t i = 0; i < result.cfi.size(); ++i)
    extrapolate(result.cfi[i], result.crb[i], half.cfi[i], share);
  extrapolate(result.eigenvalues, half.eigenvalues, share);
  extrapolate(result.probabilities, half.probabilities, share);
  return result;
}

PointResult Evaluator::with_limits(const ParameterSet& point) {
  PointResult result = point[size_key] < vanishing_size ? small_size_limit(point) : informations(point);
  const auto finite = [](const Matrix& information) { return information.allFinite(); };
  if (!(finite(result.qfi) && std::ranges::all_of(result.cfi, finite) && result.eigenvalues.allFinite() &&
        result.probabilities.allFinite()))
    throw PointError("the information is not a finite number here");
  return result;
}

// A parameter whose information vanishes at the end of its range still takes information from the others.
PointResult Evaluator::evaluate(const ParameterSet& point) {
  PointResult result = with_limits(point);
  const std::optional<ParameterSet> inside = just_inside(problem_.parameters, point);
  if (!inside) return result;
  const PointResult limit = with_limits(*inside);
  const auto take = [](Vector& bounds, const Vector& limits) { bounds = bounds.cwiseMax(limits); };
  take(result.qcrb, limit.qcrb);
  for (size_t i = 0; i < result.crb.size(); ++i) take(result.crb[i], limit.crb[i]);
  return result;
}

}  // namespace subray
