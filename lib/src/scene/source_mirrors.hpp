#pragma once

#include "scene/source_quadrature.hpp"

namespace subray {

// The mirrors of a quadrature that are not written out, and those that a few nodes have exactly, with every
// derivative at its parity. A pair has one, although points in general have none.
Mirrors all_mirrors(const SourceQuadrature& quadrature);

}  // namespace subray
