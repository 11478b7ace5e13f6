#include "state/solvers/prolate/disk_table.hpp"

#include <algorithm>
#include <memory>
#include <span>

#include "base/simd.hpp"
#include "math/chebyshev.hpp"
#include "state/solvers/prolate/prolates.hpp"

namespace subray {
namespace {

// A power of two, so that the place within a panel is exact.
constexpr double disk_panel_width = 0.5;
constexpr int disk_panel_terms = 32;
constexpr double disk_panel_tolerance = 1e-14;

// The azimuthal order N and the rank k of each distinct eigenvalue. Its radial order is p = N + 2k.
constexpr std::array<std::array<int, 2>, 6> disk_levels{{{0, 0}, {1, 0}, {2, 0}, {0, 1}, {3, 0}, {1, 1}}};
// The two informations come first.
constexpr int disk_series = 2 + disk_levels.size();
using DiskValues = std::array<double, disk_series>;

// An eigenvalue vanishes as the radius to the power 2p. The first panel leaves that out, to keep its digits.
double vanishing_factor(double radius, int level) {
  const double share = square(std::min(1.0, radius / disk_panel_width));
  double factor = 1;
  for (int p = disk_levels[level][0] + 2 * disk_levels[level][1]; p > 0; --p) factor *= share;
  return factor;
}

Vector solved_disk_values(double radius) {
  const double c = two_pi * radius;
  Prolates blocks = prolates(c, disk_panel_tolerance);
  Vector values(disk_series);
  values[0] = radius_information(blocks, c) / square(radius);
  values[1] = shift_information(blocks) / square(radius);
  for (int level = 0; level < std::ssize(disk_levels); ++level) {
    const auto [block, rank] = disk_levels[level];
    const std::span column(&blocks.values(0, block), blocks.counts[block]);
    std::ranges::sort(column, std::greater());
    values[2 + level] = blocks.values(rank, block) / vanishing_factor(radius, level);
  }
  return values;
}

struct DiskPanel {
  explicit DiskPanel(int number) {
    const Array radii = disk_panel_width * (number + chebyshev_nodes(0, 1, disk_panel_terms));
    Matrix values(disk_series, disk_panel_terms);
    for (int j = 0; j < disk_panel_terms; ++j) values.col(j) = solved_disk_values(radii[j]);
    // About the mean, so that the sums round only what varies.
    const Vector mean = values.rowwise().mean();
    terms = (values.colwise() - mean).lazyProduct(chebyshev_transform(disk_panel_terms).transpose());
    terms.col(0) += mean;
    Array rest = terms.rightCols(3).cwiseAbs().rowwise().sum();
    rest.head(2) /= values.topRows(2).rowwise().minCoeff().array();
    // Interpolation grows the nodes' errors about threefold.
    error = 4 * prolate_error(two_pi * radii.maxCoeff(), disk_panel_tolerance) + 2 * rest.maxCoeff();
  }

  Matrix terms;  // a series in each row
  double error;
};

// Clenshaw's recurrence, for x from -1 to 1.
SUBRAY_VECTORISED void sum_disk_series(const double* terms, double x, double* sums) {
  constexpr Index packs = disk_series / pack_size;
  std::array<Pack, packs> sum{}, before{};
  for (Index n = disk_panel_terms - 1; n > 0; --n) {
    for (Index v = 0; v < packs; ++v) {
      const Pack next = 2 * x * sum[v] + (load(terms + n * disk_series + v * pack_size) - before[v]);
      before[v] = sum[v];
      sum[v] = next;
    }
  }
  for (Index v = 0; v < packs; ++v)
    store(sums + v * pack_size, load(terms + v * pack_size) + (x * sum[v] - before[v]));
}

}  // namespace

TabulatedDisk tabulated_disk(double radius) {
  constexpr auto panel_count = static_cast<size_t>(max_tabulated_radius / disk_panel_width);
  thread_local std::array<std::unique_ptr<DiskPanel>, panel_count> panels;
  const int number = static_cast<int>(radius / disk_panel_width);
  std::unique_ptr<DiskPanel>& panel = panels.at(number);
  if (!panel) panel = std::make_unique<DiskPanel>(number);
  DiskValues values;
  sum_disk_series(panel->terms.data(), 2 * (radius / disk_panel_width - number) - 1, values.data());
  TabulatedDisk disk{values[0], values[1], {}, panel->error};
  auto* next = disk.eigenvalues.data();
  for (int level = 0; level < std::ssize(disk_levels); ++level) {
    next = std::fill_n(next, disk_levels[level][0] == 0 ? 1 : 2,
                       std::min(1.0, values[2 + level] * vanishing_factor(radius, level)));
  }
  return disk;
}

}  // namespace subray
