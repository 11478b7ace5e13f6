// Numbers as people type them: 2mas, 30deg, pi/4, 14%, 550 nm.
#pragma once

#include <optional>

#include "keys/key.hpp"

namespace subray {

struct Unit {
  std::string_view name;
  Quantity quantity;  // length, angle or phase
  double size;        // in metres or radians
  std::string_view other_names;
};

// Null if there is none of this name.
const Unit* find_unit(std::string_view typed);
// The same, or waves, which only a phase can be in.
const Unit* find_unit_or_waves(std::string_view typed);
// `why` says why the other quantity will not do. Throws InputError.
const Unit& require_unit(std::string_view typed, Quantity wanted, const Setting& setting,
                         std::string_view why);

struct TypedNumber {
  double value;
  std::string suffix;  // what follows it: nothing, %, a unit, or the rest of a formula
};

// Returns nullopt unless it begins with a number, or a multiple or fraction of pi.
std::optional<TypedNumber> typed_number(const Setting& setting);

// Whether people turn things by this unit, as they do by deg, rad and mrad but not by mas.
bool may_turn(const Unit& unit);

// A unit that was written on a number, a list or a range.
struct WrittenUnit {
  const Unit* unit;  // of the first value that has one
  Setting setting;   // that value
  double largest;    // the largest magnitude among the values with such a unit, in metres or radians
};

// Returns nullopt if no value has a unit.
std::optional<WrittenUnit> written_unit(const Setting& setting);

// What such values measure where no key says so, as in `parameters`: a named_length, an angle that turns
// something, or a phase. `grid_unit` is null if the grid's lengths are in λ/R.
Quantity written_quantity(const WrittenUnit& written, const Unit* grid_unit);

// A length that must have its unit. Throws InputError.
double read_metres(const Setting& setting, std::string_view example);

// Without the last digit's rounding, so that 550 nm is 5.5e-07.
double short_decimal(double number);

// In radians, from two lengths in metres. A path gives the same digits as its number of waves would.
double phase_of_path(double path, double wavelength);

}  // namespace subray
