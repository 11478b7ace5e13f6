// What a measurement learns. To add one, write its file and give it a row in measurement.cpp.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "optics/fixed_modes.hpp"
#include "optics/light.hpp"
#include "optics/pupil.hpp"
#include "source/source.hpp"

namespace subray {

// One source in front of one instrument, with the work that measurements share.
class Scene {
 public:
  // `accuracy` is relative to the ceiling of the information.
  Scene(const Source& of, const Placement& at, const Pupil& through, double to_accuracy, int wanted_order)
      : source(of), placement(at), pupil(through), accuracy(to_accuracy), wanted_order_(wanted_order) {}

  // The Zernike modes, in Noll's order.
  const Light& modes();
  // In the instrument's frame.
  const Cloud& cloud();

  const Source& source;
  const Placement& placement;
  const Pupil& pupil;
  const double accuracy;

 private:
  int wanted_order_;
  std::optional<Light> modes_;
  std::optional<Cloud> cloud_;
};

// For the cost model.
struct Workload {
  Index fixed_coefficients = 0;
};

class Measurement {
 public:
  virtual ~Measurement() = default;

  virtual Matrix information(Scene& scene) const = 0;

  // The highest Zernike order that it singles out.
  virtual int highest_order() const { return 0; }

  virtual Workload workload() const { return {}; }
};

using MeasurementPointer = std::shared_ptr<const Measurement>;

// What a grid says about its measurements, apart from the numbers that vary from point to point.
struct MeasurementInput {
  std::function<FixedModes(const std::string& file)> read_modes;
};

// From a label such as "zernike:1-3". Throws InputError.
MeasurementPointer make_measurement(std::string_view label, const MeasurementInput& input);

// `argument` is what follows the colon, if there is one.
MeasurementPointer make_zernike(std::optional<std::string_view> argument, const MeasurementInput& input);

MeasurementPointer make_fixed_sorter(std::optional<std::string_view> argument, const MeasurementInput& input);

}  // namespace subray
