// The sweep file as a whole.
#include <fmt/format.h>

#include "base/words.hpp"
#include "config/grid_reader.hpp"

namespace subray {
namespace {

constexpr size_t max_grids = 10'000;

void claim_group(std::set<std::string>& groups, const std::string& group, const Setting& table) {
  const auto inside = groups.lower_bound(group + "/");
  const bool has_children = inside != groups.end() && inside->starts_with(group + "/");
  const std::string parent = group.substr(0, group.find('/'));
  if (has_children || groups.contains(parent) || !groups.insert(group).second) {
    table.refuse(fmt::format("two grids would write the group {}; give each its own name",
                             in_quotes(groups.contains(parent) ? parent : group)));
  }
}

}  // namespace

Sweep read_sweep(Inputs& inputs) {
  return read_sweep(parse_toml(inputs.sweep_text(), inputs.sweep_name()), inputs, Purpose::bounds);
}

Sweep read_sweep(const Value& root, Inputs& inputs, Purpose purpose) {
  const std::string& file = inputs.sweep_name();
  const Setting top(root, "", file);
  const auto defaults = given_keys(top, grid_keys(), "grid");

  Sweep sweep;
  UsedValues used;
  std::set<std::string> groups;
  std::string meaning;
  for (const Value& member : root.items) {
    if (lower_case(member.key) != "grid") continue;
    for (const Setting& item : Setting(member, "grid", file).items()) {
      if (!item.is(Value::Type::table))
        item.refuse("must be a table; begin each grid with the line [[grid]]");
      const Setting table(item.value(), "", file);
      for (Grid& grid : read_grids(table, defaults, inputs, used, purpose)) {
        claim_group(groups, grid.group, table);
        grid.first = sweep.points;
        sweep.points += grid.points;
        if (sweep.points > max_points)
          table.refuse(fmt::format("with this grid the sweep has more points than the limit of {} (10^8)",
                                   max_points));
        if (groups.size() > max_grids)
          table.refuse(fmt::format("the sweep has more grids than the limit of {}", max_grids));
        meaning += grid.canonical;
        sweep.grids.push_back(std::move(grid));
      }
    }
  }
  if (sweep.grids.empty())
    throw InputError(file + ": the sweep has no grid; begin each with the line [[grid]]");
  for (const auto& [key, setting] : defaults) {
    if (!used.contains(&setting.value())) setting.refuse("does not apply to any grid of this sweep");
  }
  sweep.text = inputs.sweep_text();
  sweep.input_hashes = inputs.hashes();
  sweep.identity = sha256(meaning + sweep.input_hashes);
  return sweep;
}

}  // namespace subray
