#include "source/shape_table.hpp"

#include <algorithm>
#include <array>

#include "base/words.hpp"

namespace subray {

bool ShapeKind::takes(std::string_view key) const {
  const auto owns = [&](const ShapeKind& kind) {
    return kind.own_keys.find(key) != key.npos && std::ranges::count(split(kind.own_keys, ','), key) > 0;
  };
  return owns(*this) || std::ranges::none_of(shape_kinds(), owns);
}

std::span<const ShapeKind> shape_kinds() {
  static constexpr auto kinds = std::to_array<ShapeKind>({
      {"line", make_line, "size,angle", "", "", true},
      {"disk", make_disk, "size", "", "", true},
      {"ellipse", make_disk, "a1,a2", "eccentricity", "", false},
      {"boundary", make_boundary, "size", "eccentricity,radius", "radius", false},
      {"ring", make_ring, "size", "eccentricity,inner", "inner", false},
      {"polygon", make_polygon, "size", "eccentricity,vertices", "vertices", false},
      {"gaussian", make_gaussian, "size", "eccentricity", "", false},
      {"pair", make_pair, "size", "fraction", "", false},
      {"points", make_points, "size", "eccentricity,points", "points", false},
      {"image", make_image, "size", "eccentricity,file,clip,plane,aspect,origin,labels,empty,palette", "file",
       false},
  });
  return kinds;
}

}  // namespace subray
