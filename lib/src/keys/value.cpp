#include "keys/value.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "base/words.hpp"

namespace subray {

const Value* Value::find(std::string_view name) const {
  const auto member = std::ranges::find_if(items, [&](const Value& item) {
    return item.key.size() == name.size() && lower_case(item.key) == name;
  });
  return member == items.end() ? nullptr : &*member;
}

std::string Value::canonical() const {
  if (type == Type::number || type == Type::flag) return fmt::format("{:a}", number + 0.0);
  if (type == Type::text) return fmt::format("{}\"{}", trim(text).size(), trim(text));
  std::vector<std::string> parts;
  for (const Value& item : items)
    parts.push_back(type == Type::table ? item.key + "=" + item.canonical() : item.canonical());
  if (type == Type::table) std::ranges::sort(parts);
  return fmt::format("[{}]", fmt::join(parts, ","));
}

std::string Value::described() const {
  switch (type) {
    case Type::number:
      return fmt::format("{}", number);
    case Type::text:
      return "the text " + in_quotes(text);
    case Type::flag:
      return number != 0 ? "true" : "false";
    case Type::list:
      return "a list";
    default:
      return "a table";
  }
}

std::string Setting::located(std::string_view words) const {
  const std::string place =
      value_->line > 0 && !file_.empty() ? fmt::format("{}:{}: ", file_, value_->line) : "";
  return fmt::format("{}{}{}{}", place, key_, key_.empty() ? "" : ": ", words);
}

void Setting::refuse(std::string_view rule) const { throw LocatedError(located(rule)); }

double Setting::number() const {
  const std::optional<double> number = is(Value::Type::number) ? value_->number
                                       : is(Value::Type::text) ? parse_number(value_->text)
                                                               : std::nullopt;
  if (!number) refuse("must be a number, not " + value_->described());
  if (!std::isfinite(*number))
    refuse(fmt::format("must be a finite number, not {}", std::isnan(*number) ? "NaN" : "infinity"));
  return *number + 0.0;
}

int64_t Setting::whole_number(int64_t least, int64_t most) const {
  const double given = number();
  if (given != std::floor(given) || given < static_cast<double>(least) || given > static_cast<double>(most)) {
    refuse(fmt::format("must be a whole number from {} to the limit of {}, not {}", least, most, given));
  }
  return static_cast<int64_t>(given);
}

bool Setting::flag() const {
  if (is(Value::Type::flag)) return value_->number != 0;
  const std::string word = lower_case(trim(value_->text));
  if (word != "true" && word != "false") refuse("must be true or false, not " + value_->described());
  return word == "true";
}

std::string Setting::text() const {
  if (!is(Value::Type::text)) refuse("must be text in quotes, not " + value_->described());
  if (value_->text.find('\0') != std::string::npos) refuse("must not hold a null character");
  return std::string(trim(value_->text));
}

std::vector<Setting> Setting::items() const {
  if (!is(Value::Type::list)) return {*this};
  std::vector<Setting> result;
  result.reserve(value_->items.size());
  for (const Value& item : value_->items) result.emplace_back(item, key_, file_);
  return result;
}

std::vector<Setting> Setting::numbered_items() const {
  std::vector<Setting> result = items();
  for (size_t i = 0; i < result.size(); ++i) result[i].key_ = fmt::format("{}[{}]", key_, i);
  return result;
}

std::vector<Setting> Setting::members() const {
  if (!is(Value::Type::table)) refuse("must be a table such as { name = value }, not " + value_->described());
  std::vector<Setting> result;
  for (const Value& item : value_->items)
    result.emplace_back(item, key_.empty() ? item.key : key_ + "." + item.key, file_);
  return result;
}

}  // namespace subray
