#include "keys/key.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"

namespace subray {

std::string Interval::broken_rule(double number) const {
  if (number < least || (without_least && number == least))
    return fmt::format("must be {} {:g}, not {}", without_least ? "more than" : "at least", least, number);
  if (number > most || (without_most && number == most))
    return fmt::format("must be {} {:g}, not {}", without_most ? "less than" : "at most", most, number);
  return {};
}

double Interval::checked(double number, const Setting& setting) const {
  if (const std::string rule = broken_rule(number); !rule.empty()) setting.refuse(rule);
  return number;
}

const Key* find_key(const Keys& keys, std::string_view name) {
  const auto key = std::ranges::find(keys, lower_case(trim(name)), &Key::name);
  return key == keys.end() ? nullptr : *key;
}

bool has_key(const Keys& keys, const Key& key) { return std::ranges::find(keys, &key) != keys.end(); }

void add_keys(Keys& keys, const Keys& more) {
  for (const Key* key : more) {
    if (!has_key(keys, *key)) keys.push_back(key);
  }
}

std::vector<std::string> key_names(const Keys& keys) {
  std::vector<std::string> names;
  names.reserve(keys.size());
  for (const Key* key : keys) names.emplace_back(key->name);
  return names;
}

}  // namespace subray
