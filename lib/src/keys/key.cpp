#include "keys/key.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"

namespace subray {

double Interval::read(const Setting& setting) const {
  const double given = setting.number();
  if (given < least || (without_least && given == least)) {
    setting.refuse(
        fmt::format("must be {} {:g}, not {}", without_least ? "more than" : "at least", least, given));
  }
  if (given > most || (without_most && given == most)) {
    setting.refuse(
        fmt::format("must be {} {:g}, not {}", without_most ? "less than" : "at most", most, given));
  }
  return given;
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
