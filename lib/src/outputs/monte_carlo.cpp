// The bounds of a maximum-likelihood search, and the Monte Carlo that uses them.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/words.hpp"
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

FluxAndBackground read_nuisance_levels(const Nuisances& nuisances, const Setting& search) {
  FluxAndBackground levels = read_levels(search);
  levels.are_nuisances = nuisances.any();
  if ((nuisances.photons && !levels.photons) || (nuisances.background && !levels.background))
    search.refuse(fmt::format("has no bounds for {}, which is in nuisance",
                              nuisances.photons && !levels.photons ? "photons" : "background"));
  return levels;
}

Simulation read_search(const Grid& grid, const Settings& settings) {
  const Setting& search =
      settings.require(search_key, "it bounds each parameter of the fit, as in search = { size = [0, 1] }");
  const Parameters parameters = grid.problem.unknown_parameters();
  if (parameters.size() > max_searched)
    search.refuse(fmt::format("has more than the limit of {} parameters", max_searched));
  std::vector<double> scales(parameters.size());
  std::ranges::transform(parameters, scales.begin(),
                         [&](const Key* key) { return unit_scale(*key, grid.base); });
  SearchBox box{Array::Constant(std::ssize(parameters), not_a_number), Array(std::ssize(parameters))};
  for (const Setting& member : search.members()) {
    const std::string& label = member.value().key;
    if (names_level(label)) continue;
    const Key* parameter = member.blame([&] { return grid.find_parameter(label); });
    if (parameter == nullptr) continue;
    const Index mu = std::ranges::find(parameters, parameter) - parameters.begin();
    if (mu == std::ssize(parameters))
      member.refuse(in_quotes(label) +
                    " is not in estimate or nuisance; search must name the same parameters");
    if (!std::isnan(box.low[mu])) member.refuse("is given twice");
    const auto [low, high] = read_bounds(member, *parameter, settings);
    box.low[mu] = low * scales[mu];
    box.high[mu] = high * scales[mu];
  }
  for (Index mu = 0; mu < box.low.size(); ++mu) {
    if (!std::isnan(box.low[mu])) continue;
    const bool is_estimated = mu < std::ssize(grid.problem.parameters);
    search.refuse(fmt::format("has no bounds for {}, which is {}",
                              in_quotes(is_estimated ? grid.parameter_labels[mu] : parameters[mu]->name),
                              is_estimated ? "estimated" : "in nuisance"));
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
  return {parameters,
          box,
          read_nuisance_levels(grid.problem.nuisances, search),
          settings.whole_number(trials_key),
          static_cast<uint64_t>(settings.whole_number(seed_key)),
          scales};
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

// The points that share a Fitter: those that differ only in what is searched, and perhaps in the photons.
double points_per_fitter(const Grid& grid, bool over_photons) {
  const Parameters& parameters = grid.simulation.searched;
  const bool by_axes = std::ranges::any_of(parameters, is_axis_length);
  double points = 1;
  for (const Axis& axis : grid.axes) {
    if ((over_photons && axis.key == &photons_key) || has_key(parameters, *axis.key) ||
        (by_axes && axis.key == &size_key))
      points *= static_cast<double>(axis.values.count());
  }
  return points;
}

Plan plan_fits(const Grid& grid, const PhotonCounter& counter, const ParameterSet& point) {
  const Simulation& simulation = grid.simulation;
  const double sharing = points_per_fitter(grid, shares_fitter_over_photons(simulation, counter, point));
  Plan plan =
      Fitter::plan({grid.problem, counter, simulation.searched, point, simulation.box_at(point)},
                   {static_cast<double>(simulation.trials), point[photons_key]}, simulation.levels, sharing);
  // A Simulator keeps up to eight fitters for each measurement.
  plan.kept *= std::min(8.0, static_cast<double>(grid.points) / sharing);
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
  grid.simulation = read_search(grid, settings);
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
