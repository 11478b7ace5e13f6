#pragma once

#include <functional>
#include <vector>

namespace subray {

// The places in (0, 1) where one of several smooth functions changes sign, ascending. It also looks into each
// dip towards 0, so that two crossings closer than its samples are found.
std::vector<double> sign_changes(const std::function<const std::vector<double>&(double)>& functions);

}  // namespace subray
