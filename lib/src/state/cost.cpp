#include "state/cost.hpp"

#include "pupil/kinds/round_maps.hpp"
#include "pupil/modes/amplitudes.hpp"

namespace subray {
namespace {

constexpr Rate sampled_nodes{"sampled_nodes", 2.7e-07};
constexpr Rate sampled_pixels{"sampled_pixels", 1.9e-08};
constexpr Rate formula_nodes{"formula_nodes", 1.3e-05};
constexpr Rate stepped_nodes{"stepped_nodes", 4.4e-05};
constexpr Rate stepped_planes{"stepped_planes", 0.02};
constexpr Rate formula_rings{"formula_rings", 2e-06};
constexpr Rate formula_edges{"formula_edges", 1.2e-05};
constexpr Rate map_polynomials{"map_polynomials", 1.6e-10};
constexpr Rate map_elements{"map_elements", 6e-10};
constexpr Rate mapped_orders{"mapped_orders", 6e-07};
constexpr Rate mapped_products{"mapped_products", 1.1e-10};
constexpr Rate shaped_products{"shaped_products", 1.3e-06, true};

// The pieces between a formula's steps and corners each take their own rule, clustered at its ends.
constexpr double stepped_share = 4;

void add_to(Cost& cost, Rate rate, bool shared, double count) {
  rate.shared = shared;
  cost.add(rate, count);
}

// The Gauss nodes for the intensity's waves on an interval of this half-length: see Sampling::degree.
double gauss_nodes(double half_length, double depth) {
  return half_length > 0 ? rough_bessel_order(2 * two_pi * half_length, depth) / 2 + 1.5 : 1;
}

}  // namespace

// Beyond ν = x, J_ν(x) falls as the Airy function does.
double rough_bessel_order(double x, double depth) { return x + std::cbrt(1.12 * square(depth) * x) + 1.3; }

double rough_order(double radius, double tolerance) {
  return std::max(2.0, rough_bessel_order(two_pi * radius, 3.7 - std::log(tolerance) / 2));
}

double rough_mapped_order(double radius, double tolerance) {
  return rough_bessel_order(two_pi * radius, 5.5 - std::log(tolerance)) + 1;
}

double rough_thickness(const Source& source) {
  const Extent extent = source.shape.extent(source.point);
  return std::min(extent.half_width * source.scaling.a1(), extent.half_height * source.scaling.a2()) *
         source.shape.traits().fill / (pi / 4) * (1 - extent.hole);
}

MatrixSizes::MatrixSizes(const Observation& observation, Mirrors formula_mirrors)
    : traits(observation.source.shape.traits()),
      rows(1 + static_cast<double>(observation.source.parameters.size())) {
  const Source& source = observation.source;
  const Extent extent = source.shape.extent(source.point);
  const double tolerance = observation.tolerance, depth = 5 - std::log(tolerance);
  // The far tail of a Gaussian has nodes, but lights no modes of its own.
  const double span = std::min(extent.span, 1.0);
  const double width = span * extent.half_width * source.scaling.a1(),
               height = span * extent.half_height * source.scaling.a2();
  const double thin = std::min(width, height), wide = std::max(width, height);
  const double lit_radius = std::min(extent.max_radius * std::max(source.scaling.a1(), source.scaling.a2()),
                                     std::hypot(width, height));
  flat = thin == 0;
  radius = lit_radius * extent.span / span;
  orders = rough_order(radius, tolerance);
  const Mirrors mirrors =
      observation.symmetry().mirrors | (observation.has_round_pupil() ? formula_mirrors : 0);
  blocks = mirrors == both_mirrors ? 4 : mirrors == 0 ? 1 : 2;

  // A Gaussian has no edge, so its light ends with its own tail, at 7.5 standard deviations.
  const bool gaussian = extent.span > 1;
  const auto lit_order = [&](double within) {
    const double order = rough_order(within, tolerance);
    return gaussian ? std::min(order, 1.25 * two_pi * within + 6) : order;
  };
  // Only the clear pupil has the basis that is fitted to a thin source.
  const double across = flat ? 1 : lit_order(thin), along = lit_order(wide);
  const auto modes_up_to = [&](double order) {
    const double kept = 1 + (observation.has_clear_pupil() ? std::min(across, order) : order);
    return kept * (order + 1.5 - kept / 2);
  };
  basis = modes_up_to(orders);
  modes = modes_up_to(gaussian ? lit_order(lit_radius) : orders) / blocks;
  // The area's degrees of freedom, and those along the edge.
  const double inside = square(two_pi) * thin * wide, fill = std::min(1.0, traits.fill / square(span));
  rank = std::min(modes, 0.31 * (fill * inside + pi / 4 * (across * along - inside)) / blocks + 1);

  const double pieces = static_cast<double>(traits.rows), on_thin = gauss_nodes(thin, depth),
               on_wide = gauss_nodes(wide, depth);
  // A profile along the ray, a formula's or a Gaussian's, takes nodes of its own.
  const double profile = gaussian ? depth / 2 : traits.formula ? depth / 4 : 0;
  rings = (gauss_nodes(radius * (1 - extent.hole) / 2, depth) + profile) * (traits.smooth ? 1 : 2);
  if (traits.nodes > 0) {
    nodes = static_cast<double>(traits.nodes);
  } else if (flat) {
    nodes = (on_wide + profile) * 2 / blocks * (traits.smooth ? 1 : 2);
  } else if (pieces > 0) {
    // A polygon's sides slant, and an image's rows do not.
    const double rise = (traits.pixels > 0 ? height : std::hypot(width, height)) / pieces;
    nodes =
        pieces * gauss_nodes(rise, depth) * gauss_nodes(width, depth) * (traits.smooth ? 1 : stepped_share);
  } else if (gaussian && !traits.formula) {
    // The trapezoid rule, out to this many standard deviations.
    const double edge = std::sqrt(2 * (7 + depth));
    nodes = square(edge) / (4 * pi * blocks) * (2 * two_pi * source.scaling.a1() + edge) *
            (2 * two_pi * source.scaling.a2() + edge);
  } else if (traits.uniform_disk) {
    nodes = on_thin * on_wide / blocks;
  } else {
    nodes = rings * 2 * gauss_nodes(radius, depth) / blocks *
            (traits.smooth || traits.round ? 1 : stepped_share / 2);
  }
  // As in Moments::regrid. A flat source is its own image in one mirror.
  const double unfolded = nodes * (flat ? std::max(1.0, blocks / 2) : blocks);
  grid_nodes = unfolded < 8 * on_thin * on_wide ? unfolded : 4 * on_thin * on_wide;

  // An outline is made to every digit.
  const double sides = pieces + 2, all_digits = 35;
  edge_nodes = !traits.outline ? 0
               : pieces > 0    ? sides * gauss_nodes(2 * (width + height) / sides, all_digits)
                               : (extent.hole > 0 ? 4 : 2) * gauss_nodes(radius, all_digits) / blocks;
}

void add_sampling_cost(const MatrixSizes& sizes, bool shared, Cost& cost) {
  const Traits& traits = sizes.traits;
  const double pixels = static_cast<double>(traits.pixels), all = sizes.nodes * sizes.blocks;
  add_to(cost, sampled_nodes, shared, sizes.nodes * sizes.rows);
  add_to(cost, sampled_pixels, shared, pixels * sizes.orders);
  if (traits.formula && (traits.round || sizes.flat)) {
    add_to(cost, formula_rings, shared, sizes.flat ? all / 2 : sizes.rings);
  } else if (traits.formula && traits.outline) {
    // Only the edge is a formula, and the rays are uniform.
    add_to(cost, formula_edges, shared,
           sizes.edge_nodes * sizes.blocks * (traits.smooth ? 1 : stepped_share));
  } else if (traits.formula) {
    add_to(cost, traits.smooth ? formula_nodes : stepped_nodes, shared, all);
    add_to(cost, stepped_planes, shared, traits.smooth ? 0 : 1);
  }
  // The rays, the joined nodes and their mirror images, each with three numbers a row; and the image as read.
  cost.hold(12 * sizes.rows * all + 2.5 * pixels);
}

void add_ring_sampling_cost(const MatrixSizes& sizes, bool shared, Cost& cost) {
  add_to(cost, formula_rings, shared, sizes.traits.formula ? sizes.rings : 0);
}

void add_edge_sampling_cost(const MatrixSizes& sizes, bool shared, Cost& cost) {
  add_to(cost, formula_edges, shared, sizes.traits.formula ? sizes.edge_nodes * sizes.blocks : 0);
}

void add_pupil_cost(const Observation& observation, RadialWork work, bool shared, Cost& cost) {
  if (observation.has_clear_pupil()) return;
  // The maps start from the orders of the clear pupil that reach 1e-17, in steps of 8. Batches of nodes at
  // different radii so take different sets of them.
  const double from = std::max(work.orders + 6, rough_bessel_order(two_pi * work.radius, 38)) + 4;
  const double batches = std::ceil(work.nodes / work.batch), values = from * square(from) / 12;
  const double sets = work.batch < batch_length ? 1 : std::min(batches, (from - work.orders) / 8),
               room = max_mapped_values;
  const bool kept = from <= max_kept_map_order;
  const double made = !kept ? batches : values * sets > room ? sets : sets * cost.new_pupils;
  const bool once = shared && (!kept || cost.new_pupils == 1);
  if (const RoundPupil* round = observation.aperture.as_round();
      round != nullptr && round->shape().waist < infinity)
    add_to(cost, map_polynomials, once, made * square(from + 64) * (from + 32));
  add_to(cost, map_elements, once, made * (values + 200 * from));
  add_to(cost, mapped_orders, shared, batches * work.orders);
  add_to(cost, mapped_products, shared, work.nodes * square(from) * work.orders / 4);
  // A sweep of sizes leaves the sets of all lower orders too.
  if (kept) cost.keep(std::min(room, values * (cost.new_pupils < 1 ? sets + from / 32 : sets + 1)));
}

void add_pupil_map_cost(const Observation& observation, double orders, Cost& cost) {
  if (observation.has_round_pupil()) {
    const double values = orders * square(orders) / 12;
    add_to(cost, map_elements, true, cost.new_pupils * (values + 200 * orders));
    // A sweep of sizes leaves the maps of lower orders too.
    cost.keep(std::min<double>(2 * max_mapped_values, values * (cost.new_pupils < 1 ? 1 + orders / 8 : 1)));
    return;
  }
  // The rate stands for a typical number of nodes on the pupil.
  const double modes = square(orders + 3.5) / 2;
  cost.add(shaped_products, cost.new_pupils * square(modes));
  cost.keep(2 * square(modes));
}

}  // namespace subray
