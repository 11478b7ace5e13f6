// The exponents of a measurement's counts.
#include <algorithm>

#include "information/exponents/detection.hpp"
#include "information/exponents/rounds.hpp"

namespace subray {
namespace {

// A count that is given as 0 may be this much, unless it is exactly dark.
constexpr double unseen_light = 1e-28;
constexpr int max_sorted_order = 30;

bool is_extended(const Hypothesis& hypothesis) {
  return hypothesis.point[jitter_key] > 0 ||
         (hypothesis.point[size_key] > 0 && hypothesis.problem.shape->has_area(hypothesis.point));
}

double count_error(const std::array<std::vector<Probabilities>, 2>& counts) {
  return std::max(counts[0][0].count_error, counts[1][0].count_error);
}

// The share of an exponent that the counts' own errors may make up.
double allowed_error(double count_error) { return std::max(exponent_tolerance / 10, 16 * count_error); }

}  // namespace

Plan Detection::plan_counts(const DiscreteMeasurement& measurement) const {
  Plan plan;
  const int order = measurement.highest_order();
  for (const Hypothesis* hypothesis : {&first_, &second_}) {
    if (identical_) break;
    const std::unique_ptr<Exposure> light =
        exposure(*hypothesis, no_parameters, 1, order, order == 0 && measurement.traits().pixels == 0);
    plan += measurement.plan_alone(light->point_state.state()) * 2;
  }
  // Each outcome is a term of the exponents.
  const double terms = first_.problem.light.channels * as_double(measurement.traits().outcomes);
  return plan += {{100 * terms}, plan.held + 16 * terms};
}

// Each round has another rounding of every node.
Detection::Exposure::Exposure(const Hypothesis& hypothesis, const Aperture& aperture,
                              const Parameters& parameters, int round, int wanted_order)
    : point(hypothesis.point.with(size_key, hypothesis.point[size_key] * (1 + 2 * round * epsilon))),
      point_state(hypothesis.problem, aperture, point, parameters, 1, wanted_order) {}

std::unique_ptr<Detection::Exposure> Detection::exposure(const Hypothesis& hypothesis,
                                                         const Parameters& parameters, int round,
                                                         int wanted_order, bool grades_all) const {
  auto made = std::make_unique<Exposure>(hypothesis, aperture_, parameters, round, wanted_order);
  State& state = made->point_state.state();
  state.accuracy = 1e-14 * faint_ * std::pow(1e-2, round);
  state.graded_order = wanted_order;
  // A mode that is far fainter than the sky need not be right to its own size.
  const double sky = hypothesis.point[sky_key] / hypothesis.problem.light.channels;
  if (!grades_all || (hypothesis.point[jitter_key] > 0 && sky > 1e8 * state.accuracy)) return made;
  int lit_order = 0;
  for (const Hypothesis* each : {&first_, &second_}) {
    const double radius = observe(each->problem, aperture_, each->point, no_parameters).source.max_radius() +
                          Placement::of(each->point).offset();
    lit_order = std::max(
        lit_order, max_order_for(radius * aperture_.enclosing_radius() * (1 + made->point[bandwidth_key] / 2),
                                 1e-10 * faint_) +
                       round);
  }
  // A sorter of a few modes singles out none beyond the orders that are quick to compute.
  if (coverage_ == ModeCoverage::every_mode || lit_order <= max_sorted_order)
    state.graded_order = std::max(wanted_order, lit_order);
  return made;
}

Detection::Counts Detection::counts(const DiscreteMeasurement& measurement, const Hypothesis& hypothesis,
                                    const Parameters& parameters, int round) const {
  const int order = measurement.highest_order();
  if (!measurement.zernike_coverage() || (&hypothesis != &first_ && &hypothesis != &second_)) {
    return measurement.channel_outcomes(
        exposure(hypothesis, parameters, round, order, order == 0 && measurement.traits().pixels == 0)
            ->point_state.state());
  }
  std::unique_ptr<Exposure>& shared = exposures_[{&hypothesis, round}];
  if (!shared) {
    shared = exposure(hypothesis, parameters, round, wanted_order_, grades_all_);
    shared->point_state.state().coverage = coverage_;
  }
  return measurement.channel_outcomes(shared->point_state.state());
}

// p - q as the integral of ∂P on the way from one to the other, where nothing cancels.
Detection::Counts Detection::difference_along_path(const DiscreteMeasurement& measurement, int round,
                                                   int nodes) const {
  const Rule& rule = gauss_legendre(nodes);
  Counts sum;
  for (Index node = 0; node < rule.nodes.size(); ++node) {
    Hypothesis between = first_;
    Vector steps(std::ssize(changed_));
    for (Index mu = 0; mu < steps.size(); ++mu) {
      const Key& key = *changed_[mu];
      steps[mu] = first_.point[key] - second_.point[key];
      between.point.set(key, second_.point[key] + steps[mu] * (1 + rule.nodes[node]) / 2);
    }
    const Counts own = counts(measurement, between, changed_, round);
    sum.resize(own.size(), Probabilities(0, own[0].outcomes()));
    for (size_t i = 0; i < own.size(); ++i) {
      const Index shared = std::min(sum[i].outcomes(), own[i].outcomes());
      sum[i].table.leftCols(shared) +=
          rule.weights[node] / 2 * steps.transpose() * own[i].table.block(1, 0, steps.size(), shared);
    }
  }
  return sum;
}

Exponents Detection::compare_counts(const DiscreteMeasurement& measurement, const CountPair& counts,
                                    const Counts& path) const {
  const auto& [first, second] = counts;
  const bool by_path = !path.empty();
  const double error = count_error(counts), allowed = allowed_error(error),
               closeness = std::max(1e-4, 2 * error / allowed);
  const double unseen_first = is_extended(first_) ? unseen_light : 0,
               unseen_second = is_extended(second_) ? unseen_light : 0;
  BoundedDivergences comparison;
  for (size_t i = 0; i < first.size(); ++i) {
    // The ideal sorter's list of modes ends with the light, and the sky goes on.
    const double sky = first_.point[sky_key] / static_cast<double>(first.size());
    const auto at = [&](const Probabilities& light, Index j) {
      return j < light.outcomes() ? light.table(0, j) : sky;
    };
    for (Index j = 0; j < std::max(first[i].outcomes(), second[i].outcomes()); ++j) {
      const double p = at(first[i], j), q = at(second[i], j);
      if (p == 0 && q == 0) continue;
      const bool close = by_path && j < path[i].outcomes() && std::abs(p - q) < closeness * q;
      comparison.add(1, {p, p > 0 ? p : unseen_first}, {q, q > 0 ? q : unseen_second}, 0,
                     close ? path[i].table(0, j) : p - q);
    }
  }
  if (!by_path && comparison.rounding(error) > allowed) return {not_a_number, not_a_number};
  return comparison.exponents(measurement.counts_all_light());
}

Exponents Detection::of_counts(const DiscreteMeasurement& measurement) const {
  if (identical_) return {};
  const auto both_at = [&](int round) {
    return CountPair{counts(measurement, first_, no_parameters, round),
                     counts(measurement, second_, no_parameters, round)};
  };
  const CountPair start = both_at(0);
  // Later rounds sample the source more finely, which counts that are rough for another reason cannot show.
  const bool is_rough = count_error(start) > exponent_tolerance;
  const auto compare = [&](int round, const Counts& path) {
    return round == 0 || is_rough ? compare_counts(measurement, start, path)
                                  : compare_counts(measurement, both_at(round), path);
  };
  const Exponents first = compare(0, {});
  // Counts that rounding cannot tell apart at all may still differ.
  const bool plain = first.chernoff > least_plain_exponent || !same_source_;
  std::optional<Exponents> found;
  if (plain && !is_rough) found = converged_from(first, [&](int round) { return compare(round, {}); });
  // Rough counts have no second round. `compare_counts` has held the exponents against their error.
  if (plain && is_rough && !std::isnan(first.chernoff) && !std::isnan(first.relative_entropy)) found = first;
  if (!found && same_source_)
    found = converged(
        [&](int round) {
          return compare(round, difference_along_path(measurement, round, round + (is_rough ? 1 : 2)));
        },
        std::max(exponent_tolerance, count_error(start)));
  if (!found)
    fail_exponents(
        "counts or differences that are lost in rounding decide them; a little background gives them a "
        "floor");
  return *found;
}

}  // namespace subray
