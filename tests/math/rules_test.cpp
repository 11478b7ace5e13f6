#include "math/chebyshev.hpp"
#include "math/gauss_rule.hpp"
#include "math/kronrod.hpp"
#include "math/recombination.hpp"
#include "math/recurrence.hpp"
#include "support.hpp"

namespace subray::test {
namespace {

Array array_of(const std::vector<double>& values) {
  Array array(std::ssize(values));
  std::ranges::copy(values, array.data());
  return array;
}

double rule_moment(const Array& nodes, const Array& weights, int power) {
  double sum = 0;
  for (Index k = 0; k < nodes.size(); ++k) sum += weights[k] * std::pow(nodes[k], power);
  return sum;
}

// The integral of x^power over [-1, 1].
double interval_moment(int power) { return power % 2 == 0 ? 2.0 / (power + 1) : 0; }

// A rule for the weight t^m on [low, 1], up to a constant factor.
Rule weighted_rule(double low, int m) {
  Rule rule = gauss_legendre(30);
  for (Index k = 0; k < rule.nodes.size(); ++k) {
    rule.nodes[k] = std::lerp(low, 1.0, (rule.nodes[k] + 1) / 2);
    rule.weights[k] *= std::pow(rule.nodes[k], m) / 2;
  }
  return rule;
}

// The recurrence's polynomials at t, scaled so that the first is 1.
std::vector<double> polynomials_at(const Recurrence& recurrence, double t) {
  std::vector<double> p{1};
  for (Index k = 0; k + 1 < recurrence.diagonal.size(); ++k) {
    const double before = k > 0 ? recurrence.beside[k - 1] * p[k - 1] : 0;
    p.push_back(((t - recurrence.diagonal[k]) * p[k] - before) / recurrence.beside[k]);
  }
  return p;
}

// The summed deviation of the polynomials' Gram matrix from the identity.
double orthonormality_error(const Recurrence& recurrence, const Rule& rule) {
  double error = 0;
  for (Index i = 0; i < recurrence.diagonal.size(); ++i) {
    for (Index j = 0; j <= i; ++j) {
      double overlap = 0;
      for (Index k = 0; k < rule.nodes.size(); ++k) {
        const std::vector<double> p = polynomials_at(recurrence, rule.nodes[k]);
        overlap += rule.weights[k] * p[i] * p[j];
      }
      error += std::abs(overlap / rule.weights.sum() - (i == j ? 1 : 0));
    }
  }
  return error;
}

}  // namespace

TEST_SUITE_BEGIN("math");

TEST_CASE("a Gauss-Legendre rule is exact to degree 2 count - 1, and no further") {
  CHECK(gauss_legendre(2).nodes[0] == near(-1 / std::sqrt(3), 1e-15));
  for (const int count : {1, 2, 5, 12}) {
    const Rule& rule = gauss_legendre(count);
    for (int power = 0; power <= 2 * count; ++power) {
      const double error = rule_moment(rule.nodes, rule.weights, power) - interval_moment(power);
      CHECK((std::abs(error) < 2e-15) == (power < 2 * count));
    }
  }
}

TEST_CASE("the Kronrod rule is exact to degree 23, and the Gauss rule within it to degree 13") {
  const KronrodRule& rule = kronrod_rule();
  for (int power = 0; power <= 23; ++power) {
    CHECK(std::abs(rule_moment(rule.nodes, rule.weights, power) - interval_moment(power)) < 2e-15);
    CHECK((std::abs(rule_moment(rule.nodes, rule.differences, power)) < 2e-15) ==
          (power <= 13 || power % 2 == 1));
  }
}

TEST_CASE("Chebyshev interpolation reproduces a polynomial, between its nodes and on them") {
  const auto cubic = [](double x) { return x * x * x - 2 * x + 5; };
  const Array nodes = chebyshev_nodes(1, 4, 4), places = array_of({1, 2.2, nodes[2], 4});
  const Matrix table = chebyshev_interpolation(places, 1, 4, 4);
  for (Index k = 0; k < places.size(); ++k) {
    double value = 0;
    for (Index j = 0; j < 4; ++j) value += table(k, j) * cubic(nodes[j]);
    CHECK(value == near(cubic(places[k]), 1e-14));
  }
}

TEST_CASE("the Chebyshev transform of T_m is 1 at m, and 0 elsewhere") {
  const Array nodes = chebyshev_nodes(-1, 1, 6);
  const Matrix transform = chebyshev_transform(6);
  for (int m = 0; m < 6; ++m) {
    for (int n = 0; n < 6; ++n) {
      double coefficient = 0;
      for (Index j = 0; j < 6; ++j) coefficient += transform(n, j) * std::cos(m * std::acos(nodes[j]));
      CHECK(std::abs(coefficient - (m == n ? 1 : 0)) < 1e-14);
    }
  }
}

TEST_CASE("a compressed rule keeps the moments of its measure, and their derivatives") {
  Draws draws(1);
  MovingRule fine{Array(50), Array(50), draws.matrix(50, 1), Matrix::Zero(50, 1)};
  Array changes(50);
  for (Index k = 0; k < 50; ++k) {
    fine.nodes[k] = draws.between(0, 1);
    fine.weights[k] = draws.between(0.1, 1);
    changes[k] = fine.weights[k] * fine.log_derivative(k, 0);
  }
  const MovingRule rule = compressed(fine, 4);
  REQUIRE(rule.nodes.size() == 4);
  for (int power = 0; power < 8; ++power) {
    CHECK(rule_moment(rule.nodes, rule.weights, power) ==
          near(rule_moment(fine.nodes, fine.weights, power), 1e-13));
    double slope = 0;
    for (Index j = 0; j < 4; ++j) {
      slope += rule.weights[j] * std::pow(rule.nodes[j], power) *
               (rule.log_derivative(j, 0) + power * rule.velocity(j, 0) / rule.nodes[j]);
    }
    CHECK(std::abs(slope - rule_moment(fine.nodes, changes, power)) < 1e-12);
  }
}

TEST_CASE("the orthonormal polynomials of a uniform weight are Legendre's") {
  const Rule rule = weighted_rule(0, 0);
  const Matrix values =
      orthonormal_polynomials(rule.nodes, rule.weights.sqrt(), 3, array_of({0.9}), array_of({2}));
  // The place 0.9 on [0, 1] is 0.8 on [-1, 1].
  CHECK(values(0, 0) == near(2, 1e-13));
  CHECK(values(0, 1) == near(2 * std::sqrt(3) * 0.8, 1e-13));
  CHECK(values(0, 2) == near(2 * std::sqrt(5) * (3 * 0.8 * 0.8 - 1) / 2, 1e-13));
}

TEST_CASE("each recurrence gives polynomials that are orthonormal for its weight") {
  for (const int m : {0, 1, 4}) {
    CAPTURE(m);
    const Rule disk = weighted_rule(0, m), annulus = weighted_rule(0.3, m);
    CHECK(orthonormality_error(power_recurrence(m, 6), disk) < 1e-12);
    const Recurrence on_annulus = power_recurrences(0.3, 12).at(m);
    CHECK(on_annulus.diagonal.size() == (12 - m) / 2 + 1);
    CHECK(orthonormality_error(on_annulus, annulus) < 1e-12);
    CHECK(orthonormality_error(discrete_recurrence(annulus.nodes, annulus.weights.sqrt(), 6, false),
                               annulus) < 1e-12);
  }
}

TEST_CASE("half of a Gauss-Legendre rule, mirrored, gives Legendre's recurrence") {
  const Rule& rule = gauss_legendre(30);
  const Recurrence found = discrete_recurrence(rule.nodes.tail(15), rule.weights.tail(15).sqrt(), 5, true);
  for (int k = 1; k <= 5; ++k) {
    CHECK(found.diagonal[k - 1] == 0);
    CHECK(found.beside[k - 1] == near(k / std::sqrt(4 * k * k - 1), 1e-14));
  }
}

TEST_CASE("connection coefficients express one family of polynomials in another") {
  const Recurrence from = power_recurrence(3, 5), to = power_recurrence(1, 5);
  const Matrix coefficients = connection(from, to, 2);
  for (const double t : {0.1, 0.7}) {
    const std::vector<double> p = polynomials_at(from, t), q = polynomials_at(to, t);
    for (Index j = 0; j < 5; ++j) {
      double sum = 0;
      for (Index k = 0; k < 5; ++k) sum += coefficients(k, j) * q[k];
      CHECK(sum == near(2 * p[j], 1e-12));
    }
  }
}

TEST_CASE("a recombined rule has the same sums, on no more nodes than there are functions") {
  Draws draws(2);
  Array nodes(200), weights(200);
  for (Index k = 0; k < 200; ++k) {
    nodes[k] = draws.between(0, 1);
    weights[k] = draws.between(0.1, 1);
  }
  const Array few = recombined(weights, 6, [&](Index node, Vector& values) {
    for (int power = 0; power < 6; ++power) values[power] = std::pow(nodes[node], power);
  });
  CHECK(few.minCoeff() == 0);
  CHECK(few.size() - std::count(few.data(), few.data() + few.size(), 0.0) <= 6);
  for (int power = 0; power < 6; ++power)
    CHECK(rule_moment(nodes, few, power) == near(rule_moment(nodes, weights, power), 1e-10));
}

TEST_SUITE_END();

}  // namespace subray::test
