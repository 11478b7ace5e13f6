// From a calculation that is good to some accuracy of the information's scale, to one that holds a tolerance
// relative to the information itself, with an estimate of its error.
#pragma once

#include <functional>

#include "scene/source.hpp"
#include "state/dark_limit.hpp"
#include "state/observation.hpp"
#include "state/qfi.hpp"

namespace subray {

// Its `error` is what the method adds to that accuracy.
using QfiAtAccuracy = std::function<QfiResult(const Source&, double accuracy)>;

// The accuracy of the first calculation, which is usually the only one.
double first_accuracy(const Observation& observation);

// Throws PointError if the tolerance is out of reach. A costly calculation is repeated less often, for a
// weaker bound on its rounding.
QfiResult refined_qfi(const Source& source, double tolerance, const QfiAtAccuracy& at_accuracy,
                      bool is_costly = false);

// The same for a solver of scenes, which takes the limit where a parameter changes the rank of ρ. A single
// shape keeps its rank, and a sky lights every direction. So does a source with an area, but often too
// faintly to matter beside two points that coincide.
using QfiWithLimit =
    std::function<QfiResult(const Source&, double accuracy, const std::optional<DarkLimit>&)>;
QfiResult refined_qfi(const Observation& observation, const QfiWithLimit& at_accuracy);

}  // namespace subray
