#pragma once

#include <string>

#include "keys/axis_values.hpp"
#include "keys/parameter_set.hpp"

namespace subray {

struct Axis {
  const Key* key;
  std::string units;
  AxisValues values;
  double scale = 1;  // takes its unit to that of a point

  std::string_view name() const { return key->name; }
  void set(ParameterSet& point, double value) const { point.set(*key, value * scale); }
};

}  // namespace subray
