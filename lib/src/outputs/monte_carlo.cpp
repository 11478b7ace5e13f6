// The bounds of a maximum-likelihood search, and the Monte Carlo that uses them.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/words.hpp"
#include "math/bessel.hpp"
#include "outputs/output_table.hpp"

namespace subray {
namespace {

// The grid over the box has 100,000 nodes, which leaves four along each of this many parameters.
constexpr size_t max_searched = 8;

std::pair<double, double> read_bounds(const Setting& setting, const Key& parameter,
                                      const Settings& settings) {
  const std::vector<Setting> ends = setting.items();
  if (ends.size() != 2)
    setting.refuse("takes a lower and an upper bound: [0, 1] in a file, and 0,1 on the command line");
  Interval limits = parameter.limits;
  limits.least = std::max(limits.least, -1e100);
  limits.most = std::min(limits.most, 1e100);
  const double low = limits.checked(settings.number(ends[0], parameter), ends[0]),
               high = limits.checked(settings.number(ends[1], parameter), ends[1]);
  if (!(low < high))
    setting.refuse(fmt::format("the lower bound, {}, must be under the upper one, {}", low, high));
  return {low, high};
}

SearchBox read_search(const Grid& grid, const Settings& settings) {
  const Setting& search =
      settings.require(search_key, "it bounds each parameter of the fit, as in search = { size = [0, 1] }");
  const Parameters& parameters = grid.problem.parameters;
  if (parameters.size() > max_searched)
    search.refuse(fmt::format("has more than the limit of {} parameters", max_searched));
  SearchBox box{Array::Constant(std::ssize(parameters), not_a_number), Array(std::ssize(parameters))};
  for (const Setting& member : search.members()) {
    const std::string& label = member.value().key;
    const Key* parameter = member.blame([&] { return grid.find_parameter(label); });
    if (parameter == nullptr) continue;
    const Index mu = std::ranges::find(parameters, parameter) - parameters.begin();
    if (mu == std::ssize(parameters))
      member.refuse(in_quotes(label) + " is not in estimate; the two must name the same parameters");
    if (!std::isnan(box.low[mu])) member.refuse("is given twice");
    const auto [low, high] = read_bounds(member, *parameter, settings);
    box.low[mu] = low * grid.parameter_scales[mu];
    box.high[mu] = high * grid.parameter_scales[mu];
  }
  for (Index mu = 0; mu < box.low.size(); ++mu) {
    if (std::isnan(box.low[mu]))
      search.refuse(
          fmt::format("has no bounds for {}, which is estimated", in_quotes(grid.parameter_labels[mu])));
  }
  const ParameterSet farthest = with_values(parameters, grid.extreme(), box.low.abs().max(box.high.abs()));
  Array lowest = box.low;
  for (Index mu = 0; mu < lowest.size(); ++mu) {
    if (parameters[mu] == &size_key) lowest[mu] = box.high[mu];
  }
  search.blame([&] {
    check_extent(*grid.kind, *grid.problem.shape, farthest);
    check_height(grid.problem, with_values(parameters, grid.base, lowest));
  });
  return box;
}

void describe_simulation(const Grid& grid, RowLayout& row) {
  using enum RowLayout::Dimension;
  row.add({"ml_bias", "bias of the maximum-likelihood estimate", "", {measurement, parameter}, 1});
  row.add(
      {"ml_mse", "mean squared error of the maximum-likelihood estimate", "", {measurement, parameter}, 2});
  row.add({"ml_bias_error", "standard error of ml_bias", "", {measurement, parameter}, 1});
  row.add({"ml_mse_error", "standard error of ml_mse", "", {measurement, parameter}, 2});
  row.add({"ml_on_bound", "fits that ended on a bound of the search", "1", {measurement, parameter}});
  row.add({"ml_ambiguous", "fits with several best maxima, or a parameter left open", "1", {measurement}});
  row.attributes.insert(row.attributes.end(), {{"trials", std::to_string(grid.simulation.trials)},
                                               {"seed", std::to_string(grid.simulation.seed)}});
}

RowWriter simulation_writer(const Grid& grid) {
  return [simulator = std::make_shared<Simulator>(grid.problem, grid.simulation)](
             const ParameterSet& point, const PointResult& /*result*/, std::vector<double>& row) {
    const SimulationResult found = simulator->run(point);
    for (const Matrix* values :
         {&found.bias, &found.squared_error, &found.bias_error, &found.squared_error_error, &found.on_bound})
      append_values(row, *values);
    append_values(row, found.ambiguous);
  };
}

// The points that share a Fitter: those that differ only in what is searched, or in the photons.
double points_per_fitter(const Grid& grid) {
  const Parameters& parameters = grid.problem.parameters;
  const bool by_axes = std::ranges::any_of(parameters, is_axis_length);
  double points = 1;
  for (const Axis& axis : grid.axes) {
    if (axis.key == &photons_key || has_key(parameters, *axis.key) || (by_axes && axis.key == &size_key))
      points *= static_cast<double>(axis.values.count());
  }
  return points;
}

// The sizes and limits are those of Fitter and of `tabulated`.
Plan plan_fits(const Grid& grid, const PhotonCounter& counter, const ParameterSet& point) {
  const Problem& problem = grid.problem;
  const SearchBox& box = grid.simulation.box;
  const auto searched = static_cast<double>(problem.parameters.size()),
             trials = static_cast<double>(grid.simulation.trials),
             outcomes = as_double(counter.traits().outcomes * problem.light.channels);
  double samples = 1, nodes = 1;
  for (const double phase : ExactModel(problem, counter, point, box).phases()) {
    samples *= bessel_order(phase / 2, 1e-11) + 4;
    nodes *= (4 * phase + 24) / std::min(searched, 4.0) * 1.2;
  }
  nodes = std::min({nodes, 1e5, 1e7 / outcomes});
  const bool table =
      trials >= 20 && searched <= 3 && samples <= 3000 + 20 * trials && samples * outcomes <= 2e6;
  const double sharing = points_per_fitter(grid), steps = 10 * searched;
  const auto plan_model = [&](const Array& values) {
    const ParameterSet at = with_values(problem.parameters, point, values);
    const AperturePointer aperture = problem.pupil.make(at);
    PointState light(problem, *aperture, at, problem.parameters, problem.tolerance / 1e4,
                     counter.highest_order());
    Plan plan = counter.plan_alone(light.state()) + Plan{{5000}};
    plan.held += std::exchange(plan.kept, 0);
    return plan;
  };
  // Each trial is compared with every node of the grid, and then climbs in some steps.
  Plan plan{{trials * (40 * steps * (outcomes + 30) * searched + nodes * (outcomes / 4 + 4))}};
  if (table) plan.work.values += samples * outcomes * (nodes / sharing + trials * steps) / 2;
  plan += plan_model(0.4 * box.low + 0.6 * box.high) * ((table ? samples : nodes) / sharing);
  if (!table) plan += plan_model(parameter_values(problem.parameters, point)) * (trials * steps);
  plan += plan_model(box.low.abs().max(box.high.abs())) * 0;
  // A Simulator keeps up to eight fitters for each measurement.
  const double fitters = std::min(8.0, static_cast<double>(grid.points) / sharing);
  plan.kept = fitters * (nodes * (2 * outcomes + searched + 2) + (table ? 4 * samples * outcomes : 0)) +
              30 * outcomes;
  return plan;
}

Plan plan_simulation(const Grid& grid, const ParameterSet& point) {
  Plan plan;
  for (const MeasurementPointer& measurement : grid.problem.measurements) {
    if (const PhotonCounter* counter = measurement->as_counter()) plan += plan_fits(grid, *counter, point);
  }
  return plan;
}

std::optional<Output> read_simulation(Grid& grid, const Settings& settings) {
  const Setting* trials = settings.find(trials_key);
  if (trials == nullptr && settings.find(search_key) == nullptr) return std::nullopt;
  const auto is_plain = [&](const MeasurementPointer& each) {
    return each->as_counter() == nullptr ||
           std::ranges::all_of(each->as_counter()->electronics(grid.extreme()), [](const Electronics& own) {
             return !own.is_noisy() && own.background_counts == 0 && own.offset == 0 &&
                    own.electrons_per_count == 1;
           });
  };
  if (grid.problem.nuisances.any() || !std::ranges::all_of(grid.problem.measurements, is_plain))
    settings.require(search_key, "it bounds the fit")
        .refuse("cannot be combined with nuisance, background_counts, read_noise, em_gain or raw values");
  grid.simulation = {read_search(grid, settings), settings.whole_number(trials_key),
                     static_cast<uint64_t>(settings.whole_number(seed_key)), grid.parameter_scales};
  if (grid.extreme()[occupation_key] > 0)
    settings.find(search_key)
        ->refuse("cannot be combined with occupation, since a fit takes counts that are not bunched");
  if (trials == nullptr) return std::nullopt;
  const Setting& photons =
      settings.require(photons_key, "trials needs the number of photons in one exposure");
  if (grid.extreme()[photons_key] > max_simulated_photons)
    photons.refuse(fmt::format("is past the limit of {:g} for trials", max_simulated_photons));
  if (std::ranges::none_of(grid.problem.measurements,
                           [](const MeasurementPointer& one) { return one->as_counter() != nullptr; })) {
    trials->refuse("needs a finite measurement, such as zernike:1-3 or camera");
  }
  return Output{describe_simulation, simulation_writer, plan_simulation};
}

}  // namespace

OutputKind monte_carlo_output() {
  return {{&photons_key, &search_key, &trials_key, &seed_key}, read_simulation};
}

}  // namespace subray
