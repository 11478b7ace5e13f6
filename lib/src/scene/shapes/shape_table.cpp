#include "scene/shape_kind.hpp"

namespace subray {

ShapeKind line_shape();
ShapeKind disk_shape();
ShapeKind ellipse_shape();
ShapeKind boundary_shape();
ShapeKind ring_shape();
ShapeKind polygon_shape();
ShapeKind gaussian_shape();
ShapeKind point_shape();
ShapeKind pair_shape();
ShapeKind points_shape();
ShapeKind image_shape();
ShapeKind scene_shape();
ShapeKind shell_shape();
ShapeKind ball_shape();

const std::vector<ShapeKind>& shape_kinds() {
  // clang-format off
  static const std::vector<ShapeKind> kinds{
      line_shape(),
      disk_shape(),
      ellipse_shape(),
      boundary_shape(),
      ring_shape(),
      polygon_shape(),
      gaussian_shape(),
      point_shape(),
      pair_shape(),
      points_shape(),
      image_shape(),
      scene_shape(),
      shell_shape(),
      ball_shape(),
  };
  // clang-format on
  return kinds;
}

}  // namespace subray
