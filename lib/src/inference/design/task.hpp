// The light of a sweep's points in one small basis, and the noise of a sorter's detectors at each.
#pragma once

#include "detect/sorters/sorter.hpp"
#include "information/problem.hpp"

namespace subray {

// One channel's light. Bunching does not add over colours, so with it each colour is a block.
struct LightBlock {
  int channel;
  double share;        // as in Colour
  Index first, nodes;  // its rows of DesignTask::table, laid out as in ModalField
  Vector total;        // P and ∂P of all its light
};

struct DesignPoint {
  double weight;  // of each of its parameters in the score
  Matrix qfi;     // each parameter is in units of the root of its qcrb, here and in the derivatives
  Thermal thermal;
  ComplexMatrix mixing;  // (mode, output), or empty
  Matrix transfer;       // (output and the rest, detector)
  Matrix background;     // (detector, channel), with the sky
  std::vector<LightBlock> blocks;
};

struct DesignTask {
  // The modes whose amplitudes are table × `modes`, as in ModeProjection::coefficients.
  ComplexMatrix coefficients(const ComplexMatrix& modes) const;

  Index modes = 0;
  std::vector<DesignPoint> points;
  ComplexMatrix table;  // a column for each function of the basis
  Matrix basis;         // (the pupil's own mode, function)
  // Of the first functions, the brightest first; the rest are dark. Importance counts information too.
  Vector light, importance;
  bool real = true;   // the table is, but for a phase of each row
  bool ideal = true;  // no detector has crosstalk, mixing or background, so one more mode never harms
};

class TaskBuilder {
 public:
  explicit TaskBuilder(Index modes) { task_.modes = modes; }

  // `sorter` is any of as many modes, for its noise. All points share one aperture. Throws PointError.
  void add(const Problem& problem, const Aperture& aperture, const ParameterSet& point, const Sorter& sorter,
           const PointResult& limit, double weight);

  // What it holds, and will need to finish.
  double bytes() const;

  DesignTask finish() &&;

 private:
  void add_noise(DesignPoint& point, const Sorter& sorter, const State& state);

  DesignTask task_;
  std::vector<ModalField> fields_;  // of the blocks, on the pupil's modes
  Index rows_ = 0, columns_ = 0;
};

}  // namespace subray
