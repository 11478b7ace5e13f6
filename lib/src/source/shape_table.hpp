// The shapes that users can name.
#pragma once

#include <span>
#include <string_view>

#include "source/shape.hpp"

namespace subray {

// What a grid says about its shape, apart from the numbers in Form.
struct ShapeInput {};

struct ShapeKind {
  std::string_view name;
  // Throws InputError.
  ShapePointer (*make)(const ShapeInput&);
  std::string_view default_estimate;
  // Those keys that only some shapes have.
  std::string_view own_keys;
  // Whether the limit is on `size` and not on the reach.
  bool limited_by_size;

  // False for a key that only other shapes have.
  bool takes(std::string_view key) const;
};

inline constexpr double largest_size = 200;
inline constexpr double largest_reach = 50;

std::span<const ShapeKind> shape_kinds();

ShapePointer make_line(const ShapeInput& input);
ShapePointer make_disk(const ShapeInput& input);

}  // namespace subray
