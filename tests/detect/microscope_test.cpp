#include "detect/image/propagated_pixels.hpp"
#include "detect/noise/output_likelihood.hpp"
#include "math/quadrature.hpp"
#include "pupil/plane/objective_plane.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("detect");

namespace {

// The powers of a dipole along x and of one along z, over those in an unbounded medium.
struct DipolePowers {
  Eigen::Array2d total = {1, 1}, away_from_glass = {0, 0};
};

// Sommerfeld's integrals over the plane waves, for a height in radians of the sample's wave. Beyond the
// glass's own critical angle the reflection only changes their phase.
DipolePowers sommerfeld_powers(double index_ratio, double height) {
  DipolePowers powers;
  const Rule& rule = gauss_legendre(200);
  for (const bool is_evanescent : {false, true}) {
    for (Index k = 0; k < rule.nodes.size(); ++k) {
      const double turn = pi / 4 * (1 + rule.nodes[k]), reach = std::sqrt(square(index_ratio) - 1),
                   weight =
                       pi / 4 * rule.weights[k] * (is_evanescent ? reach * std::cos(turn) : std::sin(turn));
      const Complex c = is_evanescent ? Complex(0, reach * std::sin(turn)) : std::cos(turn), s2 = 1.0 - c * c,
                    in_glass = std::sqrt(square(index_ratio) - s2),
                    echo = std::exp(Complex(0, 2 * height) * c), r_s = echo * (c - in_glass) / (c + in_glass),
                    r_p = echo * (square(index_ratio) * c - in_glass) / (square(index_ratio) * c + in_glass),
                    measure = is_evanescent ? Complex(0, -weight) : weight;
      powers.total +=
          Eigen::Array2d(0.75 * (measure * (r_s - c * c * r_p)).real(), 1.5 * (measure * s2 * r_p).real());
      if (is_evanescent) continue;
      powers.away_from_glass +=
          weight * Eigen::Array2d(0.375 * (std::norm(1.0 + r_s) + std::norm(c * (1.0 - r_p))),
                                  0.75 * s2.real() * std::norm(1.0 + r_p));
    }
  }
  return powers;
}

}  // namespace

TEST_CASE("a dipole's power into the glass and into the sample adds up to Sommerfeld's total") {
  constexpr double glass = 1.518, water = 1.33, aperture = 1.51799;
  for (const double height : {0, 40, 300, 1500}) {
    const OnePoint source(fmt::format(
        "point wavelength=650nm unit=nm numerical_aperture={} immersion_index={} sample_index={} z0={}",
        aperture, glass, water, height));
    const Matrix passed = passed_light_matrix(*source.aperture, source.observed().objective.value(),
                                              source.grid.base[z0_key])[0];
    const Eigen::Array2d into_glass =
        0.375 * square(aperture / water) * glass / water * Eigen::Array2d(passed(0, 0), passed(2, 2));
    const DipolePowers powers = sommerfeld_powers(glass / water, two_pi * water * height / 650);
    CHECK((into_glass + powers.away_from_glass - powers.total).abs().maxCoeff() < 2e-6);
  }
}

TEST_CASE("the profiles on a camera's grid give the pixels that propagation gives" *
          too_slow_for_sanitizers()) {
  const std::string oil =
      " wavelength=650nm unit=nm numerical_aperture=1.4 immersion_index=1.518 x0=70 y0=-200 z0=150";
  for (const char* words :
       {"point sample_index=1.33 emitter=dipole polar=1 wobble=0.3 aberration.Z6=c parameters.c=0.5 "
        "estimate=x0,z0,polar,wobble,c",
        "pair size=120 angle=0.4 fraction=0.3 estimate=size,fraction,angle spiders={count=2,width=0.1}",
        "shell size=5 emitter=scalar estimate=size,z0"}) {
    CAPTURE(words);
    const Grid grid = grid_from(words + oil);
    const AperturePointer aperture = grid.problem.pupil.make(grid.base);
    PointState light(grid.problem, *aperture, grid.base, grid.problem.parameters, 1e-13, 0);
    const PixelGrid camera{5, 4, 0.23, 0.1, 0};
    const Matrix want = pixels_by_propagation(light.state(), camera).table;
    const Matrix miss = propagated_pixels(light.state(), camera).table - want;
    CHECK(!miss.isZero(0));
    CHECK((miss.rowwise().norm().array() < 1e-9 * want.rowwise().norm().array()).all());
  }
}

TEST_CASE("an output's likelihood does not depend on the means that were asked for before") {
  Draws draws(13);
  for (int trial = 0; trial < 300; ++trial) {
    const Electronics electronics{trial % 5 == 0 ? 0 : draws.logarithmic(0.1, 100),
                                  trial % 5 < 3 ? draws.logarithmic(1, 300) : 0};
    const double typical = draws.logarithmic(1e-3, 1e5),
                 output = electronics.step() *
                          std::max(trial % 5 == 0 ? 0 : -infinity,
                                   typical + draws.between(-3, 3) * std::sqrt(electronics.variance(typical)));
    OutputLikelihood used(electronics, output);
    const double highest = used.highest();
    for (int step = 0; step < 5; ++step) {
      const double mean = typical * draws.logarithmic(0.3, 3);
      INFO(fmt::format("read noise {}, gain {}, output {}, mean {}", electronics.read_noise, electronics.gain,
                       output, mean));
      const OutputLikelihood::Value got = used.at(mean),
                                    want = OutputLikelihood(electronics, output).at(mean);
      CHECK(std::abs(got.logarithm - want.logarithm) < 1e-10 * (1 + std::abs(want.logarithm)));
      CHECK(std::abs(got.slope - want.slope) < 1e-9 * (1 + std::abs(want.slope)));
      CHECK(got.logarithm < highest + 1e-8);
    }
  }
}

TEST_SUITE_END();

}  // namespace subray::test
