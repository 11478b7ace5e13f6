#include "linalg/matrix.hpp"

#include <numeric>

#include "base/cancel.hpp"
#include "linalg/lapack.hpp"

namespace subray {

void multiply(MatrixView a, Side on_a, MatrixView b, Side on_b, MatrixSpan c, double scale, double keep) {
  stop_if_cancelled();
  if (c.size() == 0) return;
  const char op_a = static_cast<char>(on_a), op_b = static_cast<char>(on_b);
  dgemm_(&op_a, &op_b, Int(c.rows()), Int(c.cols()), Int(on_a == Side::plain ? a.cols() : a.rows()), &scale,
         a.data(), stride(a.outerStride()), b.data(), stride(b.outerStride()), &keep, c.data(),
         stride(c.outerStride()), 1, 1);
}

Matrix product(MatrixView a, MatrixView b) {
  Matrix c(a.rows(), b.cols());
  multiply(a, Side::plain, b, Side::plain, c);
  return c;
}

Matrix inner_product(MatrixView a, MatrixView b) {
  Matrix c(a.cols(), b.cols());
  multiply(a, Side::transposed, b, Side::plain, c);
  return c;
}

Matrix outer_product(MatrixView a, MatrixView b) {
  Matrix c(a.rows(), b.rows());
  multiply(a, Side::plain, b, Side::transposed, c);
  return c;
}

Matrix gram(MatrixView a) {
  const Index order = a.cols();
  const double one = 1, zero = 0;
  Matrix c(order, order);
  dsyrk_("L", "T", Int(order), Int(a.rows()), &one, a.data(), stride(a.outerStride()), &zero, c.data(),
         stride(order), 1, 1);
  for (Index j = 0; j < order; ++j) {
    for (Index i = 0; i < j; ++i) c(i, j) = c(j, i);
  }
  return c;
}

Array stacked(const Array& first, const Array& second) {
  Array both(first.size() + second.size());
  both.head(first.size()) = first;
  both.tail(second.size()) = second;
  return both;
}

std::pair<Array, Array> tensor_grid(const Array& along_x, const Array& along_y) {
  Array x(along_x.size() * along_y.size()), y(x.size());
  for (Index k = 0; k < x.size(); ++k) x[k] = along_x[k % along_x.size()], y[k] = along_y[k / along_x.size()];
  return {x, y};
}

std::vector<Index> all_indices(Index count) {
  std::vector<Index> all(count);
  std::iota(all.begin(), all.end(), 0);
  return all;
}

}  // namespace subray
