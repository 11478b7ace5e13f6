// The Nagaoka-Hayashi bound on the weighted mean of crb/qcrb, for any measurement of one photon at a time.
#pragma once

#include "information/problem.hpp"

namespace subray {

inline constexpr Key nagaoka_key{.name = "nagaoka",
                                 .kind = Key::Kind::flag,
                                 .help = "adds the least mean of crb/qcrb that one measurement can reach"};

// Both throw PointError, and do so quickly past the limits. The value is certified from below, and holds
// 1e-4.
double nagaoka_bound(const Problem& problem, const Aperture& aperture, const ParameterSet& point);
Plan plan_nagaoka_bound(const Problem& problem, const Aperture& aperture, const ParameterSet& point);

}  // namespace subray
