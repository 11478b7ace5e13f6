// What Slepian's matrices take from the radial order p = N + 2k alone. Block N has base + N² share on its
// diagonal, and (k + 1)(N + k + 1) coupling beside it. Its probes are source_rim for e, and (-1)^k pupil_rim
// for φ.
#pragma once

#include "base/numbers.hpp"
#include "math/bessel.hpp"

namespace subray {

struct SlepianTables {
  SlepianTables(double c, int max_order) : columns(max_order + 1, 5) {
    const Array p = Array::LinSpaced(max_order + 1, 0, max_order),
                roots = (2 * Array::LinSpaced(max_order + 3, 1, max_order + 3)).sqrt();
    columns.col(base) = p * (p + 2);  // less the constant part
    columns.col(share) = square(c) / 2 / columns.col(base).array().max(1);
    columns.col(coupling) =
        -2 * square(c) / ((p + 2) * roots.head(max_order + 1) * roots.tail(max_order + 1));
    columns.col(pupil_rim) = roots.head(max_order + 1);
    columns.col(source_rim) = 2 * roots.head(max_order + 1) *
                              bessel_over_x(Array::Constant(1, c), max_order).row(0).transpose().array();
  }

  enum Column { base, share, coupling, pupil_rim, source_rim };
  Matrix columns;
};

}  // namespace subray
