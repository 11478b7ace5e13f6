#include "sweep/cost.hpp"

#include <fmt/format.h>

#include "base/words.hpp"
#include "optics/mode_light.hpp"

namespace subray {

namespace {

double orders_for(double reach) {
  const double c = two_pi * reach;
  return c + 4.5 * std::cbrt(c) + 4;
}

}  // namespace

Cost point_cost(const Problem& problem, const Point& point) {
  const Source source{*problem.shape, point.form, problem.parameters};
  const double n = orders_for(source.reach());
  if (problem.shape->extent(point.form).half_height == 0)
    return {(6e-10 * n + 1.5e-7) * n * n, 1.5e-7 * n * n, 200 * n * n};
  if (stays_round(source)) return {(2.5e-10 * n + 3e-8) * n * n, 2e-6 + 5e-9 * n * n, 30 * n * n};
  const double q = n * orders_for(point.form.size);
  return {((8e-13 * q + 1.5e-9) * q + 7e-7) * q, 2e-7 * q, 0.5 * q * q};
}

double peak_bytes(const Grid& grid) { return 60e6 + point_cost(grid.problem, grid.extreme()).bytes; }

void check_memory(const Grid& grid, double bytes) {
  if (peak_bytes(grid) <= bytes) return;
  throw InputError(fmt::format(
      "the largest point of grid {} needs about {} of memory, past the limit of {} for each rank; use fewer "
      "ranks on a node, more memory, or a smaller source",
      in_quotes(grid.group), readable_bytes(peak_bytes(grid)), readable_bytes(bytes)));
}

}  // namespace subray
