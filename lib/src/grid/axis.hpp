#pragma once

#include <string>

#include "keys/axis_values.hpp"
#include "keys/units.hpp"

namespace subray {

struct Axis {
  const Key* key;
  std::string units;
  AxisValues values;

  std::string_view name() const { return key->name; }
  // The point must know its units already.
  void set(ParameterSet& point, double value) const { point.set(*key, value * unit_scale(*key, point)); }
};

}  // namespace subray
