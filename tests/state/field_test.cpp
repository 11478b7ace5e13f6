// The complex field, the Gram matrix, the image's spectrum and the rule over a band, each against another
// path.
#include <fmt/format.h>

#include "detect/image/image_annuli.hpp"
#include "detect/image/pixels.hpp"
#include "state/diagonal/zernike_probabilities.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("state");

TEST_CASE("the complex field gives what the real amplitudes give in a round pupil") {
  for (const char* words : {"ellipse size=0.4 eccentricity=0.7 angle=0.3 estimate=size,angle obstruction=0.3",
                            "pair size=0.2 fraction=0.2 x0=0.1 estimate=size,fraction,x0,y0 waist=0.7",
                            "disk size=1e-6 estimate=size,u brightness=1-u*r^2 parameters.u=0.5",
                            "ring size=0.5 inner=0.6 estimate=size,inner sky=0.01 occupation=3"}) {
    CAPTURE(words);
    const OnePoint point(words);
    const QfiResult real = point.solved_by(quadrature_solver, 1e-10),
                    field = point.solved_by(field_solver, 1e-10);
    CHECK(difference(field.information, real.information) <= field.error + real.error);
    const Observation observation = point.observed();
    const ModeRequest request{observation, 1e-16, 4};
    const Index rows = 1 + real.information.rows();
    const Matrix one = by_factor.compute(request).value().table,
                 other = by_quadrature.compute(request).value().table;
    CHECK((one.topLeftCorner(rows, 15) - other.topLeftCorner(rows, 15)).cwiseAbs().maxCoeff() < 1e-13);
  }
}

TEST_CASE("the Gram matrix of distant points agrees with the general path") {
  for (const char* pupil : {"obstruction=0", "obstruction=0.4", "waist=0.1"}) {
    CAPTURE(pupil);
    const OnePoint point(
        fmt::format("points size=3 points=[[0,0,1],[1,0.2,2],[-0.4,0.9,0.1]] estimate=size,angle,x0,u "
                    "brightness=1+u*x parameters.u=0.3 {}",
                    pupil));
    const QfiResult fast = point.solved_by(gram_solver, 1e-9),
                    general = point.solved_by(quadrature_solver, 1e-11);
    CHECK(difference(fast.information, general.information) <= fast.error + general.error);
  }
  CHECK_FALSE(
      gram_solver.solve(OnePoint("points size=3 points=[[1,0],[1.00001,0],[-1,0]]").observed()).has_value());
}

TEST_CASE("the image's spectrum gives the pixels that the tiles give") {
  const OnePoint point(
      "ellipse size=0.3 eccentricity=0.6 angle=1 x0=0.2 y0=-0.1 estimate=size,angle,y0 obstruction=0.2");
  State state{point.observed(), 1e-14, 0};
  const PixelGrid grid{9, 6, 0.3};
  CHECK(
      (pixels_by_spectrum(state.aperture, state.emitters(), grid).table - pixels_by_tiles(state, grid).table)
          .cwiseAbs()
          .maxCoeff() < 1e-13);
}

TEST_CASE("direct imaging on annuli agrees with the integral over rings") {
  const std::string source = "ellipse size=0.15 eccentricity=0.7 angle=0.4 estimate=size,x0 measure=direct";
  const PointResult rings = compute(source),
                    annuli = compute(source + " apertures=[{shape='circle',radius=1}]");
  CHECK(difference(annuli.cfi[0], rings.cfi[0]) < annuli.cfi_error[0]);
  CHECK(annuli.cfi_error[0] <= 1e-3);
  CHECK(rings.cfi_error[0] <= 1e-5);
}

TEST_CASE("a band's QFI is the mean of its colours', within its own estimate") {
  const Rule& rule = gauss_legendre(120);
  for (const double size : {0.01, 0.3, 0.61, 1.0, 2.7, 4.1}) {
    for (const double bandwidth : {0.05, 0.2, 1.2}) {
      double mean = 0;
      for (Index j = 0; j < rule.nodes.size(); ++j) {
        const double k = 1 + bandwidth / 2 * rule.nodes[j];
        mean += rule.weights[j] / 2 * square(k) *
                compute(fmt::format("disk size={} measure= tolerance=1e-12", k * size)).qfi(0, 0);
      }
      for (const double tolerance : {1e-4, 1e-9}) {
        CAPTURE(size);
        CAPTURE(bandwidth);
        const PointResult band = compute(
            fmt::format("disk size={} bandwidth={} tolerance={} measure=", size, bandwidth, tolerance));
        CHECK(std::abs(band.qfi(0, 0) / mean - 1) <= band.qfi_error + 1e-12);
      }
    }
  }
}

TEST_SUITE_END();

}  // namespace subray::test
