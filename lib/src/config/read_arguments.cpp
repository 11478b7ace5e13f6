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

// A piece that begins with a digit goes on with the one before, as in zernike:2,5,direct.
Value comma_list(std::string_view text, bool join_numbers) {
  Value list{.type = Value::Type::list};
  if (text.starts_with('[') && text.ends_with(']')) text = trim(text.substr(1, text.size() - 2));
  if (text.empty()) return list;
  for (const std::string_view piece : split(text, ',')) {
    if (join_numbers && !list.items.empty() && !piece.empty() && piece.front() >= '0' &&
        piece.front() <= '9') {
      list.items.back().text.append(",").append(piece);
    } else {
      list.items.push_back(text_value(piece));
    }
  }
  return list;
}

Value argument_value(const Key& key, std::string_view text, bool member) {
  const bool bracketed = text.starts_with('[') || text.starts_with('{');
  if (key.kind == Key::Kind::text) return text_value(text);
  if (key.kind == Key::Kind::names && !(bracketed && text.find_first_of("\"'") != text.npos))
    return comma_list(text, true);
  if (bracketed) return parse_toml(fmt::format("{} = {}", key.name, text), "command line").items.at(0);
  return member && text.find(',') != text.npos ? comma_list(text, false) : text_value(text);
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

    Value* owner = &table;
    if (dot != name.npos) {
      owner = const_cast<Value*>(table.find(key->name));
      if (owner == nullptr || owner->type != Value::Type::table) {
        owner = &table.items.emplace_back(Value{.type = Value::Type::table, .key = std::string(key->name)});
      }
    }
    owner->items.push_back(
        argument_value(*key, trim(std::string_view(word).substr(equals + 1)), dot != name.npos));
    owner->items.back().key = dot == name.npos ? key->name : name.substr(dot + 1);
  }
  return table;
}

Grid read_grid(const Value& table, Inputs& inputs, bool for_fit) {
  UsedValues used;
  std::vector<Grid> grids = read_grids(Setting(table, "", ""), {}, inputs, used, for_fit);
  if (grids.size() > 1)
    throw InputError("shape: takes one shape here; a list of them belongs in a sweep file");
  return std::move(grids.front());
}

Grid read_point(const Value& table, Inputs& inputs, bool for_fit) {
  Grid grid = read_grid(table, inputs, for_fit);
  for (const Axis& axis : grid.axes) {
    if (axis.values.count() > 1)
      throw InputError(std::string(axis.name()) +
                       ": takes one number here; lists and ranges belong in a sweep file");
  }
  return grid;
}

}  // namespace subray
