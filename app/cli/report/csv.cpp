#include "report/csv.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "base/words.hpp"

namespace subray::csv {

void append_number(std::string& line, double value) {
  if (std::isnan(value)) return;
  std::array<char, 32> digits{};
  // Many leading zeros would use up the digits that pandas' default reader looks at.
  const bool small = value != 0 && std::abs(value) < 0.01;
  line.append(digits.data(),
              small ? std::to_chars(digits.begin(), digits.end(), value, std::chars_format::scientific).ptr
                    : std::to_chars(digits.begin(), digits.end(), value).ptr);
}

std::string text(std::string_view value) {
  const std::string_view start = trim(value);
  const auto begins = [&](std::string_view mark) { return start.starts_with(mark); };
  const bool number = value.find_first_not_of("0123456789+-.eE") == value.npos && parse_number(value);
  const bool formula =
      !number && std::ranges::any_of(
                     std::to_array<std::string_view>({"=", "+", "-", "@", "＝", "＋", "－", "＠"}), begins);
  std::string cell = formula || value.starts_with('\t') || value.starts_with('\r') ? "'" : "";
  if (value.find_first_of(",;\"\t\r\n") == value.npos) return cell.append(value);
  for (const char c : value) cell.append(c == '"' ? 2 : 1, c);
  return '"' + cell + '"';
}

}  // namespace subray::csv
