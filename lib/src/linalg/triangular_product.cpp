#include "linalg/triangular_product.hpp"

#include <algorithm>
#include <array>

#include "base/simd.hpp"

namespace subray {
namespace {

constexpr int strip_packs = 3, strip_rows = strip_packs * pack_size, tile_columns = 4;

SUBRAY_INLINE bool all_zero(const double* column) {
  auto lit = load(column) != 0;
  for (Index i = 1; i < strip_packs; ++i) lit |= load(column + i * pack_size) != 0;
  return (lit[0] | lit[1] | lit[2] | lit[3]) == 0;
}

// `strip` holds its rows of a side by side, column after column.
template <int Columns>
SUBRAY_INLINE void triangle_tile(const double* strip, MatrixView lower, Index first, Index depth, Index rows,
                                 double* out, Index stride) {
  std::array<std::array<Pack, strip_packs>, Columns> sums{};
  const double* factors = lower.data() + first * lower.outerStride();
  const Index across = lower.outerStride();
  for (Index k = first; k < depth; ++k) {
    for (Index j = 0; j < Columns; ++j) {
      for (Index i = 0; i < strip_packs; ++i)
        sums[j][i] += load(strip + k * strip_rows + i * pack_size) * factors[j * across + k];
    }
  }
  std::array<double, strip_rows> last;
  for (Index j = 0; j < Columns; ++j) {
    double* column = out + (first + j) * stride;
    for (Index i = 0; i < strip_packs; ++i)
      store((rows == strip_rows ? column : last.data()) + i * pack_size, sums[j][i]);
    if (rows < strip_rows) std::copy_n(last.data(), rows, column);
  }
}

SUBRAY_VECTORISED void multiply_by_strips(MatrixView a, MatrixView lower, double* strip, Matrix& result) {
  for (Index top = 0; top < a.rows(); top += strip_rows) {
    // The last strip overlaps the one before it, if there is one.
    const Index rows = std::min<Index>(strip_rows, a.rows()), row = std::min(top, a.rows() - rows);
    for (Index k = 0; k < a.cols(); ++k) {
      const double* from = a.data() + row + k * a.outerStride();
      if (rows < strip_rows) {
        std::copy_n(from, rows, strip + k * strip_rows);
      } else {
        std::memcpy(strip + k * strip_rows, from, strip_rows * sizeof(double));
      }
    }
    Index depth = a.cols(), j = 0;
    while (depth > 0 && all_zero(strip + (depth - 1) * strip_rows)) --depth;
    for (; j + tile_columns <= lower.cols(); j += tile_columns)
      triangle_tile<tile_columns>(strip, lower, j, depth, rows, &result(row, 0), result.rows());
    if (j + 2 <= lower.cols()) {
      triangle_tile<2>(strip, lower, j, depth, rows, &result(row, 0), result.rows());
      j += 2;
    }
    if (j < lower.cols()) triangle_tile<1>(strip, lower, j, depth, rows, &result(row, 0), result.rows());
  }
}

}  // namespace

Matrix times_lower_triangle(MatrixView a, MatrixView lower) {
  Matrix result(a.rows(), lower.cols()), strip(strip_rows, a.cols());
  if (a.rows() < strip_rows) strip.setZero();
  multiply_by_strips(a, lower, strip.data(), result);
  return result;
}

}  // namespace subray
