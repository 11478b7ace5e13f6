// What may be asked of a shape: its name, its parameters and its limits.
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "math/numbers.hpp"
#include "source/shape_table.hpp"
#include "source/source.hpp"

namespace subray {
namespace {

// In the order of Parameter::Kind.
constexpr auto parameter_names = std::to_array<std::string_view>(
    {"size", "eccentricity", "a1", "a2", "angle", "x0", "y0", "inner", "fraction"});

constexpr double largest_offset = 200;

}  // namespace

const ShapeKind& find_shape_kind(std::string_view name) {
  std::vector<std::string> known;
  for (const ShapeKind& kind : shape_kinds()) {
    if (kind.name == lower_case(name)) return kind;
    known.emplace_back(kind.name);
  }
  throw InputError(unknown_word("shape", name, known));
}

bool is_parameter_name(std::string_view name) {
  return std::ranges::count(parameter_names, lower_case(name)) > 0;
}

std::optional<Parameter> built_in_parameter(std::string_view label, const ShapeKind& kind,
                                            std::vector<std::string> other_names) {
  const auto* name = std::ranges::find(parameter_names, lower_case(label));
  if (name == parameter_names.end()) {
    other_names.insert(other_names.end(), parameter_names.begin(), parameter_names.end());
    throw InputError(unknown_word("parameter", label, other_names));
  }
  const bool flat = kind.name == "line" || kind.name == "pair";
  if (*name == "a2" ? flat : !kind.takes(*name)) return std::nullopt;
  return Parameter{static_cast<Parameter::Kind>(name - parameter_names.begin())};
}

void append_parameter(Parameters& parameters, const Parameter& parameter, std::string_view label) {
  if (std::ranges::count(parameters, parameter) > 0) throw InputError(in_quotes(label) + " is listed twice");
  parameters.push_back(parameter);
  const auto has = [&](Parameter::Kind which) {
    return std::ranges::count(parameters, which, &Parameter::kind) > 0;
  };
  if ((has(Parameter::size) || has(Parameter::eccentricity)) && (has(Parameter::a1) || has(Parameter::a2))) {
    throw InputError("takes size and eccentricity, or a1 and a2, but not both kinds");
  }
}

void check_reach(const ShapeKind& kind, const Shape& shape, const Form& form, const Placement& placement) {
  const double slack = 1 + 8 * epsilon, reach = Source{shape, form, {}}.reach();
  if (kind.limited_by_size && std::max(form.size, reach) > largest_size * slack) {
    throw InputError(fmt::format("{:g} lambda/R is past the limit of {:g} for a {}",
                                 std::max(form.size, reach), largest_size, kind.name));
  }
  if (!kind.limited_by_size && !(reach <= largest_reach * slack)) {
    throw InputError(
        fmt::format("with size {:g} lambda/R and eccentricity {} the {} reaches {:.6g} from its centre, past "
                    "the limit of {:g}",
                    form.size, form.eccentricity, kind.name, reach, largest_reach));
  }
  if (!(std::abs(placement.x0) <= largest_offset && std::abs(placement.y0) <= largest_offset)) {
    throw InputError(fmt::format("is past the limit of {} lambda/R from the axis", largest_offset));
  }
}

}  // namespace subray
