// A rule on few of the nodes of a larger one, by Carathéodory's theorem. Groups of nodes are dropped
// together, so that the work grows only in proportion to the nodes (Litterer and Lyons's recombination).
#pragma once

#include <functional>

#include "linalg/matrix.hpp"

namespace subray {

// Writes the values of all functions at a node. They are of order 1, and the first is 1.
using NodeFunctions = std::function<void(Index node, Vector& values)>;

// New weights, none negative, that give these functions the same sums. No more of them are above 0 than there
// are functions, unless rounding forbids that.
Array recombined(Array weights, Index functions, const NodeFunctions& evaluate);

}  // namespace subray
