#include "completion.hpp"

#include <algorithm>

#include "config/key_table.hpp"
#include "information/problem.hpp"
#include "scene/shape_kind.hpp"

namespace subray {
namespace {

using Words = std::vector<std::string>;

Words values_of(const Key& key, const ShapeKind* shape) {
  Words values;
  if (key.kind == Key::Kind::flag) values = {"true", "false"};
  if (&key == &measure_key) {
    for (const MeasurementKind& kind : measurement_kinds()) values.emplace_back(kind.name);
  }
  if (&key == &estimate_key) {
    Keys keys = source_keys();
    add_keys(keys, grid_keys());
    for (const Key* parameter : keys) {
      if (parameter->estimable && (shape == nullptr || shape->takes(*parameter)))
        values.emplace_back(parameter->name);
    }
  }
  return values;
}

Words settings_for(const std::string& word, const ShapeKind* shape) {
  Words found;
  if (const size_t equals = word.find('='); equals != word.npos) {
    const Key* key = find_key(grid_keys(), word.substr(0, equals));
    if (key == nullptr) return found;
    for (const std::string& value : values_of(*key, shape))
      found.push_back(word.substr(0, word.find_last_of("=,") + 1) + value);
    return found;
  }
  for (const Key* key : grid_keys()) {
    if (key == &shape_key || (shape != nullptr && !shape->takes(*key))) continue;
    found.push_back(std::string(key->name) + (key == &parameters_key || key->name == "search" ? "." : "="));
  }
  return found;
}

Words arguments_for(const CommandSyntax& command, const Words& words) {
  Words found;
  const std::string* shape = nullptr;
  for (size_t at = 1; at + 1 < words.size(); ++at) {
    const auto option = std::ranges::find(command.options, words[at], &CommandSyntax::Option::name);
    if (option == command.options.end()) {
      if (shape == nullptr) shape = &words[at];
    } else if (option->takes_value && ++at + 1 == words.size()) {
      return option->name == "--format" ? Words{"png", "pdf", "svg"} : found;
    }
  }
  if (words.back().starts_with('-')) {
    for (const CommandSyntax::Option& option : command.options) found.push_back(option.name);
  } else if (command.takes_keys && shape == nullptr) {
    for (const ShapeKind& kind : shape_kinds()) found.emplace_back(kind.name);
  } else if (command.takes_keys) {
    const auto kind = std::ranges::find(shape_kinds(), *shape, &ShapeKind::name);
    return settings_for(words.back(), kind == shape_kinds().end() ? nullptr : &*kind);
  }
  return found;
}

}  // namespace

std::string completions(const std::vector<CommandSyntax>& commands, const std::vector<std::string>& words) {
  Words found;
  if (words.empty()) return {};
  if (words.size() == 1 || (words.size() == 2 && words[0] == "help")) {
    for (const CommandSyntax& command : commands) found.push_back(command.name);
    if (words.size() == 1 && words[0].starts_with('-')) found = {"--help", "--version"};
  } else if (const auto command = std::ranges::find(commands, words[0], &CommandSyntax::name);
             command != commands.end()) {
    found = arguments_for(*command, words);
  }
  std::string lines;
  for (const std::string& word : found) {
    if (word.starts_with(words.back())) lines += word + "\n";
  }
  return lines;
}

}  // namespace subray
