#include "sweep/grid_reader.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/words.hpp"
#include "sweep/units.hpp"

namespace subray {
namespace {

constexpr int most_stored_values = 1'000'000;

std::string read_group(const GridSettings& settings, const ShapeKind& kind) {
  const Setting* given = settings.find("name");
  if (given == nullptr) return std::string(kind.name);
  const std::string name = given->text();
  const auto unfit = [](char c) { return c == '/' || c == 0x7f || static_cast<unsigned char>(c) < 0x20; };
  if (name.empty() || name.size() > 200 || name == "." || name == ".." || std::ranges::any_of(name, unfit)) {
    given->refuse(
        in_quotes(name) +
        " cannot name an HDF5 group: use 1 to 200 bytes, with no / or control character, and not . or ..");
  }
  return settings.find("shape")->is(Value::Type::list) ? fmt::format("{}/{}", name, kind.name) : name;
}

Grid read_grid(const GridSettings& settings, const ShapeKind& kind, Inputs& inputs, UsedValues& used) {
  Grid grid;
  grid.shape_name = kind.name;
  grid.group = read_group(settings, kind);
  if (const Setting* given = settings.find("tolerance"))
    grid.problem.tolerance = find_key("tolerance")->interval.read(*given);
  for (auto [key, count] : {std::pair("eigenvalues", &grid.problem.eigenvalue_count),
                            std::pair("probabilities", &grid.problem.probability_count)}) {
    if (const Setting* given = settings.find(key))
      *count = static_cast<int>(given->whole_number(0, most_stored_values));
  }
  if (!kind.needed_key.empty())
    settings.require(kind.needed_key, fmt::format("the shape {} needs it", kind.name));
  grid.unit = read_length_unit(settings);
  read_axes(grid, settings, kind);
  read_source(grid, settings, kind, inputs);
  read_estimate(grid, settings, kind, used);
  check_formulas(grid, settings);
  read_instrument(grid, settings, inputs);
  read_simulation(grid, settings, kind);

  std::string meaning = fmt::format("{}\n{}\n", grid.group, kind.name);
  for (const auto& [key, setting] : settings.all()) {
    if (key != "shape" && key != "name") meaning += fmt::format("{}={}\n", key, setting.value().canonical());
  }
  // The order of search can set that of the parameters.
  if (settings.find("search") != nullptr)
    meaning += fmt::format("{}\n", fmt::join(grid.parameter_labels, ","));
  if (grid.corrected_input) meaning += "corrected input\n";
  grid.canonical = sha256(meaning);
  return grid;
}

}  // namespace

std::map<std::string_view, Setting> GridSettings::named(const Setting& table, bool top) {
  std::map<std::string_view, Setting> given;
  for (const Setting& member : table.members()) {
    const std::string& name = member.value().key;
    if (top && lower_case(name) == "grid") continue;
    const Key* key = find_key(name);
    if (key == nullptr) member.refuse(unknown_key(name));
    if (!given.emplace(key->name, member).second) member.refuse("is given twice");
  }
  return given;
}

const Setting* GridSettings::find(std::string_view key) const {
  const auto found = given_.find(key);
  return found == given_.end() ? nullptr : &found->second;
}

const Setting& GridSettings::require(std::string_view key, std::string_view why) const {
  const Setting* setting = find(key);
  if (setting == nullptr) table_.refuse(fmt::format("{} is missing; {}", key, why));
  return *setting;
}

std::vector<Grid> read_grids(const Setting& table, const std::map<std::string_view, Setting>& defaults,
                             Inputs& inputs, UsedValues& used, bool for_fit) {
  const std::map<std::string_view, Setting> own = GridSettings::named(table, false);
  std::map<std::string_view, Setting> merged = own;
  merged.insert(defaults.begin(), defaults.end());
  const GridSettings all(table, merged);
  const Setting& shapes = all.require("shape", "every grid needs one, such as shape = \"disk\"");
  if (shapes.items().empty()) shapes.refuse("the list is empty; it needs at least one shape");

  // What a key lacks in order to apply, whatever the shape.
  const auto lacking = [&, camera = lists_camera(all.find("measure"))](std::string_view key) -> const char* {
    if (key.starts_with("pixel") && !camera) return "applies only to a camera; add \"camera\" to measure";
    if ((key == "search" || key == "seed") && all.find("trials") == nullptr && !for_fit)
      return "applies only with trials, or to subray fit";
    return nullptr;
  };
  std::vector<Grid> grids;
  for (const Setting& shape : shapes.items()) {
    const ShapeKind& kind = *shape.blame([name = shape.text()] { return &find_shape_kind(name); });
    if (std::ranges::count(grids, kind.name, &Grid::shape_name) > 0)
      shape.refuse(in_quotes(kind.name) + " is listed twice");
    std::map<std::string_view, Setting> holding = merged;
    std::erase_if(holding, [&](const auto& entry) {
      return !kind.takes(entry.first) || lacking(entry.first) != nullptr;
    });
    std::vector<std::string> dropped;
    if (holding.contains("parameters") && !holding.contains("brightness") && !holding.contains("radius")) {
      for (const Value& member : holding.at("parameters").value().items) dropped.push_back(member.key);
      holding.erase("parameters");
    }
    for (const auto& [key, setting] : holding) {
      used.insert(&setting.value());
      if (const auto overridden = defaults.find(key); overridden != defaults.end())
        used.insert(&overridden->second.value());
    }
    grids.push_back(read_grid({table, std::move(holding), std::move(dropped)}, kind, inputs, used));
  }

  const std::string subject =
      grids.size() == 1 ? "the shape " + grids[0].shape_name : "any of this grid's shapes";
  for (const auto& [key, setting] : own) {
    if (const char* rule = lacking(key)) setting.refuse(rule);
    if (!used.contains(&setting.value()))
      setting.refuse("does not apply to " + subject + (key == "parameters" ? " without a formula" : ""));
    if (key != "estimate" && key != "search") continue;
    for (const Setting& item : key == "search" ? setting.members() : setting.items()) {
      if (!used.contains(&item.value()))
        item.refuse(in_quotes(key == "search" ? item.value().key : item.text()) + " is not a parameter of " +
                    subject);
    }
  }
  return grids;
}

}  // namespace subray
