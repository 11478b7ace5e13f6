// ρ and ∂ρ as matrices, against the singular values of the general path.
#include <fmt/format.h>

#include "state/solvers/density/summed_density.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("state");

TEST_CASE("summed densities agree with the general path, by rings and by nodes, within their own estimate") {
  Draws draws(23);
  for (const char* shape :
       {"gaussian size=0.2 eccentricity=0.6 estimate=a1,a2,angle,x0",
        "ellipse size=0.8 eccentricity=0.6 brightness=1-0.6*(1-sqrt(1-r^2)) estimate=a1,a2,angle,y0",
        "ellipse size=0.15 eccentricity=0.99 brightness=2-r^2",
        "disk size=0.6 brightness=1+x/2 estimate=size,angle,x0,y0",
        "disk size=0.5 brightness=1+b*x+x*y/4+y/5 parameters.b=0.3 estimate=size,b,angle"}) {
    for (const std::string& pupil :
         {std::string("obstruction=0"), fmt::format("obstruction={}", draws.between(0.1, 0.8)),
          fmt::format("waist={}", draws.between(0.3, 1))}) {
      const std::string words = fmt::format("{} {}", shape, pupil);
      CAPTURE(words);
      const OnePoint point(words);
      const Observation observation = point.observed();
      const SourceQuadrature nodes = observation.source.quadrature(1e-17);
      const QfiResult general = quadrature_qfi(nodes, observation.round_pupil(), 1e-17);
      for (const bool rings : {true, false}) {
        const double floor = draws.logarithmic(1e-14, 1e-8);
        const QfiResult fast = SummedDensity(nodes, observation.round_pupil(), 1e-14, rings).qfi(floor);
        CHECK(difference(fast.information, general.information) <= fast.error);
        CHECK(fast.error <= 2e5 * floor);
        CHECK(eigenvalue_difference(fast.eigenvalues, general.eigenvalues) <= fast.error);
      }
      for (const double tolerance : {1e-4, 1e-9}) {
        const QfiResult solved = point.solved_by(density_solver, tolerance);
        CHECK(difference(solved.information, general.information) <= solved.error);
        CHECK(solved.error <= tolerance);
      }
    }
  }
}

TEST_CASE("a part whose eigenvalues are lost in the density's rounding goes to the general path" *
          too_slow_for_sanitizers()) {
  // The light is nearly on a line, and only eigenvalues under the floor tell its width.
  const OnePoint point("disk size=0.5 brightness=exp(-(y/w)^2) parameters.w=1e-4 estimate=w");
  const Observation observation = point.observed();
  const QfiResult general = point.solved_by(quadrature_solver, 1e-10);
  const QfiResult fast = SummedDensity(observation.source.quadrature(1e-14), RoundPupil(), 1e-14).qfi(1e-6);
  CHECK(difference(fast.information, general.information) > 0.5);
  CHECK(fast.error > 1e-3);
  CHECK(difference(solve_qfi(observation).information, general.information) <= 1e-9);
}

TEST_CASE("small graded matrices in lanes have the eigensystems that LAPACK finds") {
  Draws draws(24);
  std::vector<Matrix> matrices;
  for (const Index order : {30, 1, 17, 28})
    matrices.push_back(
        gram(draws.matrix(40, order) * Array::LinSpaced(order, 0, -12).exp().matrix().asDiagonal()));
  const std::vector<Eigensystem> systems = graded_eigensystems(matrices);
  for (size_t i = 0; i < matrices.size(); ++i) {
    const auto& [values, vectors] = systems[i];
    CHECK((vectors * values.asDiagonal() * vectors.transpose() - matrices[i]).norm() <
          1e-14 * matrices[i].norm());
    CHECK((gram(vectors) - Matrix::Identity(values.size(), values.size())).norm() < 1e-13);
  }
}

TEST_SUITE_END();

}  // namespace subray::test
