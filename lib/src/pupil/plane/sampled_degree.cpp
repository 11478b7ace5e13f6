#include "pupil/plane/sampled_degree.hpp"

#include "math/chebyshev.hpp"

namespace subray {
namespace {

// (function, place)
ComplexMatrix samples_at(const SampledFunctions& functions, const Array& places) {
  ComplexMatrix samples;
  for (Index i = 0; i < places.size(); ++i) {
    const ComplexArray values = functions(places[i]);
    if (i == 0) samples.resize(values.size(), places.size());
    samples.col(i) = values;
  }
  return samples;
}

// `terms` gives the sizes of the first terms of a series, if it is asked for so many.
std::optional<int> last_term(const std::function<Array(Index)>& terms, double level, int most) {
  constexpr Index quiet_terms = 4;
  for (Index count = 16; count < 2 * most; count *= 2) {
    const Array sizes = terms(count);
    if (!sizes.allFinite()) return std::nullopt;
    Index last = count - 1;
    while (last > 0 && sizes[last] <= level) --last;
    if (last + quiet_terms < count) return static_cast<int>(last);
  }
  return std::nullopt;
}

}  // namespace

std::optional<int> chebyshev_degree(const SampledFunctions& functions, Span span, double level, int most) {
  return last_term(
      [&](Index count) -> Array {
        const auto transform = cached<Matrix>({"chebyshev transform", {as_double(count)}},
                                              [&] { return chebyshev_transform(count); });
        return times_real(samples_at(functions, chebyshev_nodes(span.from, span.to, count)), *transform,
                          Side::transposed)
            .cwiseAbs2()
            .colwise()
            .sum()
            .cwiseSqrt()
            .transpose();
      },
      level, most);
}

std::optional<int> highest_harmonic(const SampledFunctions& functions, double level, int most) {
  return last_term(
      [&](Index count) -> Array {
        const double step = pi / as_double(count);
        const Array angles = Array::LinSpaced(2 * count, 0.3 * step - pi, pi - 0.7 * step);
        const auto waves = cached<Matrix>({"harmonics", {as_double(count)}}, [&] {
          const Eigen::ArrayXXd phases =
              angles.matrix() * Vector::LinSpaced(count, 0, as_double(count - 1)).transpose();
          return Matrix(
              (Matrix(2 * count, 2 * count) << phases.cos().matrix(), phases.sin().matrix()).finished() /
              as_double(2 * count));
        });
        const Array squares =
            times_real(samples_at(functions, angles), *waves).cwiseAbs2().colwise().sum().transpose();
        return (squares.head(count) + squares.tail(count)).sqrt();
      },
      level, most);
}

}  // namespace subray
