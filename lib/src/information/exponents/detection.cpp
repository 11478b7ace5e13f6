// The two hypotheses, and their quantum exponents.
#include "information/exponents/detection.hpp"

#include <algorithm>

#include "information/exponents/rounds.hpp"
#include "information/exponents/star_comparison.hpp"
#include "information/exponents/state_comparison.hpp"

namespace subray {
namespace {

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
      new ColourGroups{{first_.problem, aperture_, first_.point, no_parameters, 1, 0},
                       {second_.problem, aperture_, second_.point, no_parameters, 1, 0}});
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
  const double sky = colours->one.state().thermal_per_mode().sky;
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

}  // namespace subray
