// The edge formulas behind pupils, in a shell, and at the tightest tolerance.
#include <fmt/format.h>

#include "state/diagonal/zernike_probabilities.hpp"
#include "state/solvers/outline/density_rows.hpp"
#include "state/solvers/outline/edge_factor.hpp"
#include "state/solvers/outline/transition_modes.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("state");

namespace {

QfiResult general_qfi(const OnePoint& point) {
  const Observation observation = point.observed(1e-12);
  return observation.has_round_pupil()
             ? quadrature_qfi(observation.source.quadrature(1e-18), observation.round_pupil(), 1e-18)
             : field_solver.solve(observation).value();
}

void check_against(const QfiResult& fast, const QfiResult& general, double tolerance) {
  CHECK(difference(fast.information, general.information) <= fast.error + general.error);
  CHECK(fast.error <= tolerance);
  CHECK(eigenvalue_difference(fast.eigenvalues, general.eigenvalues) <= fast.error);
}

}  // namespace

TEST_CASE("behind a round pupil the edge formulas agree with the general path, in lanes and by blocks") {
  Draws draws(21);
  for (int trial = 0; trial < 12; ++trial) {
    const std::string pupil = trial % 3 == 2 ? fmt::format("waist={}", draws.between(0.5, 2))
                                             : fmt::format("obstruction={}", draws.logarithmic(0.02, 0.9));
    const std::string shape =
        trial % 4 == 3 ? "boundary radius=1+0.2*cos(3*theta)+0.1*sin(theta) estimate=size,angle,x0"
                       : fmt::format("{} eccentricity={} estimate=a1,a2,angle,y0",
                                     trial % 4 == 2 ? "ring inner=0.4" : "ellipse", draws.between(0.1, 0.9));
    const std::string words = fmt::format("{} size={} {}", shape, draws.logarithmic(0.1, 1), pupil);
    CAPTURE(words);
    const OnePoint point(words);
    const QfiResult general = general_qfi(point);
    for (const double tolerance : {1e-4, 1e-9})
      check_against(point.solved_by(outline_solver, tolerance), general, tolerance);
    const Observation observation = point.observed();
    check_against(
        mapped_outline_qfi(observation.source.outline(1e-15).value(), *point.aperture, 0, 1e-15, false)
            .value(),
        general, 1e-9);
  }
}

TEST_CASE("behind a pupil that is not round they agree with the field's singular values, for each symmetry") {
  for (const char* words :
       {"ellipse size=0.3 eccentricity=0.6 spiders.count=4 spiders.width=0.1 estimate=a1,a2,angle,x0",
        "ellipse size=0.3 eccentricity=0.6 spiders.count=4 spiders.width=0.1 angle=0.4 "
        "estimate=a1,a2,angle,x0",
        "ellipse size=0.3 eccentricity=0.6 spiders.count=3 spiders.width=0.1 estimate=a1,a2,angle",
        "ellipse size=0.3 eccentricity=0.6 spiders.count=3 spiders.width=0.1 angle=0.4 estimate=a1,a2,angle",
        "boundary size=0.3 radius=1+0.2*cos(3*theta) spiders.count=4 spiders.width=0.1 angle=0.2 "
        "estimate=size,angle"}) {
    CAPTURE(std::string(words));
    const OnePoint point(words);
    check_against(point.solved_by(outline_solver, 1e-9), general_qfi(point), 1e-9);
  }
  // With no inversion in either, ρ is not real.
  CHECK(!outline_solver.applies(
      OnePoint("boundary size=0.3 radius=1+0.2*cos(3*theta) spiders.count=3 spiders.width=0.1").observed()));
}

TEST_CASE("the edge formulas hold a tolerance of 1e-12") {
  Draws draws(22);
  for (int trial = 0; trial < 8; ++trial) {
    const std::string words =
        fmt::format("ellipse size={} eccentricity={} obstruction={} estimate=a1,a2,angle",
                    draws.logarithmic(0.4, 1.5), draws.between(0.2, 0.8), trial % 2 * 0.2);
    CAPTURE(words);
    const OnePoint point(words);
    check_against(point.solved_by(outline_solver, 1e-12), general_qfi(point), 1e-12);
  }
}

TEST_CASE("the shell's modes give what all the modes give") {
  for (const char* words : {"ellipse size=4.7 eccentricity=0.2 estimate=a1,a2,angle,x0",
                            "boundary size=5.2 radius=1+0.03*cos(3*theta) estimate=size,angle"}) {
    CAPTURE(std::string(words));
    const Outline outline = OnePoint(words).source.outline(1e-15).value();
    const BoundingDisks disks(outline);
    REQUIRE(disks.pays());
    CHECK(TransitionModes(disks, 60, 1e-8).filled() > 0);
    const QfiResult all = outline_qfi(outline, 1e-15, false);
    for (const double floor : {min_transition_floor, 1e-7})
      check_against(outline_qfi(outline, floor), all, 2000 * floor);
  }
  CHECK(!BoundingDisks(OnePoint("ring size=9 inner=0.9 eccentricity=0.1").source.outline(1e-15).value())
             .pays());
}

TEST_CASE("the panels of a block's factor multiply to the block") {
  const Outline outline = OnePoint("ellipse size=2.5 eccentricity=0.5").source.outline(1e-15).value();
  const OutlineDensity density(outline, Basis::zernike(36), 1e-13);
  const EdgeFactor own = edge_factor(density, 0, true);
  Matrix block(own.factor.rows(), own.factor.rows());
  DensityRows(density, own.modes).elements(0, 0, block);
  CHECK(own.factor.cols() > 64);
  CHECK(own.factor.cols() < own.factor.rows() / 2);
  CHECK((block - outer_product(own.factor, own.factor)).cwiseAbs().maxCoeff() < 2 * density.min_light());
}

TEST_CASE("the edge gives the probabilities that the area gives, behind any pupil") {
  for (const char* pupil : {"obstruction=0", "obstruction=0.14", "obstruction=0.6", "waist=0.7",
                            "spiders.count=4 spiders.width=0.1", "spiders.count=3 spiders.width=0.1"}) {
    for (const char* place : {"angle=0", "angle=0.7", "angle=0.2 x0=0.2 y0=-0.1"}) {
      const std::string words =
          fmt::format("ellipse size=0.4 eccentricity=0.7 estimate=a1,a2,angle,x0,y0 {} {}", pupil, place);
      CAPTURE(words);
      const OnePoint point(words);
      const Observation observation = point.observed();
      const ModeRequest request{observation, 1e-13, 3};
      REQUIRE(by_outline.applies(request));
      const Probabilities
          edge = by_outline.compute(request).value(),
          area = (observation.has_round_pupil() ? by_quadrature : by_factor).compute(request).value();
      CHECK((edge.table.topLeftCorner(6, 28) - area.table.topLeftCorner(6, 28)).cwiseAbs().maxCoeff() <
            1e-12);
      const Matrix want = area.information();
      CHECK(difference(edge.information(), want, want + Matrix::Identity(5, 5) / 100) < 1e-9);
    }
  }
}

TEST_SUITE_END();

}  // namespace subray::test
