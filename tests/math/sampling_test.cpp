#include "math/crossings.hpp"
#include "math/partition.hpp"
#include "math/pieces.hpp"
#include "support.hpp"

namespace subray::test {
namespace {

using RealFunction = std::function<double(double)>;

// The function alone, with a constant peak indicator that asks for no samples.
Integrands one_integrand(const RealFunction& function) {
  return {.sample =
              [function](double x, double* values) {
                values[0] = function(x);
                values[1] = 1;
              },
          .accuracy = 1e-12};
}

double panel_integral(const std::vector<Panel>& panels, const RealFunction& function) {
  const Rule rule = joined_rule(panels);
  double sum = 0;
  for (Index k = 0; k < rule.nodes.size(); ++k) sum += rule.weights[k] * function(rule.nodes[k]);
  return sum;
}

}  // namespace

TEST_SUITE_BEGIN("math");

TEST_CASE("panels resolve a narrow peak, and so do their parts within an interval") {
  const RealFunction peak = [](double x) { return 1e-3 / (square(x - 0.3) + 1e-6); };
  const auto primitive = [](double x) { return std::atan((x - 0.3) / 1e-3); };
  const Partition partition = resolve_panels(one_integrand(peak), {0, 1});
  CHECK(panel_integral(partition.panels, peak) == near(primitive(1) - primitive(0), 1e-11));
  CHECK(relative_error(partition) < 1e-10);
  CHECK(panel_integral(parts_within(partition.panels, 0.1, 0.3007, 1e-12), peak) ==
        near(primitive(0.3007) - primitive(0.1), 1e-11));
}

TEST_CASE("a step counts as an error unless it is declared as a corner") {
  const RealFunction step = [](double x) { return x < 0.3 ? 1 : 2; };
  const Partition declared = resolve_panels(one_integrand(step), {0, 1}, {0.3});
  CHECK(declared.panels.size() == 2);
  CHECK(relative_error(declared) < 1e-12);
  CHECK(panel_integral(declared.panels, step) == near(1.7, 1e-14));
  const Partition found = resolve_panels(one_integrand(step), {0, 1});
  CHECK(relative_error(found) >= min_step_error);
  CHECK(panel_integral(found.panels, step) == near(1.7, 1e-10));
  CHECK_FALSE(resolve_panels(one_integrand([](double x) { return std::abs(x - 0.3); }), {0, 1}).jumps);
}

TEST_CASE("the highest harmonic is found, even where a coarse grid takes it for a low one") {
  for (const int highest : {5, 61}) {
    const RealFunction wave = [=](double x) { return 2 + std::cos(x) + 1e-3 * std::sin(highest * x); };
    CHECK(resolve_harmonics(one_integrand(wave), 1, 200) == highest);
  }
  CHECK_FALSE(resolve_harmonics(one_integrand([](double x) { return std::abs(x); }), 1, 200));
}

TEST_CASE("clustered places integrate inverse square roots at the breaks") {
  const std::vector<double> breaks{-1, 0, 4};
  CHECK(clustered_place(breaks, 0).first == -1);
  CHECK(clustered_place(breaks, 1.5).first == near(2, 1e-15));
  CHECK(clustered_place(breaks, 2).first == near(4, 1e-15));
  const RealFunction in_tau = [&](double tau) {
    const auto [x, slope] = clustered_place(breaks, tau);
    return slope / (std::sqrt(std::abs(x)) * (1 + 100 * std::abs(x)));
  };
  const Partition partition = resolve_pieces(one_integrand(in_tau), 2);
  CHECK(panel_integral(partition.panels, in_tau) == near((std::atan(10) + std::atan(20)) / 5, 1e-11));
  CHECK(relative_error(partition) < 1e-10);
}

TEST_CASE("bisection finds a root to the last bits, on a rising or a falling function") {
  CHECK(bisect([](double x) { return x * x - 2; }, 1, 2) == near(std::sqrt(2), 2 * epsilon));
  CHECK(bisect([](double x) { return std::cos(x); }, 1, 2) == near(pi / 2, 2 * epsilon));
}

TEST_CASE("sign changes are found in order, also two that lie between the same samples") {
  std::vector<double> values;
  const SignChanges found = sign_changes([&](double t) -> const std::vector<double>& {
    return values = {0.71 - t, (t - 0.311) * (t - 0.312), square(t - 0.512) + 0.25};
  });
  const std::vector<Crossing> expected{{0.311, 1}, {0.312, 1}, {0.71, 0}};
  REQUIRE(found.crossings.size() == expected.size());
  for (size_t i = 0; i < expected.size(); ++i) {
    CHECK(found.crossings[i].place == near(expected[i].place, 1e-14));
    CHECK(found.crossings[i].function == expected[i].function);
  }
  CHECK(found.first_values[0] == near(0.71, 1e-11));
  CHECK(found.clearances[1] == 0);
  CHECK(found.clearances[2] == near(0.25, 1e-14));
}

TEST_SUITE_END();

}  // namespace subray::test
