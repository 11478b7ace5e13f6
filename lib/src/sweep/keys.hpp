// Every key of a grid, declared once. Parsing, validation, help and the result's axes follow from this table.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "fisher/problem.hpp"
#include "math/numbers.hpp"
#include "sweep/value.hpp"

namespace subray {

// The values that a number may take.
struct Interval {
  double least = -infinity, most = infinity;
  bool without_least = false, without_most = false;

  // The setting's number, if it is one of them.
  double read(const Setting& setting) const;
};

enum class Quantity { pure, length, angle };

// What the grid needs to know of a key that takes a number, a list or a range.
struct AxisRole {
  double& (*slot)(Point&) = nullptr;
  Quantity quantity = Quantity::pure;
  bool in_eigenproblem = false;
  bool stored_by_default = false;
};

struct Key {
  enum class Takes { axis, single, text, names, structure };

  std::string_view name;
  Takes takes;
  std::string_view help;
  Interval interval = {};
  AxisRole axis = {};
};

std::span<const Key> grid_keys();

// In any letter case. Null if there is none.
const Key* find_key(std::string_view name);

// The message for a key that does not exist, with the nearest that does.
std::string unknown_key(std::string_view name);

// A line for each key, and one for the shapes.
std::string key_help();

}  // namespace subray
