// Amplitudes of a source's nodes, with their derivatives.
#pragma once

#include "linalg/complex.hpp"

namespace subray {

// A column for each mode. The rows are A on the nodes, and then ∂A on them for each parameter.
struct ModalField {
  auto part(Index which) { return table.middleRows(which * nodes, nodes); }
  auto part(Index which) const { return table.middleRows(which * nodes, nodes); }
  Index parameters() const { return table.rows() / nodes - 1; }

  Index nodes;
  ComplexMatrix table;
};

}  // namespace subray
