// What a measurement learns. To add one, write its file and give it a row in measurement.cpp.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "fisher/own_frame.hpp"
#include "optics/fixed_modes.hpp"

namespace subray {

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
  OwnSolution* own = nullptr;  // a Counter does without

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

  virtual Matrix information(Scene& scene) const = 0;

  // The highest Zernike order that it singles out.
  virtual int highest_order() const { return 0; }

  virtual Workload workload() const { return {}; }
};

// A finite set of detectors.
class Counter : public Measurement {
 public:
  // Mean counts for one source photon, with the noise.
  virtual Light outcomes(Scene& scene) const = 0;

  // If so, the last outcome is the remaining light, and the counts are multinomial; otherwise they are
  // Poisson.
  virtual bool counts_all_light() const = 0;

  Matrix information(Scene& scene) const final { return outcomes(scene).information(); }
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
