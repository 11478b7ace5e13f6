#include "base/words.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <numeric>

namespace subray {
namespace {

constexpr auto blanks = std::to_array<std::string_view>(
    {" ", "\t", "\r", "\n", "\u00a0", "\u2009", "\u202f", "\u3000", "\u200b", "\ufeff"});
constexpr auto dashes = std::to_array<std::string_view>({"\u2010", "\u2011", "\u2013", "\u2014", "\u2212"});

// Insertions, deletions, replacements and swaps of neighbours.
size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<size_t> older(b.size() + 1), old(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

}  // namespace

std::string_view trim(std::string_view text) {
  const auto plain = [](char c) { return c > ' '; };
  for (size_t before = 0;
       before != text.size() && !text.empty() && !(plain(text.front()) && plain(text.back()));) {
    before = text.size();
    for (const std::string_view blank : blanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c += 'a' - 'A';
  }
  return result;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (size_t end = text.find(separator); end != text.npos; end = text.find(separator)) {
    pieces.push_back(trim(text.substr(0, end)));
    text.remove_prefix(end + 1);
  }
  pieces.push_back(trim(text));
  return pieces;
}

std::string plain_punctuation(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const auto here = [&](std::string_view mark) { return text.starts_with(mark); };
    const auto *dash = std::ranges::find_if(dashes, here), *blank = std::ranges::find_if(blanks, here);
    result += dash != dashes.end() ? '-' : blank != blanks.end() ? ' ' : text.front();
    text.remove_prefix(dash != dashes.end() ? dash->size() : blank != blanks.end() ? blank->size() : 1);
  }
  return result;
}

std::optional<double> parse_number(std::string_view text) {
  text = trim(text);
  if (text.starts_with("\u2212")) return parse_number(plain_punctuation(text));
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) return std::nullopt;
  // Out of range means 0 or infinity, and strtod tells which.
  return error == std::errc() ? number : std::strtod(std::string(text).c_str(), nullptr);
}

std::string in_quotes(std::string_view text) {
  std::string result = "\"";
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (result.size() > 100 && (byte & 0xc0U) != 0x80) return result + "...\"";
    result += byte < 0x20 || byte == 0x7f ? fmt::format("\\x{:02x}", byte) : std::string(1, c);
  }
  return result + '"';
}

std::string unknown_word(std::string_view what, std::string_view word,
                         const std::vector<std::string>& known) {
  const std::string typed = lower_case(word.substr(0, 64));
  const std::string* nearest = nullptr;
  size_t least = std::max<size_t>(1, typed.size() * 2 / 5) + 1;
  for (const std::string& candidate : known) {
    const bool begun = typed.size() >= 3 && candidate.starts_with(typed);
    const size_t distance = begun ? 1 : edit_distance(typed, lower_case(candidate));
    if (distance < least) least = distance, nearest = &candidate;
  }
  if (nearest != nullptr)
    return fmt::format("unknown {} {}; did you mean {}?", what, in_quotes(word), in_quotes(*nearest));
  return fmt::format("unknown {} {}; the choices are {}", what, in_quotes(word), fmt::join(known, ", "));
}

std::string readable_seconds(double seconds) {
  if (seconds < 1) return fmt::format("{:.2g} s", seconds);
  if (seconds < 120) return fmt::format("{:.1f} s", seconds);
  if (seconds < 7200) return fmt::format("{:.0f} min", seconds / 60);
  return seconds < 2 * 86400 ? fmt::format("{:.1f} h", seconds / 3600)
                             : fmt::format("{:.0f} days", seconds / 86400);
}

std::string readable_bytes(double bytes) {
  for (const char* unit : {"kB", "MB", "GB"}) {
    bytes /= 1000;
    if (bytes < 999) return fmt::format("{:.{}f} {}", bytes, bytes < 10 ? 1 : 0, unit);
  }
  return fmt::format("{:.1f} TB", bytes / 1000);
}

std::string counted(int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace subray
