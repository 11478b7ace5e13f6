// The second hypothesis of a grid, as changes to its source.
#pragma once

#include "information/problem.hpp"
#include "keys/units.hpp"

namespace subray {

inline constexpr Key versus_key{.name = "versus",
                                .kind = Key::Kind::structure,
                                .help = "a second hypothesis, as changes to the source; here versus.size=0"};

struct Alternative {
  ParameterSet at(ParameterSet point) const {
    for (const auto& [key, value] : changes.entries()) point.set(*key, value * unit_scale(*key, point));
    return point;
  }

  Parameters changed() const {
    Parameters keys;
    for (const auto& entry : changes.entries()) keys.push_back(entry.key);
    return keys;
  }

  Problem problem;
  ParameterSet changes;  // in the grid's units
};

}  // namespace subray
