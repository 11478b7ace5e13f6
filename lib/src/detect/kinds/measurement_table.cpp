#include "detect/measurement.hpp"

namespace subray {

MeasurementKind zernike_measurement();
MeasurementKind mode_file_measurement();
MeasurementKind hermite_measurement();
MeasurementKind parity_measurement();
MeasurementKind achromatic_measurement();
MeasurementKind direct_measurement();
MeasurementKind camera_measurement();
MeasurementKind total_measurement();
MeasurementKind openings_measurement();
MeasurementKind fields_measurement();

const std::vector<MeasurementKind>& measurement_kinds() {
  // clang-format off
  static const std::vector<MeasurementKind> kinds{
      zernike_measurement(),
      mode_file_measurement(),
      hermite_measurement(),
      parity_measurement(),
      direct_measurement(),
      camera_measurement(),
      achromatic_measurement(),
      total_measurement(),
      openings_measurement(),
      fields_measurement(),
  };
  // clang-format on
  return kinds;
}

}  // namespace subray
