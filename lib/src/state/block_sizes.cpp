#include "state/block_sizes.hpp"

#include "linalg/svd.hpp"
#include "pupil/kinds/round_maps.hpp"
#include "pupil/modes/basis.hpp"
#include "pupil/modes/pupil_map.hpp"

namespace subray {

BlockSizes::BlockSizes(const Source& source, const Array& x, const Array& y, Mirrors mirrors,
                       const RoundPupil& pupil, double accuracy)
    : blocks(mirrors == both_mirrors ? 4
             : mirrors == 0          ? 1
                                     : 2),
      rows(table_rows(source)),
      nodes(as_double(x.size())) {
  // The far tail of a Gaussian has nodes, but lights no modes of its own.
  const double lit =
      std::min(1.0, source.max_radius() / std::sqrt(1e-300 + (x.square() + y.square()).maxCoeff()));
  const Basis basis = Basis::around(lit * x, lit * y, pupil, accuracy);
  order = basis.max_order();
  modes = as_double(basis.modes().size()) / blocks;
  // Shannon's number for the area, and the modes along the edge.
  const double width = lit * x.abs().maxCoeff(), height = lit * y.abs().maxCoeff(),
               box = square(two_pi) * width * height,
               with_edge = as_double(max_order_for(width, accuracy) * max_order_for(height, accuracy));
  rank = std::min(modes, 1 + (source.shape.traits().fill * box / pi + (with_edge - box) / 4) / blocks);
}

// A formula is sampled until its series die away, at some hundred times the work of a node.
Plan plan_sampling(const Source& source, double nodes) {
  const Traits traits = source.shape.traits();
  const double rows = table_rows(source), pixels = as_double(traits.pixels);
  return {{nodes * rows *
               (!traits.formula ? 50
                : traits.smooth ? 2000
                                : 10000) +
           60 * pixels * (2 + source.max_radius())},
          48 * rows * nodes + 3 * pixels};
}

Plan plan_radial_table(const Aperture& aperture, int order, double radii, double batch) {
  Plan plan = plan_pupil_map(aperture, order + 12, 3 * radii / 4);
  plan += {{8 * radii * order}, batch * order * (8 + (plan.tables > 0 ? 0.75 * order : 0))};
  if (order + 6 <= max_kept_map_order) return plan;
  // Such maps are made for one azimuthal order at a time, and not kept. Those of a sweep's smaller points
  // are.
  return {.work = plan.work + plan.table_work,
          .held = plan.held,
          .tables = plan_pupil_map(aperture, max_kept_map_order, 0).tables};
}

// StreamingSvd keeps a triangle and the rows that wait for it. LAPACK then takes copies and its own work.
Plan plan_svd(double modes, double nodes, double rows) {
  const double rank = std::min(modes, nodes), waiting = std::min(nodes, modes + pending_limit);
  return {{modes * nodes * rows, 2 * modes * nodes * rank * rows, 2 * square(rank) * (rank + modes)},
          waiting * modes * rows + 2 * modes * rank + 5 * square(rank)};
}

}  // namespace subray
