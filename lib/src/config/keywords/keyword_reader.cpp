#include "config/keywords/keyword_reader.hpp"

#include <fmt/ranges.h>

#include "base/words.hpp"
#include "config/key_table.hpp"
#include "config/keywords/number_array.hpp"
#include "detect/measurement.hpp"
#include "optics/optics.hpp"
#include "runtime/machine.hpp"

namespace subray {
namespace {

// NumPy's own limit.
constexpr size_t max_array_rank = 32;
// A listed number, with its Setting and its canonical text.
constexpr double bytes_per_listed_number = 300;

[[noreturn]] void refuse_at(const std::string& path, std::string_view rule) {
  throw InputError(fmt::format("{}: {}", path, rule));
}

// One row of real numbers is a list of an axis's values, and so may a row be that a user's own name holds.
bool stands_for_file(const Argument& array, const std::string& path, const Key* key) {
  if (!may_name_file(key) || array.shape.empty()) return false;
  return array.shape.size() > 1 || !array.imaginary.empty() ||
         (key->kind == Key::Kind::text && !path.starts_with("parameters.") && !path.starts_with("search."));
}

Value nested_lists(std::span<const int64_t> shape, const double*& next) {
  if (shape.empty()) return {.number = *next++};
  Value list{.type = Value::Type::list};
  list.items.reserve(shape[0]);
  for (int64_t i = 0; i < shape[0]; ++i) list.items.push_back(nested_lists(shape.subspan(1), next));
  return list;
}

std::string numbered_name(std::string_view noun, size_t number) {
  return number == 1 ? fmt::format("<{}>", noun) : fmt::format("<{} {}>", noun, number);
}

std::string typed_value(const Value& value) {
  if (value.type == Value::Type::text) return value.text;
  if (value.type != Value::Type::list && value.type != Value::Type::table) return value.described();
  std::vector<std::string> parts;
  parts.reserve(value.items.size());
  for (const Value& item : value.items)
    parts.push_back((item.key.empty() ? "" : item.key + "=") + typed_value(item));
  return fmt::format(fmt::runtime(value.type == Value::Type::list ? "[{}]" : "{{{}}}"),
                     fmt::join(parts, ","));
}

}  // namespace

bool may_name_file(const Key* key) {
  return key != nullptr && (key->or_file || key->kind == Key::Kind::text);
}

Value KeywordReader::value_of(const Argument& argument, const std::string& path, const Key* key) {
  switch (argument.type) {
    case Argument::Type::flag:
      return {.type = Value::Type::flag, .number = argument.real.at(0)};
    case Argument::Type::text:
      return {.type = Value::Type::text, .text = argument.text};
    case Argument::Type::numbers:
      return numbers_of(argument, path, key);
    case Argument::Type::table:
      return table_of(argument, path);
    case Argument::Type::dataset: {
      if (key != &measure_key) refuse_at(path, "takes no dataset; the modes of a sorter belong in measure");
      const std::string name = numbered_name("dataset", ++datasets_);
      inputs_.supply(name, argument.dataset);
      return {.type = Value::Type::text, .text = "modes:" + name};
    }
    default:
      break;
  }
  if (const std::optional<Argument> array = may_name_file(key) ? stacked_list(argument) : std::nullopt;
      array && stands_for_file(*array, path, key))
    return numbers_of(*array, path, key);
  Value list{.type = Value::Type::list};
  list.items.reserve(argument.items.size());
  for (const Argument& item : argument.items)
    list.items.push_back(value_of(item, path, may_name_file(key) ? nullptr : key));
  return list;
}

Value KeywordReader::table_of(const Argument& table, const std::string& path) {
  Value members{.type = Value::Type::table};
  for (size_t i = 0; i < table.items.size(); ++i) {
    const std::string& name = table.names.at(i);
    const std::string full_name = path.empty() ? name : fmt::format("{}.{}", path, name);
    // The members of `instruments` have the user's own names.
    const Key* key = lower_case(path) == "instruments" ? nullptr : find_key(grid_keys(), name);
    if (key == nullptr && lower_case(path).ends_with("optics")) key = find_element_key(name);
    members.items.push_back(value_of(table.items[i], full_name, key));
    members.items.back().key = name;
  }
  return members;
}

Value KeywordReader::numbers_of(const Argument& array, const std::string& path, const Key* key) {
  if (!fills_its_shape(array) || array.shape.size() > max_array_rank)
    refuse_at(path, "the array's numbers do not agree with its shape");
  const bool holds_fields = key == &measure_key && array.shape.size() > 1;
  if (holds_fields || stands_for_file(array, path, key)) {
    const std::string name = numbered_name("array", arrays_.size() + 1);
    inputs_.supply(name, npy_bytes(array));
    arrays_.emplace_back(name, path);
    return {.type = Value::Type::text, .text = (holds_fields ? "fields:" : "") + name};
  }
  if (!array.imaginary.empty()) refuse_at(path, "must be real, not complex");
  if (array.real.empty()) return {.type = Value::Type::list};
  if (!array.shape.empty()) {
    const double bytes =
        bytes_per_listed_number * static_cast<double>(array.real.size() * array.shape.size());
    check_fits_memory(bytes, usable_memory(bytes), path + ": unlike a range, a list this long needs");
  }
  const double* next = array.real.data();
  return nested_lists(array.shape, next);
}

void KeywordReader::check_arrays_were_read() const {
  for (const auto& [name, path] : arrays_) {
    if (!inputs_.was_read(name)) refuse_at(path, "must be text, not an array");
  }
}

std::string as_typed(const Value& table) {
  const Value* shape = table.find("shape");
  std::string words = shape != nullptr ? typed_value(*shape) : "";
  for (const Value& member : table.items) {
    if (&member != shape) words += fmt::format(" {}={}", member.key, typed_value(member));
  }
  return words;
}

}  // namespace subray
