#include "source/shape_table.hpp"

#include <algorithm>
#include <array>

#include "base/words.hpp"

namespace subray {

bool ShapeKind::owns(std::string_view key) const { return std::ranges::count(split(own_keys, ','), key) > 0; }

std::span<const ShapeKind> shape_kinds() {
  static constexpr auto kinds = std::to_array<ShapeKind>({
      {"line", make_line, "size,angle", "", true},
      {"disk", make_disk, "size", "", true},
      {"ellipse", make_disk, "a1,a2", "eccentricity", false},
  });
  return kinds;
}

}  // namespace subray
