// The bounds of a maximum-likelihood search, and the Monte Carlo that uses them.
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "sweep/grid_reader.hpp"

namespace subray {
namespace {

constexpr int64_t most_trials = 1'000'000'000;
constexpr size_t most_searched = 8;

std::pair<double, double> read_bounds(const Setting& setting, const Parameter& parameter,
                                      const std::string& label) {
  const std::vector<Setting> ends = setting.items();
  if (ends.size() != 2)
    setting.refuse("takes a lower and an upper bound: [0, 1] in a file, and 0,1 on the command line");
  const Key* key =
      parameter.kind == Parameter::named ? nullptr : find_key(parameter.is_axis_length() ? "size" : label);
  const Interval interval = key != nullptr ? key->interval : Interval{-1e100, 1e100};
  const double low = interval.read(ends[0]), high = interval.read(ends[1]);
  if (!(low < high))
    setting.refuse(fmt::format("the lower bound, {}, must be under the upper one, {}", low, high));
  return {low, high};
}

}  // namespace

SearchBox read_search(const Grid& grid, const GridSettings& settings, const ShapeKind& kind) {
  const Setting& search =
      settings.require("search", "it bounds each parameter of the fit, as in search = { size = [0, 1] }");
  const Parameters& parameters = grid.problem.parameters;
  if (parameters.size() > most_searched)
    search.refuse(fmt::format("has more than the limit of {} parameters", most_searched));
  SearchBox box{Array::Constant(std::ssize(parameters), not_a_number), Array(std::ssize(parameters))};
  for (const Setting& member : search.members()) {
    const std::string& label = member.value().key;
    const std::optional<Parameter> parameter =
        member.blame([&] { return find_parameter(label, grid, settings, kind); });
    if (!parameter) continue;
    const Index mu = std::ranges::find(parameters, *parameter) - parameters.begin();
    if (mu == std::ssize(parameters))
      member.refuse(in_quotes(label) + " is not in estimate; the two must name the same parameters");
    if (!std::isnan(box.low[mu])) member.refuse("is given twice");
    const auto [low, high] = read_bounds(member, *parameter, label);
    box.low[mu] = low * grid.parameter_scales[mu];
    box.high[mu] = high * grid.parameter_scales[mu];
  }
  for (Index mu = 0; mu < box.low.size(); ++mu) {
    if (std::isnan(box.low[mu]))
      search.refuse(
          fmt::format("has no bounds for {}, which is estimated", in_quotes(grid.parameter_labels[mu])));
  }
  const Point farthest = with_values(parameters, grid.extreme(), box.low.abs().max(box.high.abs()));
  search.blame([&] { check_reach(kind, *grid.problem.shape, farthest.form, farthest.placement); });
  return box;
}

void read_simulation(Grid& grid, const GridSettings& settings, const ShapeKind& kind) {
  const Setting* trials = settings.find("trials");
  if (trials == nullptr) {
    if (settings.find("search") != nullptr) grid.simulation = {read_search(grid, settings, kind)};
    return;
  }
  grid.simulation = {read_search(grid, settings, kind), trials->whole_number(1, most_trials)};
  if (const Setting* seed = settings.find("seed"))
    grid.simulation.seed = seed->whole_number(0, (int64_t{1} << 53U) - 1);
  const Setting& photons = settings.require("photons", "trials needs the number of photons in one exposure");
  if (grid.extreme().photons > most_simulated_photons)
    photons.refuse(fmt::format("is past the limit of {:g} for trials", most_simulated_photons));
  if (std::ranges::none_of(grid.problem.measurements, [](const MeasurementPointer& one) {
        return dynamic_cast<const Counter*>(one.get()) != nullptr;
      })) {
    trials->refuse("needs a finite measurement, such as zernike:1-3 or camera");
  }
}

}  // namespace subray
