// The mode file of the best sorter found for a sweep. docs/design.md has what it adds to the layout.
#pragma once

#include <functional>

#include "commands/design/design_request.hpp"
#include "formats/inputs.hpp"
#include "keys/value.hpp"
#include "subray/dataset.hpp"

namespace subray {

// Why to end the search now, given the seconds that finishing will take; or nothing. It is asked on any
// thread, and must own all that it uses.
using StopReason = std::function<std::string(double finishing)>;

// Is given the file of the search's best sorter, with NaN for its scores, before the evaluations that find
// those. They can take long, and a caller who cannot wait for them has this to keep.
using UnscoredDesign = std::function<void(Dataset)>;

// `keys` are those of the sweep file in `inputs`, or else of one grid. Throws InputError and PointError.
Dataset design_dataset(const Value& keys, Inputs& inputs, DesignRequest request,
                       const StopReason& stop_reason, const UnscoredDesign& keep = {});

}  // namespace subray
