#include "math/bessel.hpp"

#include "math/quadrature.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("math");

TEST_CASE("Bessel functions match their integral, at zeros and at high orders") {
  for (const double x : {1e-3, 1.0, 2.404825557695773, 3.8317059702075125, 150.0, 1001.0}) {
    const Matrix table = bessel_over_x(Array::Constant(1, x), 1100);
    for (const int order : {1, 2, 7, 140, 500, 1000}) {
      long double sum = 0;
      for (int k = 0; k < 1200; ++k) {
        const long double t = std::numbers::pi_v<long double> * (k + 0.5L) / 1200;
        sum += std::cos(order * t - x * std::sin(t)) / 1200;
      }
      CHECK(std::abs(table(0, order - 1) * x - static_cast<double>(sum)) < 5e-15);
    }
  }
  CHECK(bessel_over_x(Array::Constant(1, 1001), 499)(0, 499) * 1001 == near(-0.0270214558893, 1e-11));
}

TEST_CASE("Bessel functions keep their relative accuracy down to x = 0") {
  const Matrix table = bessel_over_x(Array::LinSpaced(2, 0, 1e-10), 3);
  CHECK(table(0, 0) == 0.5);
  CHECK(table(0, 1) == 0);
  CHECK(table(1, 3) == near(1e-30 / 384, 1e-15));
}

TEST_CASE("bessel_order bounds the orders beyond it") {
  for (const double x : {1e-8, 0.7, 12.0, 900.0}) {
    const int order = bessel_order(x, 1e-12);
    CHECK(bessel_over_x(Array::Constant(1, x), order)(0, order - 1) * x <= 1e-12);
  }
}

TEST_CASE("Gauss-Legendre rules resolve the band that they are asked to") {
  for (const double band : {0.3, 20.0, 1300.0}) {
    const Rule& rule = gauss_legendre(resolving_degree(band, 1e-14) / 2 + 1);
    CHECK(std::abs((rule.weights * (band * rule.nodes).cos()).sum() - 2 * std::sin(band) / band) < 2e-14);
  }
}

TEST_SUITE_END();

}  // namespace subray::test
