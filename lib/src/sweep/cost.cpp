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

// The sizes of a source's matrices, roughly.
struct Dimensions {
  Dimensions(const Problem& problem, const Point& point)
      : traits(problem.shape->traits()), parameters(static_cast<double>(problem.parameters.size())) {
    const Extent extent = problem.shape->extent(point.form);
    const double width = extent.half_width * point.form.a1(), height = extent.half_height * point.form.a2();
    reach = std::min(extent.reach * point.form.a2(), std::sqrt(square(width) + square(height)));
    thickness = std::min(width, height) * traits.fill / (pi / 4) * (1 - point.form.inner);
    orders = orders_for(reach);
    const double across = std::min(width, height) > 0 ? orders_for(std::min(width, height)) : 1.3;
    const double along = std::max(width, height) == reach ? orders : orders_for(std::max(width, height));
    blocks = traits.mirrors == both_mirrors ? 4 : traits.mirrors == 0 ? 1 : 2;
    modes = across * (orders - across / 2) / blocks;
    rank = 0.4 * traits.fill * across * along / blocks;
    nodes = traits.nodes > 0    ? static_cast<double>(traits.nodes)
            : traits.pixels > 0 ? along * (3 * static_cast<double>(traits.rows) + across)
            : traits.formula    ? 2 * across * along / blocks
                                : (across + 3 * static_cast<double>(traits.rows)) * along / blocks;
  }

  Traits traits;
  double parameters, reach, thickness, orders, blocks, modes, rank, nodes;
};

Cost eigenproblem_cost(const Problem& problem, const Point& point, const Dimensions& d) {
  const double n = d.orders, p = d.parameters;
  if (stays_round({*problem.shape, point.form, problem.parameters})) {
    if (d.traits.uniform_disk) return {(2.5e-10 * n + 3e-8) * n * n, 0, 16 * n * n};
    return {3e-5 + (1 + p / 3) * (2e-7 + (8e-9 + 1e-10 * n) * n) * n * n, 0, 200 * n * n};
  }
  if (d.traits.outline && d.thickness * problem.tolerance > 3e-12 && problem.tolerance > 1e-11) {
    return {(d.traits.formula ? 1e-3 : 0) +
                d.blocks * (2e-6 * d.rank + (3e-8 + 2e-10 * d.rank) * d.rank * d.modes / 2),
            0, 8 * (square(d.modes) + 2 * d.modes * d.rank + d.blocks * square(d.rank))};
  }
  const double least = std::min(d.nodes, d.modes);
  return {(d.traits.formula ? 3e-3 : 2e-5) + 2e-8 * static_cast<double>(d.traits.pixels) +
              d.blocks * d.modes *
                  ((1 + p) * (1e-8 + 1.5e-10 * least) * d.nodes + (2e-8 + 7e-10 * least) * least),
          0,
          8 * d.modes * ((1024 + d.blocks * least) * (1 + p) + 7 * least) + 200 * d.nodes +
              20 * static_cast<double>(d.traits.pixels)};
}

Cost measurement_cost(const Problem& problem, const Point& point, const Dimensions& d) {
  const bool centred = point.placement.centred();
  const double n =
      centred ? d.orders : orders_for(d.reach + std::hypot(point.placement.x0, point.placement.y0));
  const double rows = 1 + d.parameters, all_nodes = d.nodes * d.blocks;
  Cost cost{0, 2e-6, 8 * n * n * square(rows)};
  if (centred && stays_round({*problem.shape, point.form, problem.parameters})) {
    cost.rest += 2.5e-9 * rows * n * n;
  } else if (d.traits.outline && d.thickness > 0.3) {
    cost.rest += rows * n * n * (1e-8 + 1e-10 * d.orders);
  } else {
    cost.rest += rows * n * n * (1e-8 + 2e-10 * (centred ? d.nodes : all_nodes));
  }
  for (const MeasurementPointer& measurement : problem.measurements) {
    cost.rest += 2e-10 * rows * all_nodes * static_cast<double>(measurement->workload().fixed_coefficients);
  }
  return cost;
}

}  // namespace

Cost point_cost(const Problem& problem, const Point& point) {
  const Dimensions dimensions(problem, point);
  const Cost own = eigenproblem_cost(problem, point, dimensions),
             rest = measurement_cost(problem, point, dimensions);
  return {own.eigenproblem, rest.rest, std::max(own.bytes, rest.bytes)};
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
