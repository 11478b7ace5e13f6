#include "sweep/cost.hpp"

#include <fmt/format.h>

#include "base/words.hpp"
#include "sweep/work.hpp"

namespace subray {
namespace {

struct Rate {
  Work::Kind kind;
  double seconds;
};

// As `tests/bench/run.sh cost` fits and prints them.
constexpr std::array<Rate, Work::kinds> rates{{
    {Work::disk_elements, 2.2e-08},    {Work::disk_rotations, 1.8e-10},
    {Work::round_calls, 2.2e-06},      {Work::round_elements, 2.7e-09},
    {Work::round_factors, 4.4e-11},    {Work::edge_calls, 1.5e-05},
    {Work::edge_nodes, 3.9e-08},       {Work::lane_elements, 1.3e-08},
    {Work::lane_products, 1.6e-10},    {Work::block_elements, 4.1e-08},
    {Work::block_products, 4.7e-11},   {Work::cloud_calls, 2e-06},
    {Work::cloud_amplitudes, 2.8e-08}, {Work::cloud_reflections, 3.6e-11},
    {Work::cloud_factors, 7.6e-10},    {Work::edge_formulas, 0.00046},
    {Work::light_formulas, 0.0036},    {Work::pixels, 1.5e-07},
    {Work::direct_calls, 0.0018},      {Work::direct_rays, 5.1e-07},
    {Work::direct_samples, 6.2e-05},   {Work::points, 4e-06},
    {Work::round_modes, 6.7e-09},      {Work::outline_modes, 1.9e-08},
    {Work::outline_nodes, 5.6e-11},    {Work::cloud_nodes, 2.5e-09},
    {Work::formula_nodes, 3.2e-07},    {Work::fixed_modes, 1.9e-10},
    {Work::camera_samples, 2.4e-07},   {Work::camera_nodes, 2.8e-09},
    {Work::single_fits, 2.1e-06},      {Work::joint_fits, 3.1e-06},
}};

}  // namespace

Cost point_cost(const Grid& grid, const Point& point) {
  const Work work = point_work(grid, point);
  Cost cost{.bytes = work.bytes};
  for (const auto [kind, seconds] : rates) {
    (kind < Work::points ? cost.eigenproblem : cost.rest) += work.counts[kind] * seconds;
  }
  return cost;
}

double peak_bytes(const Grid& grid) { return 60e6 + point_cost(grid, grid.extreme()).bytes; }

void check_memory(const Grid& grid, double bytes) {
  if (peak_bytes(grid) <= bytes) return;
  throw InputError(fmt::format(
      "the largest point of grid {} needs about {} of memory, past the limit of {} for each rank; use fewer "
      "ranks on a node, more memory, or a smaller source",
      in_quotes(grid.group), readable_bytes(peak_bytes(grid)), readable_bytes(bytes)));
}

}  // namespace subray
