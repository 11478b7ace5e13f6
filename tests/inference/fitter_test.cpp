#include <fmt/format.h>

#include "inference/simulation.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("inference");

namespace {

struct FitCase {
  explicit FitCase(const std::string& words, double fits = 1)
      : grid(grid_from(words + " photons=1e5 trials=1")),
        counter(dynamic_cast<const PhotonCounter&>(*grid.problem.measurements[0])),
        exact(grid.problem, counter, grid.problem.parameters, grid.base, grid.simulation.box),
        fitter(exact, {fits, 1e5, 1}) {}

  Array light(const Array& values) const {
    return exact(values).table.row(0).transpose().array() + exact.stray_light();
  }

  Grid grid;
  const PhotonCounter& counter;
  ExactModel exact;
  Fitter fitter;
};

SimulationResult simulate(const std::string& words) {
  const Grid grid = grid_from(words);
  return Simulator(grid.problem, grid.simulation).run(grid.base);
}

}  // namespace

TEST_CASE("tip and tilt give a line's length, and every maximum that fits as well") {
  const FitCase line("line size=0 search.size=0,12 search.angle=0,3.1415926 measure=zernike:2,3");
  const Fit fit = line.fitter.fit(Eigen::Array3d(300, 100, 9600), 0);
  REQUIRE(fit.equally_best == 4);
  CHECK(fit.maxima[0].values[0] == near(0.22616270136, 1e-10));
  CHECK(fit.maxima[0].values[1] == near(pi / 6, 1e-10));
  CHECK(fit.maxima[1].values[1] == near(5 * pi / 6, 1e-10));
  CHECK(fit.maxima[2].values[0] == near(10.78978, 1e-6));
  CHECK(std::sqrt(fit.maxima[0].covariance(0, 0)) == near(0.005834, 1e-4));
  CHECK(std::sqrt(fit.maxima[0].covariance(1, 1)) == near(0.025, 1e-9));
}

TEST_CASE("the mean counts give back their parameters, with or without a table") {
  Draws draws(10);
  for (const std::string words :
       {"disk size=0 search.size=0,3 measure=zernike:1-6 crosstalk=0.01 background=1e-3 obstruction=0.2",
        "ellipse size=0 search.a1=0,0.7 search.a2=0,0.7 measure=zernike:1-6 remainder=false",
        "pair size=0 x0=0.1 search.size=0.1,1 search.fraction=0,1 measure=zernike:1-10",
        "ring size=0.4 inner=0 search.inner=0,0.99 search.x0=-0.5,0.5 measure=camera pixel=0.5 pixels=4",
        "disk size=0.6 brightness=1-u*r^2 parameters.u=0 search.u=-1,1 measure=zernike:1",
        "line size=0 search.size=0.2,1 search.angle=0,1.5 search.y0=0,0.3 measure=zernike:1-10"}) {
    for (const double fits : {1.0, 100.0}) {
      CAPTURE(words);
      const FitCase model(words, fits);
      const SearchBox& box = model.grid.simulation.box;
      for (int trial = 0; trial < 3; ++trial) {
        const Array truth = box.low + box.width() * (0.5 + 0.45 * draws.matrix(box.low.size(), 1).array());
        const Fit fit = model.fitter.fit(1e9 * model.light(truth), 1e9);
        const auto found = [&](const Maximum& maximum) {
          return (maximum.values - truth).abs().maxCoeff() < 1e-7;
        };
        CHECK(std::any_of(fit.maxima.begin(), fit.maxima.begin() + fit.equally_best, found));
      }
    }
  }
}

TEST_CASE("no point of a fine scan is likelier than the fit") {
  const FitCase model("disk size=0 search.size=0,4 measure=zernike:2,4,11");
  Draws draws(11);
  for (int trial = 0; trial < 20; ++trial) {
    const Array counts =
        (draws.logarithmic(5, 1e4) *
         (model.exact(Array::Constant(1, draws.between(0, 4))).table.row(0).transpose().array() *
          (1 + 0.3 * draws.matrix(4, 1).array())))
            .round();
    const Likelihood likelihood(model.exact, model.grid.simulation.box, counts, counts.sum());
    double least = infinity;
    for (const double size : Array(Array::LinSpaced(500, 0, 4)))
      least = std::min(least, likelihood.at(Array::Constant(1, size)).value);
    CHECK(model.fitter.fit(counts, 0).maxima[0].deviance <= least + 1e-8);
  }
}

TEST_CASE("twins on both sides of a turning point are both found") {
  const FitCase model("line size=0 search.size=0,3 measure=zernike:2");
  for (const double size : {1.0, 1.05, 1.066}) {
    const Fit fit =
        model.fitter.fit(1e12 * model.exact(Array::Constant(1, size)).table.row(0).transpose(), 0);
    CHECK(fit.equally_best == 2);
    CHECK(fit.maxima[0].values[0] == near(size, 1e-7));
  }
}

TEST_CASE("the tail of χ²") {
  CHECK(chi_square_tail(3.841458820694124, 1) == near(0.05, 1e-12));
  CHECK(chi_square_tail(2, 2) == near(std::exp(-1), 1e-14));
  CHECK(chi_square_tail(11.070497693516351, 5) == near(0.05, 1e-12));
  CHECK(std::isnan(chi_square_tail(1, 0)));
}

TEST_CASE("with many photons the estimate meets the bound") {
  for (const std::string state :
       {"disk size=0.2 search.size=0,0.6 measure=zernike:1-3 background=0.05",
        "line size=0.5 angle=0.6 search.size=0,1 search.angle=0,1.57 measure=zernike:1-3 remainder=false",
        "disk size=0.3 x0=0.1 search.size=0,1 search.x0=-0.5,0.5 measure=camera pixel=0.5 pixels=4"}) {
    CAPTURE(state);
    const std::string words = state + " photons=1e6 trials=600 seed=3";
    const SimulationResult found = simulate(words);
    const Array bound = compute(words).crb[0] / 1e6;
    CHECK(((found.squared_error.array() - bound).abs() < 3.5 * found.squared_error_error.array()).all());
    CHECK((found.squared_error_error.array() < 0.08 * bound).all());
    CHECK((found.bias.array().abs() < 3.5 * found.bias_error.array()).all());
    CHECK(found.on_bound.sum() + found.ambiguous.sum() == 0);
  }
}

TEST_CASE("with few photons on a small source the estimate is biased as Poisson's law says") {
  // The counts in tip and tilt have the mean n = photons π² a²/2, and the estimate is a sqrt(count/n).
  const double size = 0.01, mean = 1000 * square(pi * size) / 2;
  double root = 0, chance = std::exp(-mean);
  for (int count = 1; count < 20; ++count) root += std::sqrt(count) * (chance *= mean / count);
  const SimulationResult found =
      simulate("disk size=0.01 search.size=0,0.3 measure=zernike:2-3,zernike photons=1000 trials=4000");
  CHECK(std::abs(found.bias(0) - size * (root / std::sqrt(mean) - 1)) < 3.5 * found.bias_error(0));
  CHECK(found.bias(0) < -20 * found.bias_error(0));
  CHECK(found.on_bound(0) / 4000 == near(std::exp(-mean), 0.05));
  CHECK(std::isnan(found.bias(1)));
}

TEST_SUITE_END();

}  // namespace subray::test
