// The tables under `apertures` and `spiders`. Each number may be a formula in the named parameters.
#pragma once

#include <functional>

#include "keys/settings.hpp"
#include "math/region.hpp"

namespace subray {

// Appends regions. Throws InputError if the numbers make no sense at this point.
using RegionMaker = std::function<void(const ParameterSet&, std::vector<Region>&)>;

// These add the named parameters that they use to `used`. They throw InputError.
RegionMaker read_opening(const Setting& table, const Settings& outer, Keys& used);
RegionMaker read_spiders(const Setting& table, const Settings& outer, Keys& used);

}  // namespace subray
