#include "inference/maximise.hpp"

#include <nlopt.h>

#include <algorithm>

#include "inference/covariance.hpp"

namespace subray {
namespace {

constexpr int max_moves = 200;

// In units of a standard error about `origin`, where half the deviance has a curvature near 1.
struct ScaledProblem {
  const Likelihood& likelihood;
  Deviance& best;
  Array origin, unit;
  nlopt_opt optimiser;
  std::exception_ptr error = {};
};

double half_deviance(unsigned count, const double* x, double* gradient, void* data) {
  ScaledProblem& problem = *static_cast<ScaledProblem*>(data);
  const SearchBox& box = problem.likelihood.box();
  // An exception must not pass through NLopt's C code.
  try {
    const Array steps = Eigen::Map<const Array>(x, count);
    if (!steps.allFinite()) return infinity;
    Deviance here = problem.likelihood.at((problem.origin + problem.unit * steps).max(box.low).min(box.high));
    if (gradient != nullptr) Eigen::Map<Array>(gradient, count) = here.gradient.array() * problem.unit / 2;
    const double value = here.value;
    if (value < problem.best.value) problem.best = std::move(here);
    return value / 2;
  } catch (...) {
    problem.error = std::current_exception();
    nlopt_force_stop(problem.optimiser);
    return infinity;
  }
}

// True if it ended at the edge of its window, and so has further to go.
bool optimise_nearby(const Likelihood& likelihood, Deviance& best, const Array& window) {
  const SearchBox& box = likelihood.box();
  const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> optimiser(
      nlopt_create(NLOPT_LD_SLSQP, window.size()), nlopt_destroy);
  if (!optimiser) throw std::bad_alloc();
  // Where the counts are far from the means, the slope sets the scale instead.
  const Array curvature =
      best.information.diagonal().array().max(best.gradient.array().abs() / window).max(1 / window.square());
  ScaledProblem problem{likelihood, best, best.values, curvature.rsqrt(), optimiser.get()};
  const Array low = (box.low - best.values).max(-window) / problem.unit,
              high = (box.high - best.values).min(window) / problem.unit;
  nlopt_set_lower_bounds(optimiser.get(), low.data());
  nlopt_set_upper_bounds(optimiser.get(), high.data());
  nlopt_set_min_objective(optimiser.get(), half_deviance, &problem);
  nlopt_set_ftol_abs(optimiser.get(), likelihood.noise(0) / 100);
  nlopt_set_ftol_rel(optimiser.get(), 1e-14);
  nlopt_set_maxeval(optimiser.get(), 200);
  Array x = Array::Zero(window.size());
  double value = 0;
  const double before = best.value;
  const nlopt_result status = nlopt_optimize(optimiser.get(), x.data(), &value);
  if (problem.error) std::rethrow_exception(problem.error);
  // It can also stall when its scale has gone stale, so a large gain earns another round.
  return ((best.values - problem.origin).abs() > 0.99 * window).any() ||
         before - best.value > (status < 0 || status == NLOPT_MAXEVAL_REACHED ? 1e-6 : 1e3);
}

// The deviance is too flat to locate its own minimum beyond half the digits, but its gradient is not.
void polish(const Likelihood& likelihood, Deviance& best) {
  const SearchBox& box = likelihood.box();
  double last_gain = infinity;
  for (int step = 0; step < 30; ++step) {
    Matrix information = best.information;
    for (Index mu = 0; mu < information.rows(); ++mu) {
      if (best.values[mu] == (best.gradient[mu] > 0 ? box.low[mu] : box.high[mu]))
        zero_parameter(information, mu);
    }
    const Vector move = -product(generalised_inverse(information), best.gradient) / 2;
    const double gain = -best.gradient.dot(move);
    if (!(gain > 1e-18 && gain < last_gain)) return;
    last_gain = gain;
    Deviance next = likelihood.at((best.values + move.array()).max(box.low).min(box.high));
    if (!(next.value <= best.value + likelihood.noise(best.value) / 100)) return;
    best = std::move(next);
  }
}

// Light often grows as the square of a parameter, and then the slope vanishes before the bound is reached.
void settle_on_bounds(const Likelihood& likelihood, Deviance& best, const Array& cell) {
  const SearchBox& box = likelihood.box();
  for (Index mu = 0; mu < cell.size(); ++mu) {
    Array trial = best.values;
    trial[mu] = 2 * best.values[mu] < box.low[mu] + box.high[mu] ? box.low[mu] : box.high[mu];
    const double gap = std::abs(trial[mu] - best.values[mu]);
    if (gap == 0 || gap > cell[mu] / 4 || square(gap) * best.information(mu, mu) > 1e-2) continue;
    Deviance there = likelihood.at(trial);
    if (there.value <= best.value + likelihood.noise(best.value) / 10) best = std::move(there);
  }
}

// A step that ends far nearer to a maximum than it is long shows that the deviance is a parabola all the way.
bool heads_for(const Array& maximum, const Deviance& from, const Array& move, double gain) {
  const Vector miss = from.values + move - maximum;
  return miss.dot(from.curvature.lazyProduct(miss)) < std::min(gain / 200, 1.0);
}

enum class Ascent { arrived, joined, stalled };

// It arrives at a maximum to a millionth of a standard error.
Ascent newton_ascent(const Likelihood& likelihood, Deviance& best, const Array& cell,
                     std::span<const Array> known) {
  const SearchBox& box = likelihood.box();
  for (int step = 0; step < 40; ++step) {
    Matrix curvature = best.curvature;
    // Without counts there is none.
    curvature.diagonal().array() += 1e-3 / box.width().square();
    Array move = -best.gradient;
    // A parameter on a bound is held there if its slope, or else the joint step, leads outside.
    for (bool first = true, held = true; held; first = false) {
      held = first;
      for (Index mu = 0; mu < move.size(); ++mu) {
        if (curvature(mu, mu) == 0 || best.values[mu] != (move[mu] < 0 ? box.low[mu] : box.high[mu]))
          continue;
        zero_parameter(curvature, mu);
        held = true;
      }
      move = -product(generalised_inverse(curvature), best.gradient) / 2;
    }
    const double gain = -best.gradient.dot(move.matrix());
    if (!std::isfinite(gain)) return Ascent::stalled;
    if (gain < 1e-12) return Ascent::arrived;
    if (std::ranges::any_of(known,
                            [&](const Array& maximum) { return heads_for(maximum, best, move, gain); }))
      return Ascent::joined;
    move /= std::max(1.0, (move.abs() / (1.5 * cell)).maxCoeff());
    for (int cuts = 0;; ++cuts, move /= 3) {
      if (cuts == 8) return Ascent::stalled;
      Deviance next = likelihood.at((best.values + move).max(box.low).min(box.high), true);
      if (!(next.value <= best.value + likelihood.noise(best.value) / 100)) continue;
      best = std::move(next);
      break;
    }
  }
  return Ascent::stalled;
}

}  // namespace

std::optional<Deviance> maximise_by_newton(const Likelihood& likelihood, const Array& start,
                                           const Array& cell, std::span<const Array> known) {
  Deviance best = likelihood.at(start, true);
  const Ascent ascent = newton_ascent(likelihood, best, cell, known);
  if (ascent == Ascent::joined) return std::nullopt;
  if (ascent == Ascent::stalled) return maximise(likelihood, best.values, cell);
  settle_on_bounds(likelihood, best, cell);
  return best;
}

Deviance maximise(const Likelihood& likelihood, const Array& start, const Array& cell) {
  Deviance best = likelihood.at(start);
  for (int moves = 0; moves < max_moves && optimise_nearby(likelihood, best, (1.5 + moves / 4.0) * cell);)
    ++moves;
  settle_on_bounds(likelihood, best, cell);
  polish(likelihood, best);
  settle_on_bounds(likelihood, best, cell);
  return best;
}

}  // namespace subray
