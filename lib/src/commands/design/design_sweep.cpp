#include "commands/design/design_sweep.hpp"

#include <fmt/format.h>

#include "base/words.hpp"
#include "config/key_table.hpp"
#include "config/read.hpp"
#include "information/nagaoka.hpp"

namespace subray {
namespace {

// `Table` is Value, or const Value.
template <class Table>
std::vector<Table*> grid_tables(Table& keys, bool is_sweep) {
  if (!is_sweep) return {&keys};
  std::vector<Table*> tables;
  for (Table& member : keys.items) {
    if (lower_case(member.key) != "grid") continue;
    if (member.type == Value::Type::table) tables.push_back(&member);
    for (Table& item : member.items) {
      if (member.type == Value::Type::list && item.type == Value::Type::table) tables.push_back(&item);
    }
  }
  return tables;
}

// With the top of a sweep file first.
template <class Table>
std::vector<Table*> all_tables(Table& keys, bool is_sweep) {
  std::vector<Table*> tables = grid_tables(keys, is_sweep);
  if (is_sweep) tables.insert(tables.begin(), &keys);
  return tables;
}

const Value* member_for(const Value& table, const Key& key) {
  const auto found =
      std::ranges::find(table.items, key.name, [](const Value& member) { return lower_case(member.key); });
  return found != table.items.end() ? &*found : nullptr;
}

// A design drops these, so that one sweep file can both design a sorter and measure with it.
bool names_measurement(const Value& member, bool keeps_camera) {
  const std::string name = lower_case(member.key);
  return name == measure_key.name || name == instruments_key.name ||
         std::ranges::any_of(measurement_kinds(), [&](const MeasurementKind& kind) {
           return find_key(kind.keys, name) != nullptr && !(keeps_camera && kind.name == "camera");
         });
}

// Why a key that the design keeps has no part in it. Empty if it has one.
std::string_view unused_by(DesignGoal goal, const std::string& name) {
  constexpr auto results = std::to_array<std::string_view>(
      {"trials", "eigenvalues", "probabilities", "precision", "rate", "magnitude", "fisher_spectra"});
  constexpr auto estimates = std::to_array<std::string_view>({"estimate", "nuisance", "weights", "nagaoka"});
  if (std::ranges::count(results, name) > 0) return "has no part in the design";
  if (goal == DesignGoal::detection)
    return std::ranges::count(estimates, name) > 0 ? "has no part in the design, whose goal is detection"
                                                   : "";
  return name == versus_key.name ? "has no part in the design, whose goal is estimation; set the goal to "
                                   "detection to design for it"
                                 : "";
}

}  // namespace

DesignGoal design_goal(std::string_view name) {
  if (name == "estimation") return DesignGoal::estimation;
  if (name == "detection") return DesignGoal::detection;
  throw InputError(fmt::format("goal: must be estimation or detection, not {}", in_quotes(name)));
}

DesignSweep::DesignSweep(Value keys, Inputs& inputs, DesignGoal goal)
    : keys_(std::move(keys)), inputs_(&inputs), goal_(goal) {
  if (goal == DesignGoal::detection && !all_grids_have(versus_key))
    throw InputError("goal: detection needs versus in every grid, as in versus = { size = 0 }");
  if (goal != DesignGoal::automatic) return;
  const bool estimates = any_grid_has(estimate_key) || any_grid_has(search_key) || any_grid_has(weights_key);
  goal_ = all_grids_have(versus_key) && !estimates ? DesignGoal::detection : DesignGoal::estimation;
}

bool DesignSweep::all_grids_have(const Key& key) const {
  return member_for(keys_, key) != nullptr ||
         std::ranges::all_of(grid_tables(keys_, is_sweep()),
                             [&](const Value* table) { return member_for(*table, key) != nullptr; });
}

bool DesignSweep::any_grid_has(const Key& key) const {
  return std::ranges::any_of(all_tables(keys_, is_sweep()),
                             [&](const Value* table) { return member_for(*table, key) != nullptr; });
}

bool DesignSweep::asks_for_nagaoka() const {
  return std::ranges::any_of(all_tables(keys_, is_sweep()), [&](const Value* table) {
    const Value* member = member_for(*table, nagaoka_key);
    return member != nullptr && Setting(*member, member->key, inputs_->sweep_name()).flag();
  });
}

std::vector<std::string> DesignSweep::warnings(bool uses_camera) const {
  std::vector<std::string> warnings;
  for (const Value* table : all_tables(keys_, is_sweep())) {
    for (const Value& member : table->items) {
      const std::string name = lower_case(member.key);
      const std::string_view words =
          names_measurement(member, uses_camera) ? "has no part in the design" : unused_by(goal_, name);
      if (!words.empty()) warnings.push_back(Setting(member, name, inputs_->sweep_name()).located(words));
    }
  }
  return warnings;
}

std::vector<Grid> DesignSweep::grids_with(const std::vector<std::string>& labels) const {
  Value keys = keys_;
  const auto drop = [&](Value& table) {
    std::erase_if(table.items, [&](const Value& member) {
      // Direct imaging cannot be combined with those of a detection.
      const std::string name = lower_case(member.key);
      return names_measurement(member, labels[0] == "camera") ||
             (labels[0] == "direct" && goal_ == DesignGoal::estimation &&
              (name == versus_key.name || name == "error_probability"));
    });
  };
  if (is_sweep()) drop(keys);
  for (Value* table : grid_tables(keys, is_sweep())) {
    drop(*table);
    Value list{.type = Value::Type::list, .key = std::string(measure_key.name), .line = table->line};
    for (const std::string& label : labels)
      list.items.push_back({.type = Value::Type::text, .text = label, .line = table->line});
    table->items.push_back(std::move(list));
  }
  return is_sweep() ? read_sweep(keys, *inputs_, Purpose::design).grids
                    : std::vector{read_grid(keys, *inputs_, Purpose::design)};
}

std::vector<Grid> DesignSweep::measured_by(const std::string& label) const { return grids_with({label}); }

std::vector<Grid> DesignSweep::measured_by_camera(const std::string& sorter) const {
  const bool has_camera = all_grids_have(*find_key(grid_keys(), "pixel"));
  std::vector<Grid> grids = grids_with({has_camera ? "camera" : "direct", sorter});
  for (Grid& grid : grids) grid.problem.measurements.pop_back();
  return grids;
}

}  // namespace subray
