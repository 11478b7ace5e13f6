#pragma once

#include "keys/key.hpp"

namespace subray {

inline constexpr Key inner_key{.name = "inner",
                               .kind = Key::Kind::axis,
                               .help = "inner radius of the unit ring; 1 makes it infinitely thin",
                               .limits = {0, 1},
                               .stage = Stage::source,
                               .required = true,
                               .estimable = true,
                               .squared = true};

}  // namespace subray
