#include "math/quadrature.hpp"

#include <cmath>
#include <unordered_map>

#include "base/numbers.hpp"
#include "math/bessel.hpp"

namespace subray {
namespace {

// Newton's method from Tricomi's estimate. Extended precision keeps the outer weights right to the last
// digit for thousands of nodes.
Rule make_gauss_legendre(int count) {
  Rule rule{Array(count), Array(count)};
  for (int i = 0; i < (count + 1) / 2; ++i) {
    long double x =
        (1 - (count - 1.0) / (8 * std::pow(count, 3))) * std::cos(pi * (i + 0.75) / (count + 0.5));
    long double slope = 0;
    for (int step = 0; step < 8; ++step) {
      long double value = 1, below = 0;
      for (int n = 1; n <= count; ++n) {
        const long double next = ((2 * n - 1) * x * value - (n - 1) * below) / n;
        below = value;
        value = next;
      }
      slope = count * (below - x * value) / ((1 - x) * (1 + x));
      x -= value / slope;
      if (std::abs(value / slope) < 2e-19L) break;
    }
    if (2 * i + 1 == count) x = 0;
    rule.nodes[i] = -static_cast<double>(x);
    rule.nodes[count - 1 - i] = static_cast<double>(x);
    rule.weights[i] = rule.weights[count - 1 - i] =
        static_cast<double>(2 / ((1 - x) * (1 + x) * slope * slope));
  }
  return rule;
}

}  // namespace

const Rule& gauss_legendre(int count) {
  thread_local std::unordered_map<int, Rule> rules;
  Rule& rule = rules[count];
  if (rule.nodes.size() == 0) rule = make_gauss_legendre(count);
  return rule;
}

int resolving_degree(double band, double accuracy) {
  const double signal = std::min(1.0, square(band) / 8);
  return band > 0 ? std::max(4, bessel_order(band, accuracy * signal)) : 4;
}

}  // namespace subray
