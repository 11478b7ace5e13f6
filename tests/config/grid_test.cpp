#include "grid/output.hpp"
#include "grid/point_solver.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("config");

TEST_CASE("grids take defaults, drop keys by shape, and order their axes") {
  const Sweep sweep = sweep_from(R"(
    tolerance = 1e-6
    [[grid]]
    name = "all"
    shape = ["disk", "Ellipse"]
    angle = [0, 1]
    eccentricity = [0, 0.6, 0.9]
    size = { from = 0.01, to = 1, count = 3, spacing = "log" }
    estimate = ["size", "eccentricity"])");
  REQUIRE(sweep.grids.size() == 2);
  CHECK(sweep.points == 6 + 18);
  CHECK(sweep.grids[0].parameter_labels == std::vector<std::string>{"size"});
  CHECK(sweep.grids[1].problem.tolerance == 1e-6);
  CHECK(sweep.grids[1].describe(9) == "all/ellipse, size = 0.1, eccentricity = 0.6, angle = 1");
  CHECK(sweep.grid_of(5) == 0);
  CHECK(sweep.grid_of(6) == 1);
}

TEST_CASE("a sweep's identity follows its meaning") {
  const std::string plain = sweep_from("[[grid]]\nshape = 'disk'\nsize = [1, 2]").identity;
  CHECK(sweep_from("# Again\nSize = [1.0, 2e0]\n[[grid]]\nshape = \"Disk\"").identity == plain);
  CHECK(sweep_from("[[grid]]\nshape = 'disk'\nsize = [2, 1]").identity != plain);
  CHECK(sweep_from("[[grid]]\nshape = 'disk'\nsize = [1, 2]\ntolerance = 1e-5").identity != plain);
}

TEST_CASE("a row is as wide as its layout says") {
  for (const char* words : {"line size=1", "disk size=1 measure= eigenvalues=0 probabilities=3",
                            "line size=0.3 photons=100 trials=2 search.size=0,1 search.angle=0,1"}) {
    const Grid grid = grid_from(words);
    CHECK(std::ssize(PointSolver(grid).row(0)) == row_layout(grid).width);
  }
}

TEST_CASE("lists on the command line") {
  const std::vector<std::string> labels{"zernike:2,5,7-10", "zernike"};
  CHECK(grid_from("disk size=1 measure=zernike:2,5,7-10,zernike").measurement_labels == labels);
  CHECK(grid_from("disk size=1 measure=['zernike:2,5,7-10','zernike']").measurement_labels == labels);
  CHECK(grid_from("disk size=1 measure=[]").measurement_labels.empty());
  CHECK(contains(refusal([] { grid_from("disk size=[1,2]"); }), "one number"));
}

TEST_SUITE_END();

}  // namespace subray::test
