// What a point will cost, without computing it. Each method counts its own kinds of work, and declares the
// seconds that one unit takes. tests/bench/cost.py fits those rates.
#pragma once

#include <algorithm>
#include <map>
#include <string_view>

#include "state/observation.hpp"

namespace subray {

struct Rate {
  std::string_view name;
  double seconds;
  bool shared = false;  // paid once for the points that share an eigenproblem
};

struct Cost {
  void add(const Rate& rate, double count) {
    (rate.shared ? shared_seconds : own_seconds) += rate.seconds * count * times;
    if (counts != nullptr) (*counts)[rate.name] += count * times;
  }
  // This many doubles are held at once.
  void hold(double values) { held = std::max(held, values); }
  // And this many stay in a cache meanwhile.
  void keep(double values) { kept = std::max(kept, values); }

  double seconds() const { return shared_seconds + own_seconds; }
  double bytes() const { return 8 * (held + kept); }

  double shared_seconds = 0, own_seconds = 0, held = 0, kept = 0;
  std::map<std::string_view, double>* counts = nullptr;  // by the rate's name, for fitting the rates
  double times = 1;                                      // how often the work that is added now is done

  // What is known of the point's grid.
  double new_pupils = 1;        // the share of its points that find the pupil's tables empty
  Mirrors formula_mirrors = 0;  // those that the solvers will find in a formula
  bool thorough = false;        // few points are asked about, so a method may spend a millisecond on looking
};

// bessel_order in closed form, for a level of exp(-depth).
double rough_bessel_order(double x, double depth);

// The radial order that a source of this radius lights: max_order_for in closed form.
double rough_order(double radius, double tolerance = 1e-9);

// The same for mapped_order.
double rough_mapped_order(double radius, double tolerance);

// About Outline::thickness, from the source's box.
double rough_thickness(const Source& source);

// The rough sizes of a point's matrices.
struct MatrixSizes {
  explicit MatrixSizes(const Observation& observation, Mirrors formula_mirrors = 0);

  Traits traits;
  double rows;  // the light, and its derivatives
  bool flat;    // it lies on a line
  double radius, orders, blocks;
  double basis;               // the modes that are tried, in all blocks
  double modes, rank, nodes;  // of one block
  double grid_nodes;          // of the whole source, once regridded
  double rings;               // the nodes along one radius of a round source
  double edge_nodes;          // of the outline, between its mirrors
};

// Making Source::quadrature, Source::rings and Source::outline. `shared` as in Rate.
void add_sampling_cost(const MatrixSizes& sizes, bool shared, Cost& cost);
void add_ring_sampling_cost(const MatrixSizes& sizes, bool shared, Cost& cost);
void add_edge_sampling_cost(const MatrixSizes& sizes, bool shared, Cost& cost);

// RoundPupil::radial for this many nodes within this radius, `batch` at a time. Nothing for the clear pupil.
struct RadialWork {
  double radius, orders, nodes, batch;
};
void add_pupil_cost(const Observation& observation, RadialWork work, bool shared, Cost& cost);

// Making pupil_map, which the points that share a pupil do once.
void add_pupil_map_cost(const Observation& observation, double orders, Cost& cost);

}  // namespace subray
