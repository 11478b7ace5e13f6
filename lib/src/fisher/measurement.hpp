// What a measurement learns. To add one, write its file and give it a row in measurement.cpp.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "fisher/own_frame.hpp"
#include "optics/fixed_modes.hpp"

namespace subray {

// The rounding of ∂P/sqrt(P), relative to the root of the information's ceiling.
inline constexpr double outcome_rounding = 8 * epsilon;

struct Detectors {
  double crosstalk = 0, background = 0;
  double pixel = 0;  // the side of one, in λ/R
};

// One source in front of one instrument, with the work that measurements share.
struct Scene {
  const Source& source;
  const Placement& placement;
  const Pupil& pupil;
  const Detectors& detectors;
  double tolerance;
  double accuracy;  // relative to the ceiling of the information
  int wanted_order;
  // Outcomes do without these: the solution in the own frame, and the QFI of the estimated parameters.
  OwnSolution* own = nullptr;
  const Matrix* qfi = nullptr;

  // The Zernike modes, in Noll's order.
  const Light& modes();
  // The sum of those beyond `wanted_order`, as one outcome.
  const Light& higher_modes();
  // In the instrument's frame.
  const Cloud& cloud();

  std::optional<Light> known_modes = {}, known_higher_modes = {};
  std::optional<Cloud> known_cloud = {};
};

// For the cost model.
struct Workload {
  Index fixed_coefficients = 0, pixels = 0;
  Index outcomes = 0;  // if it can be simulated
  bool direct = false;
};

class Measurement {
 public:
  virtual ~Measurement() = default;

  // Throws PointError if that cannot hold the tolerance.
  virtual Matrix information(Scene& scene) const = 0;

  // The highest Zernike order that it singles out.
  virtual int highest_order() const { return 0; }

  virtual Workload workload() const { return {}; }
};

// Outcomes that can be listed.
class Discrete : public Measurement {
 public:
  // Mean counts for one source photon, with the noise.
  virtual Light outcomes(Scene& scene) const = 0;

  Matrix information(Scene& scene) const final;

 protected:
  // The same, for one who has them at hand.
  virtual Matrix unchecked_information(Scene& scene) const { return outcomes(scene).information(); }
};

// A finite set of detectors.
class Counter : public Discrete {
 public:
  // If so, the last outcome is the remaining light, and the counts are multinomial; otherwise they are
  // Poisson.
  virtual bool counts_all_light() const = 0;
};

using MeasurementPointer = std::shared_ptr<const Measurement>;

// What a grid says about its measurements, apart from the numbers that vary from point to point.
struct MeasurementInput {
  std::function<FixedModes(const std::string& file)> read_modes = {};
  bool remainder = true;
  Matrix crosstalk = {};  // (detector, mode), if it is measured
  Index pixels = 0;
};

// From a label such as "zernike:1-3". Throws InputError.
MeasurementPointer make_measurement(std::string_view label, const MeasurementInput& input);

// `argument` is what follows the colon, if there is one.
MeasurementPointer make_zernike(std::optional<std::string_view> argument, const MeasurementInput& input);
MeasurementPointer make_fixed_sorter(std::optional<std::string_view> argument, const MeasurementInput& input);
MeasurementPointer make_direct(std::optional<std::string_view> argument, const MeasurementInput& input);
MeasurementPointer make_camera(std::optional<std::string_view> argument, const MeasurementInput& input);

}  // namespace subray
