// The 15-point Kronrod rule on [-1, 1], and its difference from the 7-point Gauss rule within it.
// The values are those tabulated by Piessens et al. (QUADPACK, 1983).
#pragma once

#include "math/quadrature.hpp"

namespace subray {

struct KronrodRule {
  Array nodes, weights, differences;
};

inline const KronrodRule& kronrod_rule() {
  static const KronrodRule rule = [] {
    Array nodes(7), weights(7);
    nodes << 0.20778495500789847, 0.40584515137739717, 0.58608723546769113, 0.74153118559939444,
        0.86486442335976907, 0.94910791234275852, 0.99145537112081264;
    weights << 0.20443294007529889, 0.19035057806478541, 0.16900472663926790, 0.14065325971552592,
        0.10479001032225018, 0.06309209262997855, 0.02293532201052922;
    KronrodRule whole{stacked(stacked(-nodes.reverse(), Array::Zero(1)), nodes),
                      stacked(stacked(weights.reverse(), Array::Constant(1, 0.20948214108472783)), weights),
                      {}};
    whole.differences = whole.weights;
    for (Index k = 0; k < 7; ++k) whole.differences[2 * k + 1] -= gauss_legendre(7).weights[k];
    return whole;
  }();
  return rule;
}

}  // namespace subray
