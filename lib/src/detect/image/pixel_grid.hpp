// A camera's square pixels, row by row from the bottom.
#pragma once

#include "linalg/matrix.hpp"

namespace subray {

struct PixelGrid {
  Index columns, rows;
  double pixel;
  double x = 0, y = 0;  // of its centre; only propagated_pixels.hpp takes one off the axis

  Index count() const { return columns * rows; }
  // How far it reaches from the axis.
  double half_width() const { return pixel * static_cast<double>(columns) / 2 + std::abs(x); }
  double half_height() const { return pixel * static_cast<double>(rows) / 2 + std::abs(y); }
};

}  // namespace subray
