#include <fmt/format.h>

#include "config/key_table.hpp"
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

// Points share their QFI by each key's stage, and too late a stage would give one point another's.
TEST_CASE("for every axis, a sweep equals its points computed alone") {
  const std::string
      seen = " measure=zernike:1-3,camera pixels=2 estimate=size,x0",
      oval = "ellipse size=0.05 eccentricity=0.6 pixel=0.3" + seen, pair = "pair size=0.3 pixel=0.3" + seen,
      star = "pair size=20 unit=mas pixel=20" + seen,
      deep = "scene components=[{shape='point'},{shape='point',x0=90,z0=70}] unit=nm pixel=90" + seen,
      lens = "point wavelength=650nm unit=nm x0=30 estimate=x0,z0 measure=camera pixel=90 pixels=2",
      oil = lens + " numerical_aperture=1.2 immersion_index=1.5", dipole = oil + " emitter=dipole z0=100",
      lit = pair + " photons=30";
  // The words of a grid that lacks the key, and two values for it.
  const std::multimap<std::string_view, std::array<std::string, 3>> cases{
      {"size", {"line pixel=0.3" + seen, "0.1", "0.2"}},
      {"eccentricity", {"ellipse size=0.05 pixel=0.3" + seen, "0.3", "0.6"}},
      {"angle", {oval, "0", "0.5"}},
      {"x0", {pair, "0", "0.2"}},
      {"y0", {pair, "0", "0.2"}},
      {"z0", {pair, "0", "0.2"}},
      {"z0", {pair + ",z0", "0.1", "0.2"}},
      {"focus", {pair, "0.1", "0.4"}},
      {"inner", {"ring size=0.05 pixel=0.3" + seen, "0.2", "0.7"}},
      {"fraction", {pair, "0.2", "0.5"}},
      {"bandwidth", {pair, "0.1", "0.2"}},
      {"jitter", {pair, "0.01", "0.05"}},
      {"sky", {pair, "0.01", "0.1"}},
      {"occupation", {"pair size=0.3 measure=zernike:1-3", "0.1", "1"}},
      {"obstruction", {pair, "0.1", "0.3"}},
      {"waist", {pair, "0.6", "0.9"}},
      {"psf_sigma", {pair + ",z0 z0=0.1", "0.3", "0.4"}},
      {"wavelength", {star + " diameter=8m", "1um", "2um"}},
      {"wavelength", {deep + " numerical_aperture=0.5", "500nm", "600nm"}},
      {"diameter", {star + " wavelength=1um", "4m", "8m"}},
      {"numerical_aperture", {deep + " wavelength=500nm", "0.4", "0.5"}},
      {"numerical_aperture", {lens + " immersion_index=1.5 z0=100", "1", "1.2"}},
      {"immersion_index", {lens + " numerical_aperture=1.2 z0=100", "1.4", "1.5"}},
      {"sample_index", {oil + " z0=100", "1.3", "1.4"}},
      {"z0", {oil + " sample_index=1.1", "50", "100"}},
      {"polar", {dipole, "0.4", "0.9"}},
      {"azimuth", {dipole + " polar=1", "0.4", "0.9"}},
      {"wobble", {dipole, "0.4", "0.9"}},
      {"camera_x", {pair, "0", "0.1"}},
      {"camera_y", {pair, "0", "0.1"}},
      {"background_counts", {lit, "1", "2"}},
      {"read_noise", {lit, "3", "4"}},
      {"em_gain", {lit + " read_noise=3", "1", "2"}},
      {"pixel", {"pair size=0.3" + seen, "0.2", "0.3"}},
      {"mode_sigma", {"pair size=0.3 measure=hermite:1", "0.2", "0.3"}},
      {"background", {pair, "0.01", "0.1"}},
      {"crosstalk", {pair, "0.01", "0.1"}},
      {"photons", {"pair size=0.3 measure=zernike:1-3 trials=3 search.size=0,1", "100", "1000"}},
      {"rate", {"pair size=0.3 measure=zernike:1-3 versus.size=0", "10", "1000"}},
      {"magnitude", {star + " wavelength=1um diameter=8m bandwidth=0.01", "5", "6"}},
      {"wavelength", {pair + " aberration.Z7=20nm", "500nm", "600nm"}},
      {"parameters.u", {oval + " brightness=1+u*r^2", "0.5", "2"}},
      {"parameters.u", {pair + ",u aberration.Z7=u", "0.1", "0.2"}},
      {"parameters.w", {pair + " optics=[{kind='mask',phase='u*w'}]", "0.1", "0.2"}},
      {"parameters.u", {pair + " bandwidth=0.2 spectrum=k^u", "1", "4"}}};
  for (const Key* key : grid_keys()) {
    // Raw values are only for fits and simulated exposures.
    if (key->kind == Key::Kind::axis && key != &camera_offset_key && key != &electrons_per_count_key)
      CHECK_MESSAGE(cases.contains(key->name), std::string(key->name));
  }
  for (const auto& [key, words] : cases) {
    const bool may_have_vanes = key != "psf_sigma";
    for (const char* pupil : {"", may_have_vanes ? " spiders={count=3,width=0.1}" : ""}) {
      const std::string start = fmt::format("{}{} {}=", words[0], pupil, key);
      CAPTURE(start);
      const auto as_sweep = [](const Value& keys, Inputs& inputs) { return read_grid(keys, inputs); };
      const Grid sweep = grid_from(start + words[1] + "," + words[2], as_sweep);
      PointSolver together(sweep);
      std::array<std::vector<double>, 2> rows;
      for (size_t i = 0; i < rows.size(); ++i) {
        const Grid alone = grid_from(start + words[1 + i], as_sweep);
        rows[i] = together.row(static_cast<int64_t>(i));
        std::vector<double> own = PointSolver(alone).row(0);
        const int64_t time = row_layout(alone).seconds_offset;
        own[time] = rows[i][time] = 0;
        CHECK(std::ranges::equal(
            rows[i], own, [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }));
      }
      CHECK(rows[0] != rows[1]);
    }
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
