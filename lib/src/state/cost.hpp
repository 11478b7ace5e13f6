// What a point will cost, without computing it. Each method counts its own kinds of work, and declares the
// seconds that one unit takes. `tests/bench/run.sh cost` fits those rates.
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
    (rate.shared ? shared_seconds : own_seconds) += rate.seconds * count;
    if (counts != nullptr) (*counts)[rate.name] += count;
  }
  // This many doubles are held at once.
  void hold(double values) { bytes = std::max(bytes, 8 * values); }

  double seconds() const { return shared_seconds + own_seconds; }

  double shared_seconds = 0, own_seconds = 0, bytes = 0;
  std::map<std::string_view, double>* counts = nullptr;  // by the rate's name, for fitting the rates
};

// The radial order that a source of this radius lights, at the default tolerance.
double rough_order(double radius);

// About Outline::thickness, from the source's box.
double rough_thickness(const Source& source);

// The rough sizes of a point's matrices.
struct MatrixSizes {
  explicit MatrixSizes(const Observation& observation);

  Traits traits;
  double rows;  // the light, and its derivatives
  double radius, orders, blocks;
  double modes, rank, nodes;  // of one block
  double grid_nodes;          // of the whole source, once regridded
};

}  // namespace subray
