#include "formats/mode_file.hpp"

#include "formats/dataset.hpp"
#include "support.hpp"

namespace subray::test {
namespace {

Dataset two_real_modes() {
  Dataset contents = provenance(mode_format, real_mode_format_version);
  contents.attributes.emplace_back("obstruction", 0.25);
  contents.attributes.emplace_back("waist", infinity);
  contents.arrays = {coordinate({"mode", "mode", 2, {}}),
                     coordinate({"noll", "Noll index", 3, {}}),
                     {"optimal_modes", "modes", "1", {"mode", "noll"}, {2, 3}, {0.6, 0.8, 0, 0, 0, -1}}};
  return contents;
}

StoredModes supplied_modes(const Dataset& contents) {
  Inputs inputs;
  inputs.supply("modes", std::make_shared<const Dataset>(contents));
  return read_mode_file(inputs, "modes");
}

}  // namespace

TEST_SUITE_BEGIN("formats");

TEST_CASE("real modes and their pupil come back from an HDF5 file") {
  const Scratch scratch;
  h5::Object file = h5::Object::create_file(scratch / "modes.h5");
  write_dataset(file, two_real_modes());
  file.close();
  Inputs inputs;
  const auto modes = std::get<StoredRealModes>(read_mode_file(inputs, scratch / "modes.h5"));
  REQUIRE(modes.coefficients.rows() == 3);
  CHECK(std::vector(modes.coefficients.data(), modes.coefficients.data() + modes.coefficients.size()) ==
        two_real_modes()["optimal_modes"].values);
  CHECK(modes.obstruction == 0.25);
  CHECK(modes.waist == infinity);

  const std::string bytes = inputs.bytes(scratch / "modes.h5");
  inputs.supply("cut", bytes.substr(0, bytes.size() / 2));
  CHECK(contains(refusal([&] { read_mode_file(inputs, "cut"); }), "cut is damaged"));
}

TEST_CASE("complex modes are put together from their two parts") {
  Dataset contents = provenance(mode_format, mode_format_version);
  contents.attributes.emplace_back("pupil", std::string("a square"));
  contents.attributes.emplace_back("pupil_signature", std::string("1 0.5"));
  contents.arrays = {{"optimal_modes_real", "", "", {}, {1, 3}, {0.6, 0, 0}},
                     {"optimal_modes_imag", "", "", {}, {1, 3}, {0, 0, -0.8}}};
  const auto modes = std::get<StoredComplexModes>(supplied_modes(contents));
  CHECK(modes.coefficients(0, 0) == Complex(0.6, 0));
  CHECK(modes.coefficients(2, 0) == Complex(0, -0.8));
  CHECK(modes.pupil_signature == std::vector{1.0, 0.5});
}

TEST_CASE("a mode file that is no sorter is refused with its fault") {
  const auto fault = [](const Dataset& contents) { return refusal([&] { supplied_modes(contents); }); };
  CHECK(contains(fault(provenance("other", 1)), "not a file that subray modes wrote"));
  CHECK(contains(fault(provenance(mode_format, mode_format_version + 1)), "needs a newer subray"));
  CHECK(contains(fault(provenance(mode_format, 1)), "has no optimal modes"));
  Dataset contents = two_real_modes();
  contents.arrays.back().values = {1, 0, 0, 0.6, 0.8, 0};
  CHECK(contains(fault(contents), "not orthonormal"));
  contents.arrays.back().shape = {3, 2};
  CHECK(contains(fault(contents), "wrong shape"));
}

TEST_SUITE_END();

}  // namespace subray::test
