#include "report/json.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "formats/text_file.hpp"

namespace subray::json {

std::string number(double value) {
  if (std::isnan(value)) return "null";
  if (std::isinf(value)) return value > 0 ? "1e999" : "-1e999";
  return fmt::format("{}", value);
}

std::string text(std::string_view value) {
  std::string result = "\"";
  for (const char c : as_utf8(value)) {
    if (c == '"' || c == '\\') result += '\\';
    result += static_cast<unsigned char>(c) < 0x20 ? fmt::format("\\u{:04x}", c) : std::string(1, c);
  }
  return result + '"';
}

std::string list(const std::vector<std::string>& items) {
  return fmt::format("[{}]", fmt::join(items, ", "));
}

std::string texts(const std::vector<std::string>& values) {
  std::vector<std::string> items;
  items.reserve(values.size());
  for (const std::string& value : values) items.push_back(text(value));
  return list(items);
}

std::string array(std::span<const double> values, std::span<const int64_t> extents) {
  if (extents.empty()) return number(values[0]);
  std::vector<std::string> items(extents[0]);
  for (size_t i = 0; i < items.size(); ++i) {
    const size_t step = values.size() / items.size();
    items[i] = array(values.subspan(i * step, step), extents.subspan(1));
  }
  return list(items);
}

std::string object(const Members& members, bool line_each) {
  std::vector<std::string> items;
  for (const auto& [name, value] : members) items.push_back(text(name) + ": " + value);
  return line_each ? fmt::format("{{\n  {}\n}}\n", fmt::join(items, ",\n  "))
                   : fmt::format("{{{}}}", fmt::join(items, ", "));
}

}  // namespace subray::json
