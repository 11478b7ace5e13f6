// Numbers as people type them: 2mas, 30deg, pi/4, 14%, 550 nm.
#pragma once

#include <optional>

#include "keys/key.hpp"

namespace subray {

struct Unit {
  std::string_view name;
  Quantity quantity;  // length or angle
  double size;        // in metres or radians
  std::string_view other_names;
};

// Null if there is none of this name.
const Unit* find_unit(std::string_view typed);
// `why` says why the other quantity will not do. Throws InputError.
const Unit& require_unit(std::string_view typed, Quantity wanted, const Setting& setting,
                         std::string_view why);

struct TypedNumber {
  double value;
  std::string suffix;  // what follows it: nothing, %, a unit, or the rest of a formula
};

// Returns nullopt unless it begins with a number, or a multiple or fraction of pi.
std::optional<TypedNumber> typed_number(const Setting& setting);

// A length that must have its unit. Throws InputError.
double read_metres(const Setting& setting, std::string_view example);

// Without the last digit's rounding, so that 550 nm is 5.5e-07.
double short_decimal(double number);

}  // namespace subray
