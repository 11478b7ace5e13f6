#include "config/keywords/keyword_reader.hpp"
#include "config/keywords/number_array.hpp"
#include "support.hpp"

namespace subray::test {
namespace {

// From the words of `subray point`, with lists and ranges allowed.
Grid whole_grid(std::string_view words) {
  return grid_from(words, [](const Value& keys, Inputs& inputs) { return read_grid(keys, inputs); });
}

}  // namespace

TEST_SUITE_BEGIN("config");

TEST_CASE("arguments give the same grid as the keys of a sweep file") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"size=0.1,0.2", "size = [0.1, 0.2]"},
      {"SIZE=[0.1,0.2]", "size = [0.1, 0.2]"},
      {"size=0.01:1:3:log", "size = { from = 0.01, to = 1, count = 3, spacing = 'log' }"},
      {"size.from=1 size.to=2 size.count=3", "size = { from = 1, to = 2, count = 3 }"},
      {"size=1 brightness=max(a,r) parameters.a=0.25,0.5",
       "size = 1\nbrightness = 'max(a,r)'\nparameters = { a = [0.25, 0.5] }"}};
  for (const auto& [words, keys] : cases) {
    const Grid typed = whole_grid("disk " + words);
    const Sweep sweep = sweep_from("[[grid]]\nshape = 'disk'\n" + keys);
    REQUIRE(typed.points == sweep.points);
    for (int64_t point = 0; point < typed.points; ++point)
      CHECK(typed.describe(point) == sweep.grids[0].describe(point));
  }
}

TEST_CASE("bad arguments are refused with the rule that they break") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"size=1", "the shape comes first"},
      {"disk size", "is not KEY=VALUE"},
      {"disk sise=1", "did you mean \"size\""},
      {"disk size=1:2", "FROM:TO:COUNT"},
      {"disk size=1:2:20000 x0=1:2:20000", "more points than the limit"},
      {"disk size=1 brightness=1+qfi parameters.qfi=1", "already a dataset"},
      {"disk size=1 brightness=1+seed parameters.seed=1", "already a key"},
      {"disk size=1 estimate=size,size", "listed twice"},
      {"disk size=1 estimate=[]", "at least one parameter"},
      {"disk size=1 estimate=photons", "only subray fit"},
      {"ellipse size=1 eccentricity=0.5 estimate=size,a1", "not both kinds"},
      {"disk size=1 measure=parity,parity", "listed twice"},
      {"disk size=1mas diameter=8m", "wavelength"},
      {"disk size=1 wavelength=500nm diameter=8m", "unit is missing"},
      {"disk size=1nm wavelength=500nm diameter=8m", "sizes are angles"},
      {"disk size=1mas wavelength=500nm diameter=8m numerical_aperture=1", "not both"}};
  for (const auto& row : cases) {
    const std::string message = refusal([&] { whole_grid(row.first); });
    CHECK_MESSAGE(contains(message, row.second), (row.first + ": " + message));
  }
}

TEST_CASE("a sweep file's faults are refused at their line") {
  const auto fault = [](const char* text) { return refusal([&] { sweep_from(text); }); };
  CHECK(contains(fault("size = 1"), "has no grid"));
  CHECK(contains(fault("[[grid]]\nshape = 'disk'\nsize = -1"), "sweep.toml:3: size"));
  CHECK(contains(fault("size = 1\neccentricity = 0.5\n[[grid]]\nshape = 'disk'"),
                 "sweep.toml:2: eccentricity: does not apply to any grid"));
  CHECK(contains(fault("size = 1\n[[grid]]\nshape = 'disk'\n[[grid]]\nshape = 'disk'"), "its own name"));
}

TEST_CASE("physical sizes become multiples of λ/R") {
  const double milliarcsecond = pi / 180 / 3600e3;
  const Grid telescope = grid_from("disk size=3mas x0=0.002arcsec wavelength=500nm diameter=8m");
  CHECK(telescope.base[size_key] == near(3 * milliarcsecond * 4 / 500e-9, 1e-14));
  CHECK(telescope.base[x0_key] == near(2 * milliarcsecond * 4 / 500e-9, 1e-14));
  CHECK(telescope.parameter_units == std::vector<std::string>{"mas"});

  const Grid microscope = grid_from("disk size=100 z0=200 unit=nm wavelength=0.5um numerical_aperture=0.8");
  CHECK(microscope.base[size_key] == near(100 * 0.8 / 500, 1e-14));
  CHECK(microscope.base[z0_key] == near(200 * 0.8 * 0.8 / 500, 1e-14));
  CHECK(microscope.unit.resolution == near(500 / 0.8, 1e-14));
}

TEST_CASE("along an axis of wavelengths, each point has its own unit") {
  const Grid grid = whole_grid("disk size=100nm wavelength=400nm,800nm numerical_aperture=1");
  CHECK(grid.unit.varies);
  ParameterSet point = grid.base;
  grid.move(point, 1);
  CHECK(grid.base[size_key] == near(0.25, 1e-14));
  CHECK(point[size_key] == near(0.125, 1e-14));
}

TEST_CASE("points run through the axes with the last fastest, in whatever order the axes were typed") {
  const Grid grid = whole_grid("line background=0,0.5 angle=0,1,2 size=3,4");
  CHECK(grid.points == 12);
  CHECK(grid.describe(1) == "line, size = 3, angle = 0, background = 0.5");
  CHECK(grid.describe(10) == "line, size = 4, angle = 2, background = 0");
}

TEST_CASE("the estimated parameters are those listed, else those searched, else the shape's own") {
  using Names = std::vector<std::string>;
  CHECK(grid_from("line size=1 estimate=x0,size").parameter_labels == Names{"x0", "size"});
  CHECK(grid_from("line size=1 photons=100 trials=2 search.x0=-1,1").parameter_labels == Names{"x0"});
  CHECK(grid_from("line size=1").parameter_labels == Names{"size", "angle"});
}

TEST_CASE("noise that a listed measurement ignores gets a warning") {
  const auto warnings = [](const std::string& words) {
    std::string all;
    for (const std::string& warning : grid_from("disk size=1 " + words).warnings) all += warning;
    return all;
  };
  CHECK(contains(warnings("background=0.001 measure=direct"), "is ignored by \"direct\""));
  CHECK(contains(warnings("crosstalk=0.01 measure=zernike:2"), "there is only one"));
  CHECK(warnings("background=0 measure=direct") == "");
  CHECK(warnings("background=0.001 crosstalk=0.01 measure=zernike:1-3") == "");
}

TEST_CASE("a keyword's matrix stands for a file, and its row for the values of an axis") {
  KeywordReader reader(Keywords{{"size", {0.5, 2}}, {"shape", "image"}, {"file", {{1, 2}, {3, 4}}}});
  CHECK(as_typed(reader.table()) == "image size=[0.5,2] file=<array>");
  CHECK(contains(refusal([&] { reader.check_arrays_were_read(); }), "file: must be text"));
  CHECK(read_npy_table(reader.inputs().bytes("<array>"), "a")(1, 0) == 3);
  CHECK_NOTHROW(reader.check_arrays_were_read());
}

TEST_CASE("nested lists stack into one array, complex if any number is") {
  const Argument array = stacked_list({{1, std::complex(0.0, 2.0)}, {3, 4}}).value_or(Argument());
  CHECK(array.shape == std::vector<int64_t>{2, 2});
  CHECK(array.imaginary == std::vector<double>{0, 2, 0, 0});
  CHECK(npy_bytes(array).find("c16', 'fortran_order': False, 'shape': (2, 2)") != std::string::npos);
  CHECK(!stacked_list({{1, 2}, {3}}));
}

TEST_SUITE_END();

}  // namespace subray::test
