// The physics as a pure function from a point to a result. Lengths are in λ/R, information is per photon.
#pragma once

#include <vector>

#include "formula/named_keys.hpp"
#include "measure/measurement.hpp"

namespace subray {

inline constexpr Key estimate_key{
    .name = "estimate", .kind = Key::Kind::names, .help = "the parameters of the Fisher matrices"};
inline constexpr Key tolerance_key{.name = "tolerance",
                                   .kind = Key::Kind::number,
                                   .help = "relative error allowed in the information",
                                   .limits = {1e-12, 0.1},
                                   .fallback = 1e-9};

// What all points of a grid share.
struct Problem {
  std::shared_ptr<NamedKeys> named = std::make_shared<NamedKeys>();
  ShapePointer shape = {};
  Pupil pupil = {};
  Parameters parameters = {};
  std::vector<MeasurementPointer> measurements = {};
  double tolerance = tolerance_key.fallback;
  int eigenvalue_count = 0, probability_count = 0;
};

struct PointResult {
  Matrix qfi;
  double qfi_error = 0;
  Vector qcrb;
  std::vector<Matrix> cfi;
  std::vector<Vector> crb;
  Vector eigenvalues, probabilities;
};

}  // namespace subray
