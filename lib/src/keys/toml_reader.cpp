// From TOML text to Values.
#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <map>

#include "base/words.hpp"
#include "keys/value.hpp"

namespace subray {
namespace {

constexpr int deepest_nesting = 16;

// The parser recurses, so depth is counted before it starts: brackets, and the dots of a key.
void check_nesting(std::string_view text, std::string_view file) {
  int brackets = 0, dots = 0;
  for (size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '#') {
      at = std::min(text.find('\n', at), text.size()) - 1;
    } else if (c == '"' || c == '\'') {
      const std::string mark(text.substr(at, 3) == std::string(3, c) ? 3 : 1, c);
      for (at += mark.size(); at < text.size() && text.substr(at, mark.size()) != mark; ++at) {
        if (c == '"' && text[at] == '\\') ++at;
      }
      at += mark.size() - 1;
      while (mark.size() == 3 && at + 1 < text.size() && text[at + 1] == c) ++at;
    } else if (c == '.') {
      ++dots;
    } else if (std::string_view("[]{},=\n").find(c) != text.npos) {
      dots = 0;
      brackets += c == '[' || c == '{' ? 1 : c == ']' || c == '}' ? -1 : 0;
    }
    if (brackets + dots > deepest_nesting) {
      throw InputError(fmt::format("{}:{}: nesting is deeper than the limit of {}", file,
                                   1 + std::ranges::count(text.substr(0, at), '\n'), deepest_nesting));
    }
  }
}

Value from_toml(const toml::node& node) {
  Value value{.line = static_cast<int>(node.source().begin.line)};
  if (const toml::table* table = node.as_table()) {
    value.type = Value::Type::table;
    // In the order that they were written.
    std::multimap<toml::source_position, std::pair<std::string_view, const toml::node*>> members;
    for (const auto& [key, member] : *table)
      members.emplace(member.source().begin, std::pair(key.str(), &member));
    for (const auto& [place, member] : members)
      value.items.emplace_back(from_toml(*member.second)).key = member.first;
  } else if (const toml::array* list = node.as_array()) {
    value.type = Value::Type::list;
    for (const toml::node& item : *list) value.items.push_back(from_toml(item));
  } else if (node.is_boolean()) {
    value.type = Value::Type::flag;
    value.number = node.value_or(false) ? 1 : 0;
  } else if (node.is_number()) {
    value.number =
        node.is_integer() ? static_cast<double>(node.as_integer()->get()) : node.as_floating_point()->get();
  } else {
    value.type = Value::Type::text;
    value.text = node.value_or(std::string("(a date or time)"));
  }
  return value;
}

// The usual reasons why a line that looks right is not TOML.
std::string_view hint_for(std::string_view line) {
  const auto has = [&](std::string_view part) { return line.find(part) != line.npos; };
  if (has("\u201c") || has("\u201d") || has("\u2018") || has("\u2019"))
    return "; use straight quotes, not curly ones";
  if (has("\u00a0") || has("\u2212") || has("\u2013"))
    return "; retype the no-break space or dash on this line";
  if (has("\\")) return "; write a path with / or in single quotes";
  if (has(" .") || has("=.") || has("[.") || has(",.") || line.ends_with('.'))
    return "; a decimal point needs a digit on both sides";
  if (!has("[") && !has("{") && !has("\"") && has(","))
    return "; write decimals with a point, and lists in [ ]";
  return has("=") && !has("\"") ? "; text needs quotes" : "";
}

}  // namespace

Value parse_toml(std::string_view text, std::string_view file) {
  check_nesting(text, file);
  try {
    return from_toml(toml::parse(text));
  } catch (const toml::parse_error& error) {
    const std::vector<std::string_view> lines = split(text, '\n');
    const size_t number = std::clamp<size_t>(error.source().begin.line, 1, lines.size());
    const std::string_view line = lines[number - 1];
    throw InputError(fmt::format("{}:{}: not valid TOML in {}: {}{}", file, number, in_quotes(line),
                                 error.description(), hint_for(line)));
  }
}

}  // namespace subray
