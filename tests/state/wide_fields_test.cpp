// Scenes whose parts lie far apart, against one family about the axis and against identities.
#include <fmt/format.h>

#include "detect/image/pixels.hpp"
#include "state/diagonal/mirrored_pair.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("state");

namespace {

std::string star_and_planet(double distance, std::string_view rest) {
  return fmt::format(
      "scene components=[{{shape='disk',size='a'}},{{shape='point',x0='d',y0=0.4,flux='b'}}] "
      "parameters.a=0.05 "
      "parameters.d={} parameters.b=1e-6 estimate=a,d,b {}",
      distance, rest);
}

}  // namespace

TEST_CASE("the basis of a wide scene does not grow with its width") {
  const auto modes = [](double distance) {
    const OnePoint point(star_and_planet(distance, "telescope=jwst"));
    State state{point.observed(), 1e-12, 3};
    return lay_out_basis(state.aperture, state.emitters(), state.basis_demand(3)).size();
  };
  CHECK(modes(8) < 200);
  CHECK(modes(190) == modes(8));
}

TEST_CASE("the clusters of a wide scene give the QFI of one basis about the axis" *
          too_slow_for_sanitizers()) {
  for (const char* pupil : {"obstruction=0", "obstruction=0.3"}) {
    const OnePoint point(star_and_planet(9, pupil));
    REQUIRE(has_distant_parts(point.observed()));
    const QfiResult clusters = point.solved_by(field_solver, 1e-10),
                    whole =
                        quadrature_qfi(point.source.quadrature(1e-20), point.observed().round_pupil(), 1e-20);
    CHECK(difference(clusters.information, whole.information) < 1e-10);
  }
}

TEST_CASE("a sorter of a wide scene gives what the list of all its modes gives") {
  for (const std::string pupil : {"obstruction=0.3", "obstruction=0.3 z0=0.7 aberration.Z7=0.1"}) {
    CAPTURE(pupil);
    const std::string scene = "pair size=19 fraction=0.2 x0=9.4 y0=0.1 estimate=size,y0,fraction " + pupil;
    const PointResult alone = compute(scene + " measure=['zernike:1-6','parity']");
    PointResult with_all = compute(scene + " measure=['zernike:1-6','parity','zernike']");
    with_all.cfi.pop_back();
    CHECK(difference(alone, with_all) < 1e-9);
  }
}

TEST_CASE("the farther a planet lies, the nearer its QFI comes to that of a lone point") {
  const double lone = compute("point telescope=jwst estimate=x0 measure=").qfi(0, 0) * 1e-6 / (1 + 1e-6);
  const auto miss = [&](double distance) {
    return std::abs(
        compute(star_and_planet(distance, "telescope=jwst measure=zernike:1-3")).qfi(1, 1) / lone - 1);
  };
  CHECK(miss(10) < 1e-2);
  CHECK(miss(10) > 10 * miss(180));
}

TEST_CASE("the closed CFI of a mirrored pair is that of all the modes") {
  for (const char* source : {"pair size=1.6 fraction=0.3 angle=0.4 estimate=size,angle,fraction",
                             "pair size=1.3 estimate=size,angle", "point x0=0.5 y0=-0.4 estimate=x0,y0"}) {
    CAPTURE(source);
    const OnePoint point(std::string(source) + " telescope=hwo");
    const Observation observation = point.observed();
    const Matrix want = zernike_probabilities({observation, 1e-14, 0}).information();
    CHECK((mirrored_pair_information(observation).value() - want).cwiseAbs().maxCoeff() < 1e-10);
  }
  for (const char* other : {"pair size=2 telescope=jwst", "pair size=2 telescope=hwo x0=0.1",
                            "pair size=2 telescope=hwo estimate=x0"})
    CHECK_FALSE(mirrored_pair_information(OnePoint(other).observed()).has_value());
}

TEST_CASE("a camera's fields give the pixels that its spectrum gives") {
  for (const char* optics : {"obstruction=0.2", "telescope=jwst z0=1.5 aberration.Z6=0.4"}) {
    CAPTURE(optics);
    const OnePoint point(
        fmt::format("pair size=9 fraction=0.2 angle=0.3 x0=4 y0=1 estimate=size,angle,z0 {}", optics));
    State state{point.observed(), 1e-14, 0};
    const PixelGrid grid{7, 4, 0.35};
    const Matrix fields = pixels_by_fields(state, state.emitters(), grid).table,
                 spectrum = pixels_by_spectrum(state.aperture, state.emitters(), grid).table;
    CHECK((fields - spectrum).cwiseAbs().maxCoeff() < 1e-12);
  }
}

TEST_SUITE_END();

}  // namespace subray::test
