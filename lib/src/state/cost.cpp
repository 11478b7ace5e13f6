#include "state/cost.hpp"

namespace subray {

double rough_order(double radius) {
  const double c = two_pi * radius;
  return c + 4.5 * std::cbrt(c) + 4;
}

double rough_thickness(const Source& source) {
  const Extent extent = source.shape.extent(source.point);
  return std::min(extent.half_width * source.scaling.a1(), extent.half_height * source.scaling.a2()) *
         source.shape.traits().fill / (pi / 4) * (1 - extent.hole);
}

MatrixSizes::MatrixSizes(const Observation& observation)
    : traits(observation.source.shape.traits()),
      rows(1 + static_cast<double>(observation.source.parameters.size())),
      radius(observation.source.max_radius()),
      orders(rough_order(radius)) {
  const Source& source = observation.source;
  const Extent extent = source.shape.extent(source.point);
  const double width = extent.half_width * source.scaling.a1(),
               height = extent.half_height * source.scaling.a2();
  const double across = std::min(width, height) > 0 ? rough_order(std::min(width, height)) : 1.3;
  const double along = rough_order(std::max(width, height)), pieces = static_cast<double>(traits.rows);
  const Mirrors mirrors = observation.symmetry().mirrors;
  blocks = mirrors == both_mirrors ? 4 : mirrors == 0 ? 1 : 2;
  // Only the clear pupil has the basis that is fitted to a thin source.
  modes = (observation.has_clear_pupil() ? across * (orders - across / 2) : square(orders) / 2) / blocks;
  rank = 0.4 * traits.fill * across * along / blocks;
  nodes = traits.nodes > 0    ? static_cast<double>(traits.nodes)
          : traits.pixels > 0 ? along * (3 * pieces + across)
          : traits.formula    ? 2 * across * along / blocks
                              : (across + 3 * pieces) * along / blocks;
  grid_nodes = std::min(nodes * blocks, 2 * across * along);
}

}  // namespace subray
