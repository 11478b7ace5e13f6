#include "pupil/image_amplitudes.hpp"

#include <algorithm>

#include "base/numbers.hpp"
#include "base/simd.hpp"

namespace subray {
namespace {

SUBRAY_VECTORISED void multiply_waves(const double* __restrict one, const double* __restrict other,
                                      Index count, double* __restrict out) {
  for (Index i = 0; i < 2 * count; i += 2) {
    out[i] = one[i] * other[i] - one[i + 1] * other[i + 1];
    out[i + 1] = one[i] * other[i + 1] + one[i + 1] * other[i];
  }
}

// (node, k): `first` times the kth power of `step`.
ComplexMatrix stepped_waves(const Complex* first, const Complex* step, Index nodes, Index count) {
  ComplexMatrix table(nodes, count);
  std::copy_n(first, nodes, table.data());
  for (Index k = 1; k < count; ++k)
    multiply_waves(&as_real(table)(0, k - 1), reinterpret_cast<const double*>(step), nodes,
                   &as_real(table)(0, k));
  return table;
}

}  // namespace

ComplexMatrix plane_waves(const Array& one, const Array& other) {
  return ComplexMatrix::NullaryExpr(one.size(), other.size(), [&](Index i, Index j) {
    const double turns = one[i] * other[j];
    return std::polar(1.0, two_pi * (turns - std::round(turns)));
  });
}

// Each line of constant v is summed first. A wave on the even steps in x is the product of a coarse and a
// fine one.
std::vector<ComplexMatrix> image_amplitudes(const Array& u, const Array& v, const ComplexMatrix& values,
                                            const Array& along_x, double step, const Array& along_y) {
  std::vector<Index> order = all_indices(v.size());
  std::ranges::stable_sort(order, {}, [&](Index k) { return v[k]; });
  const Index count = along_x.size(), fine = std::lround(std::sqrt(count)),
              coarse = (count + fine - 1) / fine;
  const Array steps = (Array(3) << step, step * static_cast<double>(fine), along_x[0]).finished();
  constexpr Index batch = 256;
  std::vector<ComplexMatrix> sums(values.cols(), ComplexMatrix::Zero(count, along_y.size())),
      lines(values.cols(), ComplexMatrix(count, batch));
  Array heights(batch);
  Index filled = 0;
  for (auto first = order.begin(); first != order.end();) {
    const auto end = std::find_if(first, order.end(), [&](Index k) { return v[k] != v[*first]; });
    const std::vector<Index> line(first, end);
    const Index nodes = std::ssize(line);
    const ComplexMatrix waves = plane_waves(u(line), steps),
                        far = stepped_waves(&waves(0, 2), &waves(0, 1), nodes, coarse);
    for (Index part = 0; part < values.cols(); ++part) {
      // Conjugated, for the inner product.
      const ComplexMatrix first_waves = values(line, part).conjugate(), back = waves.col(0).conjugate();
      lines[part].col(filled) =
          complex_inner_product(stepped_waves(first_waves.data(), back.data(), nodes, fine), far)
              .reshaped()
              .head(count);
    }
    heights[filled++] = v[*first];
    first = end;
    if (filled < batch && first != order.end()) continue;
    const ComplexMatrix waves_y = plane_waves(heights.head(filled), along_y);
    for (Index part = 0; part < values.cols(); ++part)
      sums[part] += complex_product(lines[part].leftCols(filled), waves_y);
    filled = 0;
  }
  return sums;
}

}  // namespace subray
