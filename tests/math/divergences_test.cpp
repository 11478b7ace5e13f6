#include "math/divergences.hpp"

#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("math");

TEST_CASE("the exponents of two Poisson means have closed forms") {
  const double p = 5, q = 2, log_ratio = std::log(p / q);
  Divergences counts;
  counts.add(3, p, q, p - q);
  // The best p^s q^(1-s) is the logarithmic mean of p and q.
  const double mean = (p - q) / log_ratio, s = std::log(mean / q) / log_ratio;
  CHECK(counts.chernoff(false) == near(3 * (s * p + (1 - s) * q - mean), 1e-13));
  CHECK(counts.finite_relative_entropy() == near(3 * (p - q - q * log_ratio), 1e-14));
}

TEST_CASE("the Chernoff exponent of two opposite coins is exact, from nearly fair to nearly certain") {
  for (const double tails : {0.5 - 0x1p-40, 0.3, 1e-16, 1e-30, 1e-200}) {
    const double heads = 1 - tails, bias = heads - tails;
    Divergences coins;
    coins.add(1, heads, tails, bias);
    coins.add(1, tails, heads, -bias);
    const double log_squared_overlap = bias < 0.5 ? std::log1p(-square(bias)) : std::log(4 * heads * tails);
    CHECK(coins.chernoff(true) == near(-log_squared_overlap / 2, 1e-12));
  }
}

TEST_CASE("the best power is found where the overlap is far under rounding") {
  const double a = 1e-40, b = 1e-46;
  Divergences coins;
  coins.add(1, 1, b, 1);
  coins.add(1, a, 1, -1);
  // The overlap is b^(1-s) + a^s, and its slope is 0 at this s.
  const double s = (std::log(b) + std::log(std::log(b) / std::log(a))) / std::log(a * b);
  CHECK(coins.chernoff(true) == near(-std::log(std::pow(b, 1 - s) + std::pow(a, s)), 1e-12));
}

TEST_CASE("an outcome that the first distribution lacks is kept apart") {
  Divergences outcomes;
  outcomes.add(1, 1, 0.75, 0.25);
  outcomes.add(1, 0, 0.25, -0.25);
  CHECK(outcomes.only_second() == 0.25);
  CHECK(outcomes.chernoff(true) == near(-std::log(0.75), 1e-8));
  CHECK(outcomes.finite_relative_entropy() == near(0.25 + 0.75 * std::log(0.75), 1e-14));
}

TEST_SUITE_END();

}  // namespace subray::test
