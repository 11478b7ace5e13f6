#include "state/solvers/prolate/prolates.hpp"

#include <fmt/format.h>

#include "state/solvers/prolate/disk_table.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("state");

namespace {

Array falling_spectrum(const Prolates& blocks, double c, size_t count) {
  std::vector<double> values(blocks.plateau_count, 4 / square(c));
  for (Index n = 0; n < std::ssize(blocks.counts); ++n) {
    for (Index i = 0; i < blocks.counts[n]; ++i)
      values.insert(values.end(), n == 0 ? 1 : 2, blocks.values(i, n));
  }
  std::ranges::sort(values, std::greater());
  values.resize(count);
  return Eigen::Map<Array>(values.data(), std::ssize(values));
}

}  // namespace

TEST_CASE("a large disk's transitions give what its whole blocks do") {
  Draws draws(31);
  for (int trial = 0; trial < 8; ++trial) {
    const double c = trial == 0 ? 120 : draws.logarithmic(120, 300);
    const Prolates whole = prolates(c, 1e-14, false);
    const auto count = static_cast<size_t>(square(c));
    const Array spectrum = falling_spectrum(whole, c, count);
    for (const double tolerance : {0.1, 1e-7, 1e-9, 1e-12}) {
      CAPTURE(c);
      CAPTURE(tolerance);
      const Prolates fast = prolates(c, tolerance);
      CHECK(fast.plateau_count > 0);
      CHECK(radius_information(fast, c) == near(radius_information(whole, c), prolate_error(c, tolerance)));
      CHECK(shift_information(fast) == near(shift_information(whole), prolate_error(c, tolerance)));
      CHECK((falling_spectrum(fast, c, count) - spectrum).abs().maxCoeff() <= tolerance / 10);
    }
  }
  CHECK(compute("disk size=100").qfi(0, 0) == near(0.093991800899557, 1e-10));
}

TEST_CASE("the table of small disks agrees with their prolates, within its own estimate") {
  Draws draws(32);
  std::vector radii{0x1p-71, 1e-9, 0.5, std::nextafter(0.5, 0), std::nextafter(max_tabulated_radius, 0)};
  while (radii.size() < 200) radii.push_back(draws.between(0, max_tabulated_radius));
  for (const double radius : radii) {
    CAPTURE(radius);
    TabulatedDisk disk = tabulated_disk(radius);
    const Prolates blocks = prolates(two_pi * radius, 1e-14);
    CHECK(disk.radius_information ==
          near(radius_information(blocks, two_pi * radius) / square(radius), disk.error));
    CHECK(disk.shift_information == near(shift_information(blocks) / square(radius), disk.error));
    CHECK(disk.error < 2e-13);
    const Array spectrum = falling_spectrum(blocks, two_pi * radius, tabulated_eigenvalues);
    std::ranges::sort(disk.eigenvalues, std::greater());
    for (int i = 0; i < tabulated_eigenvalues; ++i) {
      CHECK(std::abs(disk.eigenvalues[i] - spectrum[i]) <= disk.error);
      if (spectrum[i] > 0) CHECK(disk.eigenvalues[i] == near(spectrum[i], 1e-10));
    }
  }
}

TEST_CASE("asking for more of a disk's eigenvalues leaves its QFI as it is") {
  for (const char* words : {"disk size=0.7 estimate=size,x0", "disk size=2 bandwidth=0.2", "disk size=25"})
    CHECK(compute(words).qfi == compute(fmt::format("{} eigenvalues=30", words)).qfi);
}

TEST_SUITE_END();

}  // namespace subray::test
