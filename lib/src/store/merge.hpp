// Whether shards make a whole.
#pragma once

#include "store/layout.hpp"

namespace subray {

// Takes the parts that do not exist off the list, and gives them. A job that died leaves no file, and the
// others can tell which shard that was.
std::vector<std::string> take_absent_parts(std::vector<std::string>& parts);

// What keeps the parts from making a whole, if anything. Throws InputError if there are none, or if they do
// not belong together.
std::string shortfall(const std::vector<std::string>& parts, const Path& output);

// The first of the parts with the most datasets. Those of an earlier release may lack some.
std::string newest_part(const std::vector<std::string>& parts);

}  // namespace subray
