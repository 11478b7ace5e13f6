#include <fmt/format.h>

#include "information/exponents/detection.hpp"
#include "information/exponents/star_comparison.hpp"
#include "information/exponents/state_comparison.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("information");

namespace {

// A scene at two values of its parameter t.
struct TwoScenes {
  TwoScenes(std::string_view components, double first, double second, std::string_view more = "")
      : sweep(sweep_from(
            fmt::format("[[grid]]\nshape = 'scene'\nparameters = {{ t = {} }}\ncomponents = [{}]\n{}\n",
                        first, components, more))),
        grid(sweep.grids[0]),
        key(grid.find_parameter("t")),
        other(grid.base.with(*key, second)),
        aperture(grid.problem.pupil.make(grid.base)) {}

  // Nothing if they are no stars.
  std::optional<Exponents> compared(bool as_stars) const {
    PointState one(grid.problem, *aperture, grid.base, no_parameters, 1e-13, 0),
        two(grid.problem, *aperture, other, no_parameters, 1e-13, 0);
    const double accuracy = one.state().accuracy = two.state().accuracy =
        std::min(one.state().accuracy, two.state().accuracy);
    const double sky = grid.base[sky_key];
    BoundedDivergences comparison;
    if (as_stars) {
      const std::optional<StarPair> stars = StarPair::of(one.state(), two.state());
      if (!stars) return std::nullopt;
      stars->compare(comparison, {1, 1}, sky, accuracy);
    } else {
      const std::array<const ColourState*, 1> first{&one.state().colours().front()},
          second{&two.state().colours().front()};
      compare_states(comparison, first, second, sky, ComparisonBasis::full_rank);
    }
    return comparison.exponents(sky == 0);
  }

  Exponents detected() const {
    const Hypothesis first{grid.problem, grid.base}, second{grid.problem, other};
    return Detection(first, second, *aperture, {key}).quantum();
  }

  Sweep sweep;
  const Grid& grid;
  const Key* key;
  ParameterSet other;
  AperturePointer aperture;
};

}  // namespace

TEST_CASE("a star with companions has the exponents that any source's comparison gives") {
  Draws draws(42);
  const std::array instruments{"", "obstruction = 0.3", "waist = 0.7", "sky = 1e-9", "angle = 0.7\nx0 = 0.2"};
  for (int trial = 0; trial < 20; ++trial) {
    std::string components = fmt::format(
        "{{ shape = 'disk', size = '{} * (1 + {} * t)'{} }}, {{ shape = 'point', x0 = {}, y0 = {}, flux = "
        "'{} * t' }}",
        draws.logarithmic(0.01, 0.2), trial % 4 == 3 ? 0.01 : 0,
        trial % 3 == 2 ? ", brightness = '2 - r^2'" : "", draws.between(0.1, 0.5), trial % 2 * 0.1,
        draws.logarithmic(1e-10, 1));
    if (trial % 3 == 1)
      components +=
          fmt::format(", {{ shape = 'point', x0 = -0.2, flux = {} }}", draws.logarithmic(1e-8, 0.1));
    CAPTURE(components);
    const TwoScenes scenes(components, 1, trial < 10 ? 0 : 2, instruments[trial % 5]);
    CHECK(scenes.compared(true).value().difference(scenes.compared(false).value()) < 1e-7);
  }
}

TEST_CASE("stars in two places, or with companions of some size, are left to the general comparison") {
  for (const char* components :
       {"{ shape = 'disk', size = 0.1, x0 = 't' }",
        "{ shape = 'disk', size = 0.1 }, { shape = 'disk', size = 0.1, x0 = 1, flux = 't' }",
        "{ shape = 'ellipse', size = 't', eccentricity = 0.5 }",
        "{ shape = 'disk', size = 0.1 }, { shape = 'point', z0 = 't' }"})
    CHECK(!TwoScenes(components, 0.1, 0.2).compared(true));
}

// The references are from the power series of ρ, diagonalised with 130 digits.
TEST_CASE("companions of a tiny star keep their exponents") {
  CHECK(
      TwoScenes("{ shape = 'disk', size = 1.3e-5 }, { shape = 'point', x0 = 't', flux = 1e-4 }", 0.06, 0.065)
          .detected()
          .difference({1.19922621965e-8, 5.18545865208e-8}) < 1e-9);
  CHECK(TwoScenes("{ shape = 'disk', size = 2e-4 }, { shape = 'point', x0 = 't', y0 = 0.03, flux = 1e-7 }, "
                  "{ shape = 'point', x0 = -0.03, y0 = 0.05, flux = 1e-9 }, { shape = 'point', x0 = -0.05, "
                  "flux = 5e-5 }",
                  0.04, 0.045)
            .detected()
            .difference({1.6286020781e-13, 8.23284279914e-13}) < 1e-9);
}

TEST_CASE("a faint companion leaves the bright star's information within its own estimate") {
  Draws draws(43);
  for (int trial = 0; trial < 12; ++trial) {
    const TwoScenes scenes(
        fmt::format("{{ shape = 'disk', size = 't' }}, {{ shape = 'point', x0 = {}, flux = {} }}",
                    draws.logarithmic(0.01, 1), draws.logarithmic(1e-14, 1e-5)),
        draws.logarithmic(1e-4, 0.3), 1,
        fmt::format("estimate = ['{}']\ntolerance = 1e-11\nmeasure = ['zernike:1']",
                    trial % 2 == 0 ? "t" : "size"));
    const Grid& grid = scenes.grid;
    const PointResult result = Evaluator(grid.problem).evaluate(grid.base);
    SourceQuadrature nodes =
        Source(*grid.problem.shape, grid.base, grid.problem.parameters).quadrature(1e-32);
    nodes.unfold(both_mirrors);
    CHECK(difference(result.qfi, quadrature_qfi(nodes, RoundPupil(), 1e-32).information) <= result.qfi_error);
  }
}

TEST_SUITE_END();

}  // namespace subray::test
