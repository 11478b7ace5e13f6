#pragma once

#include "keys/key.hpp"

namespace subray {

inline constexpr Key inner_key{.name = "inner",
                               .kind = Key::Kind::axis,
                               .help = "inner radius of the unit ring",
                               .limits = below_one,
                               .stage = Stage::source,
                               .required = true,
                               .estimable = true,
                               .squared = true};

}  // namespace subray
