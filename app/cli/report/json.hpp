// JSON text. Infinity is written 1e999, which is valid JSON and reads as infinity; NaN is null.
#pragma once

#include <span>
#include <string>
#include <vector>

namespace subray::json {

std::string number(double value);
std::string text(std::string_view value);
std::string list(const std::vector<std::string>& items);
std::string texts(const std::vector<std::string>& values);
// Nested lists, the last extent innermost.
std::string array(std::span<const double> values, std::span<const int64_t> extents);

using Members = std::vector<std::pair<std::string, std::string>>;
std::string object(const Members& members, bool line_each = false);

}  // namespace subray::json
