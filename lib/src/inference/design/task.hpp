// The light of a sweep's points in one small basis, and the noise of a sorter's detectors at each.
#pragma once

#include "detect/sorters/sorter.hpp"
#include "information/exponents/detection.hpp"

namespace subray {

// One channel's light. Bunching does not add over colours, so with it each colour is a block.
struct LightBlock {
  int channel;
  double share;        // as in Colour
  Index first, nodes;  // its rows of DesignTask::table, laid out as in ModalField
  Vector total;        // P and ∂P of all its light
};

struct DesignPoint {
  bool detects() const { return quantum_chernoff > 0; }

  Vector weights;  // in the score: of each estimated parameter, or one for a detection
  // For an estimate: of those and then the nuisances. Each is in units of the root of its qcrb, here and in
  // the derivatives.
  Matrix qfi = {};
  bool has_unknown_background = false;
  // For a detection. The channels of the second hypothesis follow those of the first.
  double quantum_chernoff = 0;
  bool is_multinomial = false;

  Thermal thermal = {};
  ComplexMatrix mixing = {};  // (mode, output), or empty
  Matrix transfer = {};       // (output and the rest, detector)
  Matrix background = {};     // (detector, channel), with the sky
  std::vector<LightBlock> blocks = {};
};

// What a maker may ask of the modes.
struct ModeLimits {
  bool real = false;  // their coefficients, as in a file of real modes
  int order = 0;      // the highest radial order of the Zernike modes that they are made of; 0: any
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
  bool real = true;   // the modes stay real, since the table and the mixing are, or the maker asks it
  bool ideal = true;  // no detector has crosstalk, mixing or background, so one more mode never harms
};

class TaskBuilder {
 public:
  // All points share the aperture, which it refers to.
  TaskBuilder(Index modes, ModeLimits limits, const Aperture& aperture)
      : limits_(limits), aperture_(aperture) {
    task_.modes = modes;
  }

  // The problem's one measurement is any sorter of as many modes, for its noise. Both throw PointError.
  // `limit` is the QFI of the parameters and the nuisances together.
  void add_estimate(const Problem& problem, const ParameterSet& point, const PointResult& limit,
                    double weight);
  void add_detection(const Hypothesis& first, const Hypothesis& second, double quantum_chernoff,
                     double weight);

  // What it holds, and will need to finish.
  double bytes() const;

  DesignTask finish() &&;

 private:
  void add_noise(DesignPoint& point, const Sorter& sorter, const State& state);
  void add_light(DesignPoint& point, const Hypothesis& source, const Parameters& parameters,
                 const Vector& units);

  ModeLimits limits_;
  const Aperture& aperture_;
  DesignTask task_;
  std::vector<ModalField> fields_;  // of the blocks, on the pupil's modes
  Index rows_ = 0, columns_ = 0;
};

}  // namespace subray
