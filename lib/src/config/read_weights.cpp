// How much each parameter and each point counts in the mean of crb/qcrb.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/words.hpp"
#include "config/grid_reader.hpp"
#include "information/nagaoka.hpp"

namespace subray {
namespace {

constexpr Interval weight_limits{0, 1e100};

Vector parameter_weights(const Grid& grid, const Setting& table) {
  const Parameters& parameters = grid.problem.parameters;
  Vector weights = Vector::Ones(std::ssize(parameters));
  std::vector<bool> seen(parameters.size());
  for (const Setting& member : table.members()) {
    const std::string& label = member.value().key;
    Index mu = std::ranges::find(grid.parameter_labels, label) - grid.parameter_labels.begin();
    if (mu == weights.size())
      mu = std::ranges::find(parameters, member.blame([&] { return grid.find_parameter(label); })) -
           parameters.begin();
    if (mu == weights.size())
      member.refuse(fmt::format("{} is not in estimate, so it has no weight", in_quotes(label)));
    if (seen[mu]) member.refuse("is given twice");
    seen[mu] = true;
    weights[mu] = weight_limits.read(member);
  }
  if (weights.isZero(0)) table.refuse("are all 0; at least one parameter must count");
  return weights;
}

void append_weights(std::vector<double>& weights, const Setting& given) {
  if (!given.is(Value::Type::list)) return weights.push_back(weight_limits.read(given));
  for (const Setting& item : given.numbered_items()) append_weights(weights, item);
}

}  // namespace

void read_weights(Grid& grid, const Settings& settings) {
  const bool designs = settings.context().purpose == Purpose::design;
  if (const Setting* given = settings.find(weights_key)) {
    grid.problem.weights = parameter_weights(grid, *given);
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
