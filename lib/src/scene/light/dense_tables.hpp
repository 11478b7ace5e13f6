// Sums over a band whose tables have too many rows to give each row its own colours.
//
// What is summed is rough in the frequency, but smooth in the frequency and the tables' values together. So a
// fine rule over all rows is thinned to a few of its nodes, which keep the sums of polynomials in those.
#pragma once

#include <functional>

#include "math/quadrature.hpp"

namespace subray {

struct DenseTables {
  // How the summand depends on the tables' values.
  enum class Dependence {
    linear,
    quadratic,
    homogeneous,  // in any smooth way on their ratios, and in proportion to a common factor
    general,
  };

  Dependence dependence;
  std::vector<std::function<double(double)>> values;  // of each table at a place, over its mean
  std::vector<double> corners;                        // the places of their rows, in any order
};

// On [from, to], as good as a Gauss rule of `count` nodes is without tables. Throws PointError if that
// takes more than `most` nodes.
Rule rule_through_tables(DenseTables tables, double from, double to, int count, Index most);

}  // namespace subray
