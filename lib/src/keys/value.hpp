// What a user gave for a key, from a sweep file or from the command line, with where it stood.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/errors.hpp"

namespace subray {

struct Value {
  enum class Type { number, text, flag, list, table };

  Type type = Type::number;
  double number = 0;  // of a flag: 0 or 1
  std::string text = {};
  std::vector<Value> items = {};  // of a list, or the members of a table
  std::string key = {};           // of a member
  int line = 0;                   // 0 on the command line

  // A table's member, in any letter case.
  const Value* find(std::string_view name) const;

  // The same text for the same meaning, however it was typed.
  std::string canonical() const;

  // "the text "abc"", "a list", ...
  std::string described() const;
};

// A value under its full key, such as `size.count`. Its readers throw InputError with file, line, key and
// rule.
class Setting {
 public:
  Setting(const Value& value, std::string key, std::string_view file)
      : value_(&value), key_(std::move(key)), file_(file) {}

  const Value& value() const { return *value_; }
  bool is(Value::Type type) const { return value_->type == type; }
  // The words, after this setting's file, line and key.
  std::string located(std::string_view words) const;
  [[noreturn]] void refuse(std::string_view rule) const;

  double number() const;  // finite
  int64_t whole_number(int64_t least, int64_t most) const;
  bool flag() const;
  std::string text() const;  // trimmed
  // A list's items; anything else is a list of itself.
  std::vector<Setting> items() const;
  // The same, each under its index from 0, as in components[2].
  std::vector<Setting> numbered_items() const;
  std::vector<Setting> members() const;

  // Gives an InputError from `action` this setting's place, unless it has one.
  template <class Action>
  auto blame(const Action& action) const {
    try {
      return action();
    } catch (const LocatedError&) {
      throw;
    } catch (const InputError& error) {
      refuse(error.what());
    }
  }

 private:
  const Value* value_;
  std::string key_;
  std::string_view file_;
};

// Throws InputError.
Value parse_toml(std::string_view text, std::string_view file);

}  // namespace subray
