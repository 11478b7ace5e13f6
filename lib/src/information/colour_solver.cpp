#include "information/colour_solver.hpp"

#include <algorithm>

#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

constexpr size_t max_remembered_values = 1'000'000;

}  // namespace

ColourSolver::ColourSolver(const Problem& problem)
    : problem_(problem),
      frame_(problem.parameters),
      images_directly_(std::ranges::any_of(
          problem.measurements, [](const MeasurementPointer& each) { return each->traits().direct; })) {}

Observation ColourSolver::in_source_frame(const Aperture& aperture, const ParameterSet& point) const {
  Observation observation = observe(problem_, aperture, point, frame_.parameters());
  observation.eigenvalue_count = problem_.eigenvalue_count;
  if (!observation.has_wavefront_error() || problem_.shape->traits().depth ||
      observation.random.has_wavefront_noise())
    return observation;
  Wavefront wavefront = observation.wavefront();
  wavefront.flatten();
  if (wavefront.vanishes()) observation.aberration = nullptr;
  return observation;
}

bool ColourSolver::enters_eigenproblem(const Key& key, const Observation& observation) {
  if (observation.objective &&
      (&key == &numerical_aperture_key || (&key == &z0_key && observation.has_evanescent_light())))
    return true;
  return key.stage < Stage::orientation ||
         (key.stage == Stage::orientation && !observation.has_round_pupil());
}

QfiResult ColourSolver::solve_anew(const Observation& observation) {
  ++solved_;
  QfiResult qfi = solve_qfi(observation);
  std::vector<double>& values = qfi.eigenvalues;
  const auto kept = std::min<Index>(problem_.eigenvalue_count, std::ssize(values));
  if (kept < std::ssize(values)) std::ranges::partial_sort(values, values.begin() + kept, std::greater());
  if (kept == std::ssize(values)) std::ranges::sort(values, std::greater());
  values.resize(problem_.eigenvalue_count);
  values.shrink_to_fit();
  return qfi;
}

SourceFrameSolution& ColourSolver::source_frame_solution(const Observation& observation) {
  key_.assign({observation.tolerance, observation.source.least_share, observation.thermal.sky,
               observation.thermal.occupation});
  for (const auto& [key, value] : observation.source.point.entries()) {
    if (enters_eigenproblem(*key, observation)) key_.push_back(value);
  }
  if (latest_ && latest_key_ == key_) return *latest_;
  if (const auto known = remembered_.find(key_); known != remembered_.end()) return known->second;
  SourceFrameSolution solution{frame_, solve_anew(observation)};
  // A disk is read from its table faster than it could be remembered.
  if (!images_directly_ && disk_table_solver.applies(observation)) {
    latest_key_ = key_;
    return latest_.emplace(std::move(solution));
  }
  if (remembered_.size() * (100 + problem_.eigenvalue_count + solution.qfi.information.size()) >
      max_remembered_values)
    remembered_.clear();
  return remembered_.emplace(key_, std::move(solution)).first->second;
}

Plan ColourSolver::plan(const Aperture& aperture, const ParameterSet& point) const {
  Observation observation = in_source_frame(aperture, point);
  observation.source.for_plan = true;
  return plan_qfi(observation);
}

ColourQfi ColourSolver::solve(const Aperture& aperture, const ParameterSet& point, double tolerance,
                              const Colour& colour) {
  Observation observation = in_source_frame(aperture, point);
  observation.tolerance = tolerance;
  if (colour.part_weights.size() > 0) observation.source.part_weights = &colour.part_weights;
  // Per photon of this colour, the sky is brighter and the bunching weaker where the source is faint.
  if (observation.thermal.any())
    observation.thermal = {observation.thermal.sky / colour.light,
                           observation.thermal.occupation * colour.light,
                           colour.log_derivative.size() > 0 ? &colour.log_derivative : nullptr};
  const double angle = observation.placement.angle;
  ColourQfi result{source_frame_solution(observation), {}, 0};
  const auto take = [&](const QfiResult& solved) {
    result.information = frame_.in_instrument(solved.information, angle);
    result.error = std::max(solved.error, frame_.error_growth(solved.information, angle) *
                                              std::min(solved.error, solved.shift_error));
  };
  take(result.own.qfi);
  if (result.error > tolerance && result.own.qfi.lost.empty()) {
    observation.tolerance *= result.own.qfi.error / result.error * 0.99;
    take(solve_anew(observation));
  }
  return result;
}

}  // namespace subray
