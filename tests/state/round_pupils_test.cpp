#include <fmt/format.h>

#include "pupil/modes/zernike.hpp"
#include "state/diagonal/zernike_probabilities.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("state");

namespace {

std::string drawn_round_pupil(Draws& draws, int trial) {
  const double obstruction = trial % 8 == 0 ? 0.99 : draws.between(0.01, 0.7),
               waist = draws.logarithmic(0.1, 3);
  return trial % 4 == 0   ? fmt::format("obstruction={}", obstruction)
         : trial % 4 == 1 ? fmt::format("waist={}", waist)
         : trial % 4 == 2 ? fmt::format("obstruction={} waist={}", obstruction, waist)
                          : "obstruction=0";
}

// The difference of the largest eigenvalues.
double spectral_distance(QfiResult one, QfiResult other) {
  for (QfiResult* each : {&one, &other}) {
    std::ranges::sort(each->eigenvalues, std::greater());
    each->eigenvalues.resize(100);
  }
  return (Eigen::Map<Vector>(one.eigenvalues.data(), 100) - Eigen::Map<Vector>(other.eigenvalues.data(), 100))
      .cwiseAbs()
      .maxCoeff();
}

void check_same_light(const ProbabilityMethod& method, const ModeRequest& request) {
  REQUIRE(method.applies(request));
  const Probabilities fast = method.compute(request).value(),
                      general = by_quadrature.compute(request).value();
  const Index rows = 1 + fast.parameters;
  CHECK((fast.table.topLeftCorner(rows, 28) - general.table.topLeftCorner(rows, 28)).cwiseAbs().maxCoeff() <
        1e-13);
  const Matrix wanted = general.information();
  CHECK(difference(fast.information(), wanted, wanted.array() + 1e-6) < 1e-11);
}

}  // namespace

TEST_CASE("a round pupil's map is the overlap of Zernike's polynomials with its modes") {
  for (const RoundProfile shape : {RoundProfile{0.14}, {0.9}, {0, 2}, {0.14, 0.7}, {0, 0.05}, {0.6, 0.1}}) {
    const RoundPupil pupil(shape);
    const Rule squares = pupil.radial_rule(95);
    const Array u = squares.nodes.sqrt(), field = pupil.radial_modes(0, 0, u).col(0);
    for (const int m : {0, 1, 17, 60, 95}) {
      const Vector weights = squares.weights * field / std::sqrt(8.0);
      Matrix overlaps = inner_product(weights.asDiagonal() * zernike_radial(m, (95 - m) / 2 + 1, u),
                                      pupil.radial_modes(m, 95, u));
      for (Index i = 1; i < overlaps.rows(); i += 2) {
        overlaps.row(i) *= -1;
        overlaps.col(i) *= -1;
      }
      CHECK((*pupil.map(m, 95) - overlaps).cwiseAbs().maxCoeff() < 1e-12);
    }
  }
}

TEST_CASE("the rims of a disk or ring agree with its radial quadrature, within their own estimate") {
  Draws draws(31);
  for (int trial = 0; trial < 60; ++trial) {
    const double size = draws.logarithmic(0.02, 6), tolerance = draws.logarithmic(1e-12, 1e-4);
    const std::string words = fmt::format(
        "{} size={} {}{}",
        trial % 3 == 0 ? "disk estimate=size,x0,angle"
                       : fmt::format("ring inner={} estimate=y0,size,inner", draws.between(0.01, 0.9)),
        size, drawn_round_pupil(draws, trial),
        trial % 5 == 0
            ? fmt::format(" sky={} occupation={}", draws.logarithmic(1e-6, 1), draws.logarithmic(1e-2, 1e2))
            : "");
    CAPTURE(words);
    const OnePoint point(words);
    const std::optional<QfiResult> fast = rim_solver.solve(point.observed(tolerance));
    // So that it cannot pass by declining.
    CHECK((fast || tolerance < 1e-9 || size < 0.1));
    if (!fast) continue;
    const QfiResult general = point.solved_by(radial_solver, std::max(1e-12, tolerance / 1000));
    CHECK(difference(fast->information, general.information) <= fast->error + general.error);
    CHECK(fast->error <= tolerance);
    CHECK(spectral_distance(*fast, general) <= tolerance);
  }
}

TEST_CASE("the rims hold the tightest tolerance for an obstructed disk") {
  for (const double size : {1.0, 3.0, 12.0}) {
    const OnePoint disk(fmt::format("disk size={} obstruction=0.14 estimate=size,x0", size));
    CHECK(difference(disk.solved_by(rim_solver, 1e-12).information,
                     disk.solved_by(radial_solver, 1e-12).information) <= 1e-12);
  }
}

TEST_CASE("the probabilities of a disk or ring from its rims agree with the general ones") {
  Draws draws(34);
  for (int trial = 0; trial < 24; ++trial) {
    const std::string words = fmt::format(
        "{} size={} {}",
        std::array{"disk estimate=size,x0", "ring inner=0.4 estimate=inner,size", "gaussian"}[trial % 3],
        draws.logarithmic(0.2, 3) / (trial % 3 == 2 ? 8 : 1), drawn_round_pupil(draws, trial));
    CAPTURE(words);
    const OnePoint point(words);
    const Observation observation = point.observed();
    check_same_light(by_rings, {observation, 1e-16, 6});
  }
}

TEST_CASE("a line in the modes of the pupil's marginal agrees with the general path") {
  Draws draws(32);
  for (int trial = 0; trial < 36; ++trial) {
    const double size = draws.logarithmic(trial % 5 == 0 ? 1e-9 : 0.1, 8);
    const std::string words =
        fmt::format("line size={} {} {}", size, drawn_round_pupil(draws, trial),
                    std::array{"estimate=size,angle,x0,y0",
                               "brightness=1+b*x parameters.b=0.7 estimate=size,b,angle,y0,x0",
                               "sky=0.01 occupation=3 estimate=size,x0"}[size < 0.1 ? 0 : trial % 3]);
    CAPTURE(words);
    const OnePoint line(words);
    const QfiResult fast = line.solved_by(line_solver, 1e-10),
                    general = line.solved_by(quadrature_solver, 1e-10);
    CHECK(difference(fast.information, general.information) <= fast.error + general.error);
    CHECK(spectral_distance(fast, general) <= 1e-10);
  }
}

TEST_CASE("the sums along a line agree with the general probabilities, dark modes included") {
  Draws draws(33);
  for (int trial = 0; trial < 60; ++trial) {
    const std::string words =
        fmt::format("line size={} {} {} {}", draws.logarithmic(0.01, 4), drawn_round_pupil(draws, trial),
                    std::array{"estimate=size,angle", "estimate=size,angle,x0,y0",
                               "brightness=1+b*x parameters.b=0.7 estimate=size,b,angle,y0,x0"}[trial % 3],
                    std::array{"angle=0", "angle=0.4", "angle=1.0471975511965976",
                               "angle=-1.5707963267948966", "x0=-0.3"}[trial % 5]);
    CAPTURE(words);
    const OnePoint line(words);
    const Observation observation = line.observed();
    check_same_light(by_line, {observation, 1e-16, 6});
  }
}

TEST_SUITE_END();

}  // namespace subray::test
