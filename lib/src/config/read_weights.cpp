// How much each parameter and each point counts in the mean of crb/qcrb.
#include <fmt/format.h>

#include "base/words.hpp"
#include "config/grid_reader.hpp"
#include "information/nagaoka.hpp"

namespace subray {
namespace {

void read_parameter_weights(Grid& grid, const Setting& table, const Settings& settings) {
  const Parameters& parameters = grid.problem.parameters;
  auto& weights = grid.problem.weights;
  Keys used;
  for (const Setting& member : table.members()) {
    const std::string& label = member.value().key;
    Index mu = std::ranges::find(grid.parameter_labels, label) - grid.parameter_labels.begin();
    if (mu == std::ssize(parameters))
      mu = std::ranges::find(parameters, member.blame([&] { return grid.find_parameter(label); })) -
           parameters.begin();
    if (mu == std::ssize(parameters))
      member.refuse(fmt::format("{} is not in estimate, so it has no weight", in_quotes(label)));
    if (std::ranges::count(weights, mu, &std::pair<Index, Number>::first) > 0)
      member.refuse("is given twice");
    weights.emplace_back(mu, Number(member, weights_key, settings, used));
  }
  // Formulas that are wrong at the grid's two ends are refused; any others fail their own points.
  for (const ParameterSet& point : {grid.base, grid.extreme()}) {
    const auto positive_weight = [&](const auto& weight) { return weight.second(point) > 0; };
    if (std::ranges::count_if(weights, positive_weight) == 0 && weights.size() == parameters.size())
      table.refuse("are all 0; at least one parameter must count");
  }
}

void append_weights(std::vector<double>& weights, const Setting& given) {
  if (!given.is(Value::Type::list)) return weights.push_back(weights_key.limits.read(given));
  for (const Setting& item : given.numbered_items()) append_weights(weights, item);
}

}  // namespace

void read_weights(Grid& grid, const Settings& settings) {
  const bool designs = settings.context().purpose == Purpose::design;
  if (const Setting* given = settings.find(weights_key)) {
    read_parameter_weights(grid, *given, settings);
    if (!designs && !settings.flag(nagaoka_key))
      settings.warn(*given, "is ignored here, since only nagaoka and subray design use it");
  }
  const Setting* given = settings.find(point_weights_key);
  if (given == nullptr) return;
  append_weights(grid.point_weights, *given);
  if (grid.point_weights.size() != 1 && std::ssize(grid.point_weights) != grid.points)
    given->refuse(fmt::format("has {}, but the grid has {}; give one for each point, or one for all",
                              counted(std::ssize(grid.point_weights), "number"),
                              counted(grid.points, "point")));
  if (std::ranges::max(grid.point_weights) == 0) given->refuse("are all 0; at least one point must count");
  if (!designs) settings.warn(*given, "is ignored here, since only subray design uses it");
}

}  // namespace subray
