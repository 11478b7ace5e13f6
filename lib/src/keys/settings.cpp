#include "keys/settings.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"

namespace subray {

GivenKeys given_keys(const Setting& table, const Keys& known, std::string_view skipped) {
  GivenKeys given;
  for (const Setting& member : table.members()) {
    const std::string& name = member.value().key;
    if (!skipped.empty() && lower_case(name) == skipped) continue;
    const Key* key = find_key(known, name);
    if (key == nullptr) {
      std::vector<std::string> names = key_names(known);
      if (!skipped.empty()) names.emplace(names.begin(), skipped);
      member.refuse(unknown_word("key", name, names));
    }
    if (!given.emplace(key->name, member).second) member.refuse("is given twice");
  }
  return given;
}

const Setting* Settings::find(const Key& key) const {
  const auto found = given_.find(key.name);
  return found == given_.end() ? nullptr : &found->second;
}

const Setting& Settings::require(const Key& key, std::string_view why) const {
  const Setting* setting = find(key);
  if (setting == nullptr) table_.refuse(fmt::format("{} is missing; {}", key.name, why));
  return *setting;
}

double Settings::number(const Key& key) const {
  const Setting* given = find(key);
  return given != nullptr ? key.limits.read(*given) : key.fallback;
}

int64_t Settings::whole_number(const Key& key) const {
  const Setting* given = find(key);
  return given != nullptr ? given->whole_number(static_cast<int64_t>(key.limits.least),
                                                static_cast<int64_t>(key.limits.most))
                          : static_cast<int64_t>(key.fallback);
}

bool Settings::flag(const Key& key) const {
  const Setting* given = find(key);
  return given != nullptr ? given->flag() : key.fallback != 0;
}

std::optional<size_t> Settings::choice(const Key& key, const std::vector<std::string>& words) const {
  const Setting* given = find(key);
  if (given == nullptr) return std::nullopt;
  const auto word = std::ranges::find(words, lower_case(given->text()));
  if (word == words.end()) given->refuse(unknown_word("value", given->text(), words));
  return word - words.begin();
}

const Setting* Settings::file(const Key& key) const {
  const Setting* given = key.or_file ? find(key) : nullptr;
  return given != nullptr && given->is(Value::Type::text) && !parse_number(given->value().text) ? given
                                                                                                : nullptr;
}

void Settings::warn(const Setting& setting, std::string_view words) const {
  context_->notes.warnings.push_back(setting.located(words));
}

void Settings::take_notes(const Setting& setting, const ReadingNotes& notes) const {
  for (const std::string& warning : notes.warnings) warn(setting, warning);
  context_->notes.corrected = context_->notes.corrected || notes.corrected;
}

}  // namespace subray
