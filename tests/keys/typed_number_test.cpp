#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("keys");

TEST_CASE("numbers are read as people type them") {
  for (const char* angle : {"pi/4", "45deg", "π/4", "0.25pi", "0.25*pi", "2700arcmin"})
    CHECK(grid_from(std::string("line size=1 angle=") + angle).base[angle_key] == near(pi / 4, 1e-15));
  CHECK(grid_from("line size=1 angle=-2*pi/3").base[angle_key] == -2 * pi / 3);
  CHECK(grid_from("disk size=1 obstruction=14%").base[obstruction_key] == 0.14);
  const Grid star = grid_from("disk size=2mas x0=500uas wavelength=550nm diameter=8.2m");
  CHECK(star.unit.name == "mas");
  CHECK(star.base[x0_key] == near(star.base[size_key] / 4, 1e-15));
  for (const char* words :
       {"disk size=2mas", "disk size=1 x0=2mas", "line size=1 angle=3nm", "disk size=1 obstruction=3deg",
        "disk size=1 obstruction=140%", "line size=1 angle=pi/0", "point z0=3nm"})
    CHECK_THROWS_AS(grid_from(words), InputError);
}

TEST_SUITE_END();

}  // namespace subray::test
