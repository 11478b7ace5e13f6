#include "api/fit_keys.hpp"

#include <fmt/ranges.h>

#include "base/words.hpp"
#include "config/grid_reader.hpp"
#include "measure/sorter.hpp"

namespace subray {
namespace {

void add_setting(Value& table, std::string key, Value value) {
  table.items.emplace_back(std::move(value)).key = std::move(key);
}

// A searched parameter needs no value of its own, so it gets one of its bounds.
void add_searched_values(Value& arguments) {
  const Value* given = arguments.find("search");
  if (given == nullptr)
    throw InputError("search is missing; bound each parameter to estimate, as in search.size=0,1");
  const Value search = *given;
  for (const Setting& member : Setting(search, "search", "").members()) {
    const std::string& name = member.value().key;
    const std::vector<Setting> ends = member.items();
    const std::string key = lower_case(name) == "a1" ? "size" : lower_case(name);
    if (ends.empty() || key == "a2") continue;
    const Value first{.number = ends[0].number()};
    if (find_key(grid_keys(), key) != nullptr) {
      if ((key == "size" || key == "inner") && arguments.find(key) == nullptr)
        add_setting(arguments, key, first);
    } else if (arguments.find("brightness") != nullptr || arguments.find("radius") != nullptr) {
      if (arguments.find("parameters") == nullptr)
        add_setting(arguments, "parameters", {.type = Value::Type::table});
      Value& named = *const_cast<Value*>(arguments.find("parameters"));
      if (std::ranges::count(named.items, name, &Value::key) == 0)
        add_setting(named, name, {.number = (ends[0].number() + ends.back().number()) / 2});
    }
  }
}

}  // namespace

Measured read_measured(const Value& arguments) {
  Measured measured;
  if (const Value* given = arguments.find("remainder"))
    measured.remainder = Setting(*given, "remainder", "").flag();
  const Value* measure = arguments.find("measure");
  if (measure == nullptr) return measured;
  const std::string label = lower_case(trim(measure->items.empty() ? measure->text : measure->items[0].text));
  measured.fixed_modes = label.starts_with("modes");
  if (const size_t colon = label.find(':'); label.starts_with("zernike") && colon != label.npos)
    measured.modes =
        Setting(*measure, "measure", "").blame([&] { return noll_numbers(label.substr(colon + 1)); });
  return measured;
}

Grid read_fit_grid(Value arguments, const CountsTable& table, Inputs& inputs) {
  for (const char* key : {"trials", "seed"}) {
    if (arguments.find(key) != nullptr)
      throw InputError(fmt::format("{}: belongs to a simulation, not to a fit", key));
  }
  add_searched_values(arguments);
  if (arguments.find("measure") == nullptr) {
    add_setting(arguments, "measure",
                {.type = Value::Type::text, .text = fmt::format("zernike:{}", fmt::join(table.modes, ","))});
  }
  if (const Value* given = arguments.find("remainder"); given == nullptr) {
    add_setting(arguments, "remainder", {.type = Value::Type::flag, .number = table.has_rest ? 1.0 : 0.0});
  } else if (Setting(*given, "remainder", "").flag() != table.has_rest) {
    throw InputError(fmt::format("remainder: does not agree with the counts, which have {} column rest",
                                 table.has_rest ? "a" : "no"));
  }
  if (!table.has_rest && arguments.find("photons") == nullptr) {
    throw InputError(
        "photons is missing; without a column rest the counts are Poisson, and the fit needs the photons of "
        "one exposure");
  }
  return read_point(arguments, inputs, true);
}

std::vector<Index> outcome_columns(const Grid& grid, const CountsTable& table) {
  const auto* sorter = grid.problem.measurements.size() == 1
                           ? dynamic_cast<const Sorter*>(grid.problem.measurements[0].get())
                           : nullptr;
  if (sorter == nullptr || sorter->outputs().family == SorterOutputs::named)
    throw InputError("measure: a fit takes one sorter, zernike:LIST or modes:FILE.h5");
  std::vector<Index> numbers = sorter->outputs().numbers, columns;
  for (const Index number : numbers)
    columns.push_back(std::ranges::lower_bound(table.modes, number) - table.modes.begin());
  std::ranges::sort(numbers);
  if (numbers != table.modes) {
    throw InputError(
        fmt::format("measure: {} has {} modes, which are not the {} that the counts have columns for",
                    in_quotes(grid.measurement_labels[0]), numbers.size(), table.modes.size()));
  }
  if (table.has_rest) columns.push_back(std::ssize(numbers));
  return columns;
}

}  // namespace subray
