#include "math/chebyshev.hpp"

#include "base/numbers.hpp"

namespace subray {

Array chebyshev_nodes(double low, double high, Index count) {
  const auto size = static_cast<double>(count);
  return (low + high) / 2 +
         (high - low) / 2 * (Array::LinSpaced(count, 1 - size, size - 1) * (pi / 2 / size)).sin();
}

// The barycentric form.
Matrix chebyshev_interpolation(const Array& places, double low, double high, Index count) {
  const Array nodes = chebyshev_nodes(low, high, count);
  Matrix table(places.size(), count);
  for (Index j = 0; j < count; ++j) {
    const double weight =
        (j % 2 == 0 ? 1 : -1) * std::sin(pi * (static_cast<double>(j) + 0.5) / static_cast<double>(count));
    table.col(j) = weight / (places == nodes[j]).select(1e-200, places - nodes[j]);
  }
  const Vector sums = table.rowwise().sum();
  return sums.cwiseInverse().asDiagonal() * table;
}

Matrix chebyshev_polynomials(const Array& places, double low, double high, Index count) {
  const double rate = 2 / (high - low);
  const Array twice = 2 * ((places - low) * rate - 1);
  Matrix table(2 * places.size(), count);
  auto values = table.topRows(places.size()).array(), slopes = table.bottomRows(places.size()).array();
  values.col(0) = 1;
  slopes.col(0) = 0;
  values.col(1) = twice / 2;
  slopes.col(1) = rate;
  for (Index n = 2; n < count; ++n) {
    values.col(n) = twice * values.col(n - 1) - values.col(n - 2);
    slopes.col(n) = twice * slopes.col(n - 1) - slopes.col(n - 2) + 2 * rate * values.col(n - 1);
  }
  return table;
}

Matrix chebyshev_transform(Index count) {
  Matrix transform(count, count);
  const auto size = static_cast<double>(count);
  for (Index j = 0; j < count; ++j) {
    for (Index n = 0; n < count; ++n) {
      const auto phase = static_cast<double>(n * (2 * (count - 1 - j) + 1) % (4 * count));
      transform(n, j) = std::cos(phase * pi / (2 * size)) * (n == 0 ? 1 : 2) / size;
    }
  }
  return transform;
}

}  // namespace subray
