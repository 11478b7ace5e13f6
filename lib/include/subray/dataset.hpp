// Labelled arrays, as a group of a result file holds them. Later releases may add members at the end.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace subray {

// An array whose only dimension has its own name is that dimension's coordinate.
struct LabelledArray {
  // As a file stores it. All numbers are in `values`, and text is in `labels`.
  enum class Type { real, int8, int32, text };

  std::string name, long_name, units;
  std::vector<std::string> dimensions = {};
  std::vector<int64_t> shape = {};
  std::vector<double> values = {};  // the last dimension fastest
  std::vector<std::string> labels = {};
  Type type = Type::real;
};

struct Dataset {
  using Attribute = std::variant<std::string, int64_t, double>;

  std::vector<LabelledArray> arrays = {};
  std::vector<std::pair<std::string, Attribute>> attributes = {};
  std::vector<std::string> warnings = {};  // on the input, and on failed points

  // Null if there is none of this name.
  const LabelledArray* find(std::string_view name) const {
    for (const LabelledArray& array : arrays) {
      if (array.name == name) return &array;
    }
    return nullptr;
  }

  // Throws std::out_of_range.
  const LabelledArray& operator[](std::string_view name) const {
    if (const LabelledArray* array = find(name)) return *array;
    throw std::out_of_range("the dataset has no array " + std::string(name));
  }
};

}  // namespace subray
