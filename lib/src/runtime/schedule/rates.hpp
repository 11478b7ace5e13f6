// The seconds that one unit of each kind of Work takes. No rate chooses a method or changes a result.
#pragma once

#include "base/plan.hpp"

namespace subray {

struct Rates {
  // Times a recurrence, a matrix product and an eigenproblem on this machine, in about 0.05 s.
  static Rates measured();

  double seconds(const Work& work) const {
    return value * work.values + product * work.products + factoring * work.factorings;
  }

  // The schedule needs only the ratios of times, so it takes these, which are those of a processor with AVX2.
  double value = 1.5e-9, product = 5e-11, factoring = 3e-10;
};

}  // namespace subray
