#include <fmt/format.h>

#include "detect/image/image_plane.hpp"
#include "detect/image/pixels.hpp"
#include "scene/source_mirrors.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("detect");

namespace {

std::string random_image(Draws& draws, int trial) {
  const std::array<std::string, 7> sources{"ellipse eccentricity=0.7 estimate=a1,a2,angle,x0",
                                           "disk estimate=size,y0",
                                           "ring inner=0.6 estimate=size,inner",
                                           "line estimate=size,angle,x0",
                                           "disk brightness=1+b*x*y+0.3*x parameters.b=0.4 estimate=b,size",
                                           "ellipse eccentricity=0 estimate=a1,a2,x0",
                                           "pair fraction=0.3 estimate=size,angle,y0,fraction"};
  return fmt::format("{} size={} obstruction={}{}", sources.at(trial % 7), draws.logarithmic(0.02, 1),
                     trial % 2 == 0 ? 0 : draws.between(0, 0.7),
                     trial % 3 == 0 ? fmt::format(" waist={}", draws.logarithmic(0.1, 1)) : "");
}

}  // namespace

TEST_CASE("the table of an image's harmonics agrees with the sum over the source, in the dark too") {
  Draws draws(21);
  for (int trial = 0; trial < 21; ++trial) {
    const std::string words = random_image(draws, trial);
    CAPTURE(words);
    const OnePoint point(words);
    SourceQuadrature nodes = point.source.quadrature(1e-15);
    nodes.unfold(both_mirrors);
    PointSpread spread = point.aperture->as_round()->point_spread();
    const double accuracy = draws.logarithmic(1e-13, 1e-8);
    ImagePlane summed(Moments(nodes), spread, {});
    summed.extend(12);
    PolarImage table(Moments(nodes), spread,
                     {nodes.max_radius(), spread.edge(), accuracy, point.source.round(), trial < 10});
    table.extend(5);
    table.extend(12);
    Matrix got(240, 1 + summed.parameters()), want;
    const auto compare = [&] {
      CHECK((got.col(0).array() > 0).count() > 120);
      const Array error = (got - want).cwiseAbs().rowwise().maxCoeff(),
                  size = want.cwiseAbs().rowwise().maxCoeff();
      // Where it is darker, the rounding of h itself shows.
      CHECK((got.col(0).array() > 1e-8).select(error / size, 0).maxCoeff() < 1000 * accuracy);
    };
    const Array x = 8 * draws.matrix(240, 1).array().cube(), y = 8 * draws.matrix(240, 1).array().cube();
    table.at_places(x, y, got);
    summed.at_places(x, y, want);
    compare();
    PolarGrid grid{.directions = 15};
    for (Index i = 0; i < image_lanes; ++i) {
      const double angle = draws.between(0, two_pi);
      grid.radii[i] = 0.04 * square(static_cast<double>(i));
      grid.cosines[i] = std::cos(angle);
      grid.sines[i] = std::sin(angle);
    }
    table.on_grid(grid, got);
    want = summed.on_grid(grid);
    compare();
  }
}

TEST_CASE("a camera's table and mirrors agree with sums over the source at every pixel") {
  Draws draws(22);
  const std::array<std::string, 5> places{"angle=0 x0=0", "angle=0.7 x0=0", "angle=0 x0=0.4",
                                          "angle=0 y0=-0.3 x0=0", "angle=2 x0=0.2 y0=1"};
  for (int trial = 0; trial < 35; ++trial) {
    const std::string words =
        fmt::format("{} measure=camera pixel={} pixels={},{} ", random_image(draws, trial),
                    draws.between(0.1, 0.4), 20 + trial % 2, 17 + trial % 3);
    const std::string& place = places.at(trial % 5);
    CAPTURE(words + place);
    // The slightest shift leaves no mirror.
    std::string shifted = place + (contains(place, "y0") ? "" : " y0=1e-30");
    if (const size_t at = (shifted + " ").find("x0=0 "); at != std::string::npos)
      shifted.replace(at, 4, "x0=1e-30");
    CHECK(difference(compute(words + place), compute(words + shifted + " tolerance=5e-11")) < 3e-10);
  }
}

TEST_CASE("a camera's spectrum agrees with its tiles") {
  Draws draws(23);
  for (int trial = 0; trial < 14; ++trial) {
    const std::string words = fmt::format("{} angle={} x0={}", random_image(draws, trial),
                                          draws.between(0, 6), draws.between(-1, 1));
    CAPTURE(words);
    const OnePoint point(words);
    State state{point.observed(), 1e-15, 0};
    const PixelGrid grid{12 + trial % 2, 9 + trial % 3, draws.between(0.1, 0.8)};
    const Matrix tiles = pixels_by_tiles(state, grid).table,
                 spectrum = pixels_by_spectrum(state.aperture, state.emitters(), grid).table;
    CHECK((spectrum - tiles).cwiseAbs().maxCoeff() < 1e-13);
  }
}

TEST_CASE("direct imaging in a band agrees with Hankel transforms") {
  // Of the disk's visibility times the transfer function, summed over the colours, with NumPy.
  CHECK(compute("disk size=0.2475 bandwidth=0.2 measure=direct").cfi[0](0, 0) == near(5.27353, 1e-3));
}

TEST_CASE("a few points show their mirrors") {
  const auto mirrors = [](std::string_view words) {
    return all_mirrors(OnePoint(words).source.quadrature(1e-9));
  };
  CHECK(mirrors("pair size=1 estimate=size,angle,x0,y0") == both_mirrors);
  CHECK(mirrors("pair size=1 estimate=fraction") == mirror_y);
  CHECK(mirrors("pair size=1 fraction=0.3") == mirror_y);
  CHECK(mirrors("points size=1 points=[[1,0],[-1,0],[0,1]]") == mirror_x);
  CHECK(mirrors("points size=1 points=[[1,1],[1,1],[-1,1]]") == 0);
}

TEST_CASE("direct imaging of a pair is the same when it is laid out askew, with no mirror") {
  const std::string rest = " size=0.7 estimate=size,angle measure=direct tolerance=1e-4";
  CHECK(difference(compute("pair fraction=0.3" + rest),
                   compute("points points=[[0.4,0.3,0.3],[-0.4,-0.3,0.7]]" + rest)) < 1e-4);
}

TEST_SUITE_END();

}  // namespace subray::test
