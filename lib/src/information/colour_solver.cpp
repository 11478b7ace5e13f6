#include "information/colour_solver.hpp"

#include <algorithm>

#include "state/solvers/prolate_solver.hpp"

namespace subray {
namespace {

constexpr size_t max_remembered_values = 1'000'000;

}  // namespace

ColourSolver::ColourSolver(const Problem& problem)
    : problem_(problem),
      frame_(problem.parameters),
      images_directly_(std::ranges::any_of(
          problem.measurements, [](const MeasurementPointer& each) { return each->footprint().direct; })) {}

Observation ColourSolver::state_of(const Aperture& aperture, const ParameterSet& point) const {
  Observation state = observe(problem_, aperture, point, frame_.parameters());
  if (!state.phased() || problem_.shape->traits().depth) return state;
  Wavefront wavefront = state.wavefront();
  wavefront.flatten();
  if (wavefront.vanishes()) state.aberration = nullptr;
  return state;
}

bool ColourSolver::enters_eigenproblem(const Key& key, const Observation& state) {
  return key.stage < Stage::orientation || (key.stage == Stage::orientation && !state.has_round_pupil());
}

QfiResult ColourSolver::solve_anew(const Observation& state) {
  ++solved_;
  std::optional<QfiResult> tabulated = tabulated_disk_qfi(state);
  QfiResult qfi = tabulated ? std::move(*tabulated) : solve_qfi(state);
  std::vector<double>& values = qfi.eigenvalues;
  if (tabulated && problem_.eigenvalue_count > tabulated_eigenvalues) values = solve_qfi(state).eigenvalues;
  const auto kept = std::min<Index>(problem_.eigenvalue_count, std::ssize(values));
  if (kept < std::ssize(values)) std::ranges::partial_sort(values, values.begin() + kept, std::greater());
  if (kept == std::ssize(values)) std::ranges::sort(values, std::greater());
  values.resize(problem_.eigenvalue_count);
  values.shrink_to_fit();
  return qfi;
}

OwnSolution& ColourSolver::own_solution(const Observation& state) {
  key_.assign({state.tolerance, state.thermal.sky, state.thermal.occupation});
  for (const auto& [key, value] : state.source.point.entries()) {
    if (enters_eigenproblem(*key, state)) key_.push_back(value);
  }
  if (latest_ && latest_key_ == key_) return *latest_;
  if (const auto known = remembered_.find(key_); known != remembered_.end()) return known->second;
  OwnSolution solution{frame_, solve_anew(state)};
  // These are found faster than they are filed.
  if (!images_directly_ && is_tabulated_disk(state)) {
    latest_key_ = key_;
    return latest_.emplace(std::move(solution));
  }
  if (remembered_.size() * (100 + problem_.eigenvalue_count) > max_remembered_values) remembered_.clear();
  return remembered_.emplace(key_, std::move(solution)).first->second;
}

ColourQfi ColourSolver::solve(const Aperture& aperture, const ParameterSet& point, double tolerance,
                              const Colour& colour) {
  Observation state = state_of(aperture, point);
  state.tolerance = tolerance;
  if (colour.colouring.size() > 0) state.source.colouring = &colour.colouring;
  // Per photon of this colour, the sky is brighter and the bunching weaker where the source is faint.
  if (state.thermal.any())
    state.thermal = {state.thermal.sky / colour.light, state.thermal.occupation * colour.light,
                     colour.growth.size() > 0 ? &colour.growth : nullptr};
  const double angle = state.placement.angle;
  ColourQfi result{own_solution(state), {}, 0};
  const auto take = [&](const QfiResult& solved) {
    result.information = frame_.in_instrument(solved.information, angle);
    result.error = std::max(solved.error, frame_.error_growth(solved.information, angle) *
                                              std::min(solved.error, solved.shift_error));
  };
  take(result.own.qfi);
  if (result.error > tolerance && result.own.qfi.lost.empty()) {
    state.tolerance *= result.own.qfi.error / result.error * 0.99;
    take(solve_anew(state));
  }
  return result;
}

}  // namespace subray
