// SHAPE KEY=VALUE... on the command line, as the table of a grid.
#include <fmt/format.h>

#include "base/words.hpp"
#include "config/grid_reader.hpp"
#include "formats/text_file.hpp"

namespace subray {
namespace {

Value text_value(std::string_view text) {
  const bool in_marks =
      text.size() >= 2 && (text.front() == '"' || text.front() == '\'') && text.back() == text.front();
  return {.type = Value::Type::text, .text = std::string(in_marks ? text.substr(1, text.size() - 2) : text)};
}

// At the commas outside brackets, so that a formula such as max(a,b) stays whole.
std::vector<std::string_view> split_list(std::string_view text) {
  std::vector<std::string_view> pieces;
  int depth = 0;
  size_t start = 0;
  for (size_t at = 0; at < text.size(); ++at) {
    depth += static_cast<int>(text[at] == '(') - static_cast<int>(text[at] == ')');
    if (text[at] != ',' || depth > 0) continue;
    pieces.push_back(trim(text.substr(start, at - start)));
    start = at + 1;
  }
  pieces.push_back(trim(text.substr(start)));
  return pieces;
}

// A piece that begins with a digit goes on with the one before, as in zernike:2,5,direct.
Value comma_list(std::string_view text, bool join_numbers) {
  Value list{.type = Value::Type::list};
  if (text.starts_with('[') && text.ends_with(']')) text = trim(text.substr(1, text.size() - 2));
  if (text.empty()) return list;
  for (const std::string_view piece : join_numbers ? split(text, ',') : split_list(text)) {
    if (join_numbers && !list.items.empty() && !piece.empty() && piece.front() >= '0' &&
        piece.front() <= '9') {
      list.items.back().text.append(",").append(piece);
    } else {
      list.items.push_back(text_value(piece));
    }
  }
  return list;
}

Value range_value(std::string_view name, std::string_view text) {
  constexpr std::array parts{"from", "to", "count", "spacing"};
  const std::vector<std::string_view> pieces = split(text, ':');
  if (pieces.size() < 3 || pieces.size() > parts.size())
    throw InputError(
        fmt::format("{}: a range is FROM:TO:COUNT or FROM:TO:COUNT:log, not {}", name, in_quotes(text)));
  Value range{.type = Value::Type::table};
  for (size_t i = 0; i < pieces.size(); ++i)
    range.items.emplace_back(text_value(pieces[i])).key = parts.at(i);
  return range;
}

bool is_plain_number(std::string_view text) {
  return parse_number(text.substr(0, text.find_last_not_of('%') + 1)).has_value();
}

// Whether its commas and colons are a single value's own.
bool is_one_value(const Key& key, std::string_view text) {
  const std::vector<std::string_view> pieces = split(text, ',');
  // A decimal comma, as in 8,2m. In a list each of these lengths has its own unit.
  if (key.quantity == Quantity::metres) return pieces.size() == 2 && is_plain_number(pieces[0]);
  // A file's name.
  return key.or_file && !std::ranges::all_of(pieces, is_plain_number) &&
         !is_plain_number(split(text, ':')[0]);
}

Value argument_value(const Key& key, std::string_view name, std::string_view text) {
  const bool member = name.find('.') != name.npos, in_marks = text.find_first_of("\"'") != text.npos;
  const bool axis = member ? &key == &parameters_key : key.kind == Key::Kind::axis;
  const bool bracketed = text.starts_with('[') || text.starts_with('{');
  // An arm has one measurement, whose commas are its own.
  if (key.kind == Key::Kind::text || (member && lower_case(name).ends_with(".measure")))
    return text_value(text);
  if (key.kind == Key::Kind::names && !(bracketed && in_marks)) return comma_list(text, true);
  if (bracketed) {
    try {
      return parse_toml(fmt::format("{} = {}", key.name, text), "command line").items.at(0);
    } catch (const InputError&) {
      // TOML would need quotes in [1mas, 2mas].
      if (!(axis || member) || in_marks || text.find_first_of("[{", 1) != text.npos || !text.ends_with(']'))
        throw;
      return comma_list(text, false);
    }
  }
  if (!member && is_one_value(key, text)) return text_value(text);
  if (axis && text.find(':') != text.npos) return range_value(name, text);
  const bool takes_list =
      axis || member || key.kind == Key::Kind::structure || key.kind == Key::Kind::whole_number;
  return takes_list && split_list(text).size() > 1 ? comma_list(text, false) : text_value(text);
}

// The table of this name within another, which is added if need be.
Value& inner_table(Value& table, std::string_view name) {
  const auto found = std::ranges::find_if(
      table.items, [&](const Value& item) { return item.key == name && item.type == Value::Type::table; });
  return found != table.items.end()
             ? *found
             : table.items.emplace_back(Value{.type = Value::Type::table, .key = std::string(name)});
}

}  // namespace

Value read_arguments(const std::string& shape, const std::vector<std::string>& words) {
  if (shape.find('=') != shape.npos) throw InputError("the shape comes first, as in: disk size=0.25");
  Value table{.type = Value::Type::table, .items = {text_value(as_utf8(shape))}};
  table.items[0].key = "shape";
  for (const std::string& raw : words) {
    const std::string word = as_utf8(raw);
    const size_t equals = word.find('=');
    if (equals == word.npos)
      throw InputError(in_quotes(word) + " is not KEY=VALUE; put a value with spaces in quotes");
    const std::string_view name = trim(std::string_view(word).substr(0, equals));
    const size_t dot = name.find('.');
    const Key* key = find_key(grid_keys(), name.substr(0, dot));
    if (key == nullptr)
      throw InputError(unknown_word("key", name.substr(0, dot), key_names(grid_keys())) +
                       "; a formula's parameter is written parameters.NAME=VALUE");

    std::vector<std::string_view> path = split(name, '.');
    path[0] = key->name;
    Value* owner = &table;
    for (size_t i = 0; i + 1 < path.size(); ++i) owner = &inner_table(*owner, path[i]);
    owner->items.push_back(argument_value(*key, name, trim(std::string_view(word).substr(equals + 1))));
    owner->items.back().key = path.back();
  }
  return table;
}

Grid read_grid(const Value& table, Inputs& inputs, Purpose purpose) {
  UsedValues used;
  std::vector<Grid> grids = read_grids(Setting(table, "", ""), {}, inputs, used, purpose);
  if (grids.size() > 1)
    throw InputError("shape: takes one shape here; a list of them belongs in a sweep file");
  return std::move(grids.front());
}

Grid read_point(const Value& table, Inputs& inputs, Purpose purpose) {
  for (const std::string name : {"precision", "rate", "magnitude", "nagaoka", "fisher_spectra"}) {
    if (table.find(name) != nullptr) throw InputError(name + ": applies only to subray point and to sweeps");
  }
  Grid grid = read_grid(table, inputs, purpose);
  for (const Axis& axis : grid.axes) {
    if (axis.values.count() > 1)
      throw InputError(std::string(axis.name()) +
                       ": takes one number here; lists and ranges belong in a sweep file");
  }
  return grid;
}

}  // namespace subray
