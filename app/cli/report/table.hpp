#pragma once

#include <string>
#include <vector>

namespace subray {

using Table = std::vector<std::vector<std::string>>;

// In columns: the first flush left, the others flush right.
std::string aligned(const Table& table);

}  // namespace subray
