// From a calculation that is good to some accuracy of the information's scale, to one that holds a tolerance
// relative to the information itself, with an estimate of its error.
#pragma once

#include <functional>

#include "scene/source.hpp"
#include "state/qfi.hpp"

namespace subray {

// Its `error` is what the method adds to that accuracy.
using QfiAtAccuracy = std::function<QfiResult(const Source&, double accuracy)>;

// Throws PointError if the tolerance is out of reach.
QfiResult refined_qfi(const Source& source, double tolerance, const QfiAtAccuracy& at_accuracy);

}  // namespace subray
