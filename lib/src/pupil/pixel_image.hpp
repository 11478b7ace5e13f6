// A quantity in the plane of the pupil that is constant on each pixel of an image.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "linalg/matrix.hpp"

namespace subray {

// Upright, and centred on the axis.
struct PixelImage {
  // It is 0 beyond the image.
  double at(double u, double v) const {
    const double column = std::floor((u + half_width) / pixel_width()),
                 row = std::floor((half_height - v) / pixel_height());
    return pixel(static_cast<Index>(std::clamp(column, -1.0, 1e9)),
                 static_cast<Index>(std::clamp(row, -1.0, 1e9)));
  }
  double pixel(Index column, Index row) const {
    return column >= 0 && column < columns() && row >= 0 && row < rows() ? (*values)(column, row) : 0;
  }
  Index columns() const { return values->rows(); }
  Index rows() const { return values->cols(); }
  double pixel_width() const { return 2 * half_width / static_cast<double>(columns()); }
  double pixel_height() const { return 2 * half_height / static_cast<double>(rows()); }
  double left_of(Index column) const { return pixel_width() * static_cast<double>(column) - half_width; }
  double top_of(Index row) const { return half_height - pixel_height() * static_cast<double>(row); }
  PixelImage scaled(double factor) const { return {values, factor * half_width, factor * half_height}; }

  std::shared_ptr<const Matrix> values;    // a column for each row, the top one first
  double half_width = 0, half_height = 0;  // in R
};

}  // namespace subray
