#include "inference/design/descent.hpp"

#include <fmt/format.h>
#include <nlopt.h>

#include <algorithm>
#include <numeric>
#include <random>

#include "base/cancel.hpp"
#include "base/errors.hpp"
#include "inference/design/score.hpp"

namespace subray {
namespace {

struct DescentStage {
  double softening, tolerance;
  int steps;
  bool scaled;
};

// A start may be blind to a parameter, so the first stage forgives that. The other two take turns while they
// gain, since the columns drift from being orthonormal.
constexpr DescentStage rough_stage{1e-2, 1e-5, 100, false}, scaled_stage{1e-9, 1e-8, 150, true},
    fine_stage{1e-9, 1e-8, 150, false};
constexpr int most_rounds = 8;
constexpr double least_gain = 1e-4;

struct Descent {
  const DesignTask& task;
  const StopRequest& stop;
  double softening;
  Matrix scales;  // of the coefficients, to the optimiser's variables
  Candidate best;
  nlopt_opt optimiser = nullptr;
  std::exception_ptr failure = {};
  bool has_scored = false;
};

// The logarithm, since the scores of starts span many decades.
double log_score(unsigned /*count*/, const double* numbers, double* gradient, void* data) {
  Descent& descent = *static_cast<Descent*>(data);
  descent.has_scored = true;
  try {
    stop_if_cancelled();
    const Index rows = descent.best.modes.rows(), count = descent.best.modes.cols();
    const ComplexMatrix columns =
        Eigen::Map<const ComplexMatrix>(reinterpret_cast<const Complex*>(numbers), rows, count)
            .cwiseProduct(descent.scales);
    SmoothScore score = smooth_score(descent.task, columns, descent.softening);
    if (descent.task.real) score.gradient.imag().setZero();
    score.gradient = score.gradient.cwiseProduct(descent.scales);
    const bool valid = score.value > 0 && std::isfinite(score.value) && score.gradient.allFinite();
    if (gradient != nullptr)
      Eigen::Map<Matrix>(gradient, 2 * rows, count) = as_real(score.gradient) / score.value;
    if (valid && score.value < descent.best.score) descent.best = {score.value, columns};
    if (valid && !descent.stop()) return std::log(score.value);
  } catch (...) {
    descent.failure = std::current_exception();
  }
  nlopt_force_stop(descent.optimiser);
  return infinity;
}

Vector light_in(const DesignTask& task, const ComplexMatrix& modes) {
  return inner_product(modes.topRows(task.light.size()).cwiseAbs2(), task.light);
}

// Without noise the modes' order is free.
ComplexMatrix brightest_first(const DesignTask& task, const ComplexMatrix& modes) {
  const Vector light = light_in(task, modes);
  std::vector<Index> order(modes.cols());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, [&](Index i, Index j) { return light[i] > light[j]; });
  return modes(Eigen::seqN(0, modes.rows()), order);
}

// A dark mode is spoilt by a tiny step towards a bright function.
Matrix step_scales(const DesignTask& task, const ComplexMatrix& modes) {
  const Vector light = light_in(task, modes);
  Matrix scales = Matrix::Ones(modes.rows(), modes.cols());
  for (Index k = 0; k < modes.cols(); ++k)
    scales.col(k).head(task.light.size()) = (1 + task.light.array() / (light[k] + epsilon)).rsqrt();
  return scales;
}

// A line search that finds no lower score ends with NLOPT_FAILURE or NLOPT_ROUNDOFF_LIMITED, which is how a
// converged search often ends, and log_score forces a stop. Any other error means that no search was made.
void check_nlopt(nlopt_result code, nlopt_opt optimiser, bool has_scored = false) {
  if (code == NLOPT_OUT_OF_MEMORY) throw std::bad_alloc();
  if (code > 0 || (has_scored && code != NLOPT_INVALID_ARGS)) return;
  const char* words = nlopt_get_errmsg(optimiser);
  throw SystemError(fmt::format("the design's optimiser, NLopt's L-BFGS, failed with code {}: {}",
                                static_cast<int>(code), words != nullptr ? words : "it gave no reason"));
}

// The result is the best step that the optimiser took, which need not be its last.
Candidate run_stage(const DesignTask& task, ComplexMatrix modes, const DescentStage& stage,
                    const StopRequest& stop) {
  // Gram-Schmidt passes a column's step on to those after it, so the dark ones go first.
  if (stage.scaled && task.ideal) modes = brightest_first(task, modes).rowwise().reverse();
  Descent descent{task,
                  stop,
                  stage.softening,
                  stage.scaled ? step_scales(task, modes) : Matrix::Ones(modes.rows(), modes.cols()),
                  {infinity, modes}};
  modes = modes.cwiseProduct(descent.scales.cwiseInverse());
  const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> optimiser(
      nlopt_create(NLOPT_LD_LBFGS, 2 * modes.size()), nlopt_destroy);
  if (!optimiser) throw std::bad_alloc();
  descent.optimiser = optimiser.get();
  for (const nlopt_result code :
       {nlopt_set_min_objective(optimiser.get(), log_score, &descent),
        nlopt_set_vector_storage(optimiser.get(), 20), nlopt_set_ftol_abs(optimiser.get(), stage.tolerance),
        nlopt_set_maxeval(optimiser.get(), stage.steps)})
    check_nlopt(code, optimiser.get());
  double value = 0;
  const nlopt_result code = nlopt_optimize(optimiser.get(), as_real(modes).data(), &value);
  if (descent.failure) std::rethrow_exception(descent.failure);
  check_nlopt(code, optimiser.get(), descent.has_scored);
  return {descent.best.score, orthonormalised(descent.best.modes)};
}

Candidate refined(const DesignTask& task, Candidate best, const StopRequest& stop) {
  best.score = infinity;
  for (int round = 0; round < most_rounds; ++round) {
    const double before = best.score;
    for (const DescentStage& stage : {scaled_stage, fine_stage})
      best = run_stage(task, best.modes, stage, stop);
    if (!(best.score < (1 - least_gain) * before) || stop()) break;
  }
  if (task.ideal) best.modes = brightest_first(task, best.modes);
  return best;
}

// Mostly of the functions that matter. The standard's distributions differ between libraries, but its engines
// do not.
ComplexMatrix random_columns(const DesignTask& task, Index count, uint64_t seed, int start) {
  std::seed_seq sequence{seed & 0xffffffffU, seed >> 32U, static_cast<uint64_t>(count),
                         static_cast<uint64_t>(start + 1)};
  std::mt19937_64 engine(sequence);
  const auto uniform = [&] { return static_cast<double>(engine() >> 11U) * 0x1p-52 - 1; };
  const Index lit = task.importance.size();
  ComplexMatrix columns(task.ideal ? std::max(lit, count) : task.table.cols(), count);
  for (Index k = 0; k < count; ++k) {
    for (Index j = 0; j < columns.rows(); ++j)
      columns(j, k) = std::pow(task.importance[std::min(j, lit - 1)], 0.25) *
                      Complex{uniform(), task.real ? 0 : uniform()};
  }
  return columns;
}

}  // namespace

Candidate descend_from_start(const DesignTask& task, Index count, uint64_t seed, int start,
                             const StopRequest& stop) {
  ComplexMatrix columns = random_columns(task, count, seed, start);
  // A symmetric start is a saddle, which a little noise leaves. Dark modes must stay dark.
  if (start < 2)
    columns = 0.01 * columns.cwiseProduct(step_scales(task, ComplexMatrix::Identity(columns.rows(), count)));
  if (start == 0) columns.real() += task.basis.topLeftCorner(count, columns.rows()).transpose();
  if (start == 1) columns.diagonal().array() += 1;
  return refined(task, run_stage(task, orthonormalised(columns), rough_stage, stop), stop);
}

Candidate descend_from_fewer(const DesignTask& task, Index count, uint64_t seed, const ComplexMatrix& fewer,
                             const StopRequest& stop) {
  ComplexMatrix columns = random_columns(task, count, seed, -1);
  columns.leftCols(fewer.cols()).setZero();
  columns.topLeftCorner(fewer.rows(), fewer.cols()) = fewer;
  return refined(task, {infinity, orthonormalised(columns)}, stop);
}

}  // namespace subray
