#include "information/exponents/detection.hpp"

#include <algorithm>

#include "information/exponents/star_comparison.hpp"
#include "information/exponents/state_comparison.hpp"

namespace subray {
namespace {

constexpr int max_rounds = 4;
// A count that is given as 0 may be this much, unless it is exactly dark.
constexpr double unseen_light = 1e-28;
// An exponent under this may be made of rounding alone.
constexpr double least_plain_exponent = 1e-22;

constexpr int max_sorted_order = 30;

const Parameters none;

// Returns nullopt if no two rounds agree.
std::optional<Exponents> converged(const std::function<Exponents(int)>& at_round,
                                   double tolerance = exponent_tolerance) {
  Exponents before = at_round(0);
  for (int round = 1; round < max_rounds; ++round) {
    const Exponents now = at_round(round);
    if (now.difference(before) <= tolerance / 3) return now;
    // Two forms of one state, such as a disk and the same disk turned.
    if (now.chernoff < 1e-27 && before.chernoff < 1e-27) return Exponents();
    before = now;
  }
  return std::nullopt;
}

// Pieces on which both bands' spectra are smooth.
std::vector<BandPart> common_pieces(const Band& one, const Band& other) {
  std::vector<BandPart> pieces;
  for (auto a = one.pieces().begin(), b = other.pieces().begin();
       a != one.pieces().end() && b != other.pieces().end(); a->to < b->to ? ++a : ++b) {
    const BandPart both{std::max(a->from, b->from), std::min(a->to, b->to), a->channel,
                        std::max(a->degree, b->degree), a->rough || b->rough};
    if (both.to > both.from) pieces.push_back(both);
  }
  return pieces;
}

bool is_extended(const Hypothesis& hypothesis) {
  return hypothesis.point[jitter_key] > 0 ||
         (hypothesis.point[size_key] > 0 && hypothesis.problem.shape->has_area(hypothesis.point));
}

// Returns nullopt unless the two are stars that the shortcut can compare.
std::optional<StarPair> fitting_stars(const ColourState& first, const ColourState& second) {
  if (first.colour.light == 0 || second.colour.light == 0) return std::nullopt;
  std::optional<StarPair> stars = StarPair::of(first.state, second.state);
  return stars && stars->fits(stars->order(first.state.accuracy)) ? stars : std::nullopt;
}

// Returns false if they are no stars, or if only the general comparison can say what is wrong with them.
bool compare_stars(BoundedDivergences& comparison, const ColourState& first, const ColourState& second,
                   double sky) {
  try {
    const std::optional<StarPair> stars = fitting_stars(first, second);
    if (stars)
      stars->compare(comparison, {first.colour.weight(), second.colour.weight()}, sky, first.state.accuracy);
    return stars.has_value();
  } catch (const InputError&) {
    return false;
  } catch (const PointError&) {
    return false;
  }
}

// The same, with the first round at hand.
std::optional<Exponents> converged_from(const Exponents& first,
                                        const std::function<Exponents(int)>& at_round) {
  return converged([&](int round) { return round == 0 ? first : at_round(round); });
}

double count_error(const std::array<std::vector<Probabilities>, 2>& counts) {
  return std::max(counts[0][0].count_error, counts[1][0].count_error);
}

// The share of an exponent that the counts' own errors may make up.
double allowed_error(double count_error) { return std::max(exponent_tolerance / 10, 16 * count_error); }

}  // namespace

Detection::Detection(const Hypothesis& first, const Hypothesis& second, const Aperture& aperture,
                     Parameters changed)
    : first_(first),
      second_(second),
      aperture_(aperture),
      changed_(std::move(changed)),
      same_source_(first.problem.shape == second.problem.shape &&
                   first.problem.light.spectrum == second.problem.light.spectrum),
      faint_(std::min(first.problem.shape->faintest_share(first.point),
                      second.problem.shape->faintest_share(second.point))) {
  std::erase_if(changed_, [&](const Key* key) { return first.point[*key] == second.point[*key]; });
  identical_ = same_source_ && changed_.empty();
  for (const MeasurementPointer& measurement : first.problem.measurements) {
    if (!measurement->zernike_coverage()) continue;
    wanted_order_ = std::max(wanted_order_, measurement->highest_order());
    coverage_ = std::max(coverage_, measurement->zernike_coverage().value_or(coverage_));
    grades_all_ = grades_all_ || measurement->highest_order() == 0;
  }
}

// The colours of both hypotheses, in the groups that are compared as one state. The bluest group comes first,
// since it decides whether a method applies.
struct Detection::ColourGroups {
  PointState one, other;
  std::list<ColourState> lights = {};
  std::vector<std::array<std::vector<const ColourState*>, 2>> groups = {};
};

std::unique_ptr<Detection::ColourGroups> Detection::colour_groups(int round, bool achromatic) const {
  std::unique_ptr<ColourGroups> made(
      new ColourGroups{{first_.problem, aperture_, first_.point, none, 1, 0},
                       {second_.problem, aperture_, second_.point, none, 1, 0}});
  State &rho = made->one.state(), &sigma = made->other.state();
  rho.accuracy = sigma.accuracy = 1e-9 * faint_ * std::pow(1e-3, round);
  // Points have the same nodes in every round, so under noise the rounds could agree on their roundings.
  for (State* each : {&rho, &sigma}) each->random = each->random.at_frequency(1 + 1e-11 * round);
  auto& lights = made->lights;
  auto& groups = made->groups;
  groups.resize(achromatic ? rho.channels() : 0);
  const auto add = [&](const Colour& first, const Colour& second) {
    auto& group = achromatic ? groups[first.channel] : groups.emplace_back();
    group[0].push_back(&lights.emplace_back(rho, first));
    group[1].push_back(&lights.emplace_back(sigma, second));
  };
  if (first_.point[bandwidth_key] == 0) {
    add({}, {});
  } else {
    const Spectrum* spectrum = first_.problem.light.spectrum.get();
    const bool one_weight =
        same_source_ && rho.band->has_fixed_weight() && first_.problem.shape->spectra().empty() &&
        std::ranges::none_of(
            changed_, [&](const Key* key) { return spectrum != nullptr && spectrum->depends_on(*key); });
    const double phase = std::max(phase_per_frequency(rho, 0), phase_per_frequency(sigma, 0));
    for (const BandPart& part : one_weight ? rho.band->parts() : common_pieces(*rho.band, *sigma.band)) {
      const int count = (1 + rho.band->count_for(part, phase, 8, achromatic ? rho.accuracy : 1e-8)) *
                            (4 + round * (1 + round)) / 4 +
                        round;
      const std::vector<Colour> first = one_weight ? rho.band->colours(part, count)
                                                   : rho.band->nonlinear_colours(part, count, *sigma.band),
                                second = one_weight ? first : sigma.band->same_colours(first);
      for (size_t j = 0; j < first.size(); ++j) add(first[j], second[j]);
    }
  }
  std::erase_if(groups, [](const auto& group) { return group[0].empty(); });
  std::ranges::reverse(groups);
  return made;
}

Exponents Detection::quantum_at(int round, Method method, bool achromatic) const {
  const std::unique_ptr<ColourGroups> colours = colour_groups(round, achromatic);
  const auto& groups = colours->groups;
  const double sky = first_.point[sky_key];
  BoundedDivergences comparison;
  for (const auto& [first, second] : groups) {
    const double own_sky = sky * (achromatic ? 1.0 / first_.problem.light.channels : first[0]->colour.share);
    if (method == Method::stars) {
      if (!compare_stars(comparison, *first[0], *second[0], own_sky)) return {not_a_number, not_a_number};
    } else if (method == Method::own_modes ||
               !compare_states(comparison, first, second, own_sky, ComparisonBasis::clusters)) {
      // A band's red colours may be compact where its blue ones are wide.
      if (method == Method::clusters && &first == groups.front().data()) return {not_a_number, not_a_number};
      compare_states(comparison, first, second, own_sky,
                     round >= 2 ? ComparisonBasis::full_rank : ComparisonBasis::own_modes);
    }
  }
  // The stars' rounds share some of their roundings, and could agree on those.
  if (method == Method::stars && !(comparison.rounding() < exponent_tolerance / 100))
    return {not_a_number, not_a_number};
  return comparison.exponents(sky == 0);
}

// Behind a round pupil, the stars' small blocks keep every digit that the general comparison could. Beyond
// this order that would take minutes to fail too.
bool Detection::are_large_round_stars() const {
  constexpr int large_order = 40;
  if (!aperture_.symmetry().round) return false;
  const std::unique_ptr<ColourGroups> colours = colour_groups(0, false);
  const ColourState &first = *colours->groups.front()[0][0], &second = *colours->groups.front()[1][0];
  const std::optional<StarPair> stars = failing_point([&] { return fitting_stars(first, second); });
  return stars && stars->order(first.state.accuracy) > large_order;
}

Exponents Detection::quantum(bool achromatic) const {
  if (identical_) return {};
  achromatic = achromatic && first_.point[bandwidth_key] > 0;
  const auto by = [&](Method method) {
    return [this, method, achromatic](int round) {
      return failing_point([&] { return quantum_at(round, method, achromatic); });
    };
  };
  std::optional<Exponents> found;
  bool is_hopeless = false;
  for (const Method shortcut : {Method::clusters, Method::stars}) {
    if (found || (achromatic && shortcut == Method::stars)) continue;
    const Exponents first = by(shortcut)(0);
    if (first.chernoff > least_plain_exponent) found = converged_from(first, by(shortcut));
    is_hopeless = !found && shortcut == Method::stars && !(first.chernoff <= least_plain_exponent) &&
                  are_large_round_stars();
  }
  if (!found && !is_hopeless) found = converged(by(Method::own_modes));
  if (!found)
    fail_exponents(
        "eigenvalues or differences that are lost in rounding decide them; a little sky gives them a floor");
  return *found;
}

// Two rounds usually agree, and the second is the dearer.
Plan Detection::plan_quantum(bool achromatic) const {
  if (identical_) return {};
  achromatic = achromatic && first_.point[bandwidth_key] > 0;
  const std::unique_ptr<ColourGroups> colours = colour_groups(1, achromatic);
  const auto& [first, second] = colours->groups.front();
  const double sky = first_.point[sky_key];
  std::optional<Plan> plan = plan_comparison(first, second, sky, ComparisonBasis::clusters);
  if (!plan && !achromatic) {
    if (const std::optional<StarPair> stars = fitting_stars(*first[0], *second[0]))
      plan = stars->plan(stars->order(first[0]->state.accuracy));
  }
  if (!plan) plan = plan_comparison(first, second, sky, ComparisonBasis::own_modes);
  return plan.value() * (1.5 * as_double(colours->groups.size()));
}

Plan Detection::plan_counts(const DiscreteMeasurement& measurement) const {
  Plan plan;
  const int order = measurement.highest_order();
  for (const Hypothesis* hypothesis : {&first_, &second_}) {
    if (identical_) break;
    const std::unique_ptr<Exposure> light =
        exposure(*hypothesis, none, 1, order, order == 0 && measurement.traits().pixels == 0);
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
    const double radius = observe(each->problem, aperture_, each->point, none).source.max_radius() +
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
    return CountPair{counts(measurement, first_, none, round), counts(measurement, second_, none, round)};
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
  if (plain) found = converged_from(first, [&](int round) { return compare(round, {}); });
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
