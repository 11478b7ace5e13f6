#include "math/quadrature.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <utility>

#include "base/numbers.hpp"
#include "linalg/symmetric.hpp"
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

// The eigenvalues of Jacobi's matrix start Newton's method, which keeps the tiny outer weights to their own
// size.
Rule make_gauss_hermite(int count) {
  Matrix jacobi = Matrix::Zero(count, count);
  for (int n = 1; n < count; ++n) jacobi(n, n - 1) = jacobi(n - 1, n) = std::sqrt(n);
  Rule rule{eigensystem(std::move(jacobi)).values, Array(count)};
  for (int i = 0; i < (count + 1) / 2; ++i) {
    long double x = 2 * i + 1 == count ? 0 : rule.nodes[i], below = 0;
    for (int step = 0; step < 3; ++step) {
      long double value = 1;
      below = 0;
      for (int n = 1; n <= count; ++n)
        below = std::exchange(value, (x * value - std::sqrt(n - 1.0L) * below) / std::sqrt(1.0L * n));
      x -= value / (std::sqrt(1.0L * count) * below);
    }
    rule.nodes[count - 1 - i] = -static_cast<double>(x);
    rule.nodes[i] = static_cast<double>(x);
    rule.weights[i] = rule.weights[count - 1 - i] = static_cast<double>(1 / (count * below * below));
  }
  return rule;
}

}  // namespace

const Rule& gauss_hermite(int count) {
  thread_local std::unordered_map<int, Rule> rules;
  Rule& rule = rules[count];
  if (rule.nodes.size() == 0) rule = make_gauss_hermite(count);
  return rule;
}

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

int phase_factor_degree(std::span<const PhaseTerm> terms, double accuracy) {
  if (std::ranges::none_of(terms, [](const PhaseTerm& term) { return term.amplitude > 0; })) return 0;
  const auto degree = [&](double log_tau) {
    const double tau = std::exp(log_tau);
    double sum = -std::log(accuracy);
    for (const PhaseTerm& term : terms) {
      if (term.amplitude > 0) sum += term.amplitude * std::sinh(std::min(700.0, term.order * tau));
    }
    return sum / tau;
  };
  // The bound has one minimum in τ, which a search by thirds brackets to a few percent.
  double low = -9, high = 6;
  while (high - low > 0.05) {
    const double third = (high - low) / 3;
    if (degree(low + third) <= degree(high - third)) {
      high -= third;
    } else {
      low += third;
    }
  }
  // No table could hold a degree near the cap, which only keeps the number an int.
  return static_cast<int>(std::ceil(std::min(1e6, degree((low + high) / 2))));
}

int local_degree(int degree, double share, double accuracy) {
  int local = 0;
  for (double term = 1; local < degree && term > accuracy; ++local)
    term *= (square(degree) - square(local)) * share / (2 * (2 * local + 1) * (local + 1));
  return local;
}

}  // namespace subray
