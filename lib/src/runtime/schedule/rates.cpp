#include "runtime/schedule/rates.hpp"

#include "base/numbers.hpp"
#include "base/thread_clock.hpp"
#include "linalg/symmetric.hpp"
#include "math/bessel.hpp"

namespace subray {
namespace {

// The first run also pays for the memory, so the least of a few counts.
template <class Action>
double least_seconds(int runs, const Action& action) {
  double least = infinity;
  for (int run = 0; run < runs; ++run) {
    const double start = thread_seconds();
    action();
    least = std::min(least, thread_seconds() - start);
  }
  return least;
}

}  // namespace

Rates Rates::measured() {
  constexpr int order = 300;
  const Array places = Array::LinSpaced(order, 1, order);
  const Matrix table = bessel_over_x(places, order - 1),
               symmetric = gram(table) + Matrix(places.inverse().matrix().asDiagonal());
  const double elements = square(order);
  return {least_seconds(5, [&] { bessel_over_x(places, order - 1); }) / elements,
          least_seconds(3, [&] { subray::product(symmetric, symmetric); }) / (order * elements),
          least_seconds(2, [&] { eigensystem(symmetric); }) / (order * elements)};
}

}  // namespace subray
