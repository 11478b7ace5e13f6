// The physics as a pure function from a point to a result. Lengths are in λ/R, information is per photon.
#pragma once

#include <vector>

#include "fisher/measurement.hpp"

namespace subray {

// What all points of a grid share.
struct Problem {
  ShapePointer shape;
  Parameters parameters;
  std::vector<MeasurementPointer> measurements;
  double tolerance = 1e-9;
  int eigenvalue_count = 10, probability_count = 10;
};

struct Point {
  Form form;
  Placement placement;
  PupilShape pupil;
  Detectors detectors;
  double photons = 0;
};

struct Result {
  Matrix qfi;
  double qfi_error = 0;
  Vector qcrb;
  std::vector<Matrix> cfi;
  std::vector<Vector> crb;
  Vector eigenvalues, probabilities;
};

}  // namespace subray
