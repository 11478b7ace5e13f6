#include "inference/table/tabulated_model.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("inference");

TEST_CASE("a table gives the exact model's light and its derivatives" * too_slow_for_sanitizers()) {
  const std::string oil = "point wavelength=650nm numerical_aperture=1.4 immersion_index=1.518 unit=nm ",
                    camera = " measure=camera pixel=0.3 pixels=5,4";
  // The words, and how many parameters the series has.
  const std::vector<std::pair<std::string, size_t>> cases{
      {"point aberration.Z6=0.8 search.x0=-0.5,0.3 search.z0=-1,2 search.y0=0,0.4" + camera, 1},
      {"point psf_sigma=0.1 camera_x=0.2 search.y0=-1,1" + camera, 0},
      {"pair size=0.2 bandwidth=0.2 channels=2 search.size=0,0.5 search.x0=-0.2,0.2" + camera, 1},
      {"point optics=[{kind='perfect',order=2}] search.x0=0,0.5" + camera, 1},
      {"point measure=a pixel=0.2 pixels=3 search.x0=0,0.5 instruments.a=[{measure='camera',focus=1},"
       "{measure='camera',pixel=1.1,camera_y=0.4,optics=[{kind='mask',phase='u*v'}]}]",
       0},
      {oil + "sample_index=1.33 bandwidth=0.05 z0=90 emitter=dipole measure=camera pixel=100 pixels=3 "
             "search.wobble=0,2 search.y0=-50,50 search.polar=0,3 search.azimuth=-3,3",
       0},
      {oil + "sample_index=1.33 emitter=dipole wobble=0.4 azimuth=1 measure=zernike:1-4 search.polar=0,2 "
             "search.z0=0,200",
       1}};
  Draws draws(12);
  for (const auto& [words, smooth] : cases) {
    const std::string shown = words;
    CAPTURE(shown);
    const Grid grid = grid_from(words + " photons=1 trials=1");
    const SearchBox& box = grid.simulation.box;
    const ExactModel exact(grid.problem, only_counter(grid, ""), grid.simulation.searched, grid.base, box);
    const TableLayout layout(exact, 1e-10);
    CHECK(layout.smooth.size() == smooth);
    const std::unique_ptr<CountModel> table = tabulated(exact, layout, {1e-10, 1e4, true});
    REQUIRE(table != nullptr);
    for (int trial = 0; trial < 3; ++trial) {
      const Array values = box.middle() + box.width() / 2 * draws.matrix(box.low.size(), 1).array();
      const Matrix miss = (*table)(values).table - exact(values).table.topRows(1 + values.size());
      CHECK(miss.row(0).cwiseAbs().maxCoeff() < 1e-9);
      CHECK((box.width().matrix().asDiagonal() * miss.bottomRows(values.size())).cwiseAbs().maxCoeff() <
            1e-7);
    }
  }
}

TEST_SUITE_END();

}  // namespace subray::test
