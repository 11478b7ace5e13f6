// Small pieces of UTF-8 text, as people type them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace subray {

// Without white space at either end, no-break spaces included.
std::string_view trim(std::string_view text);

// ASCII letters only.
std::string lower_case(std::string_view text);

// Trimmed pieces, empty ones included.
std::vector<std::string_view> split(std::string_view text, char separator);

// With the dashes, minus signs and spaces of word processors as their ASCII kin.
std::string plain_punctuation(std::string_view text);

// The whole text as a decimal number. It may be NaN or infinite.
std::optional<double> parse_number(std::string_view text);

// For a message: in quotes, shortened, with control characters escaped.
std::string in_quotes(std::string_view text);

// `unknown key "sise"; did you mean "size"?`, or the list of known words if none is near.
std::string unknown_word(std::string_view what, std::string_view word, const std::vector<std::string>& known);

// "3.2 s", "14 min", "5.1 h", "12 days"
std::string readable_seconds(double seconds);

// "12 kB", "3.4 GB"
std::string readable_bytes(double bytes);

// "1 point", "2 points"
std::string counted(int64_t count, std::string_view noun);

}  // namespace subray
