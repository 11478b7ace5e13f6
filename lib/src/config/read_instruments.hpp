// The tables under `instruments`, and the keys of an arm that stand in the grid.
#pragma once

#include "detect/instrument.hpp"
#include "pupil/aperture.hpp"

namespace subray {

// The measurements that a grid's own keys may serve: those in `measure`, and those of its instruments' arms.
std::vector<Setting> named_detectors(const GivenKeys& given);

// The keys of the detectors' electronics in a grid, or in one of its arms. Throws InputError.
void check_electronics(const Settings& own, const Settings& grid);

// Its members throw InputError.
class InstrumentReader {
 public:
  InstrumentReader(const Settings& grid, const Pupil& pupil);

  // Those under `instruments`, in their order.
  std::vector<std::string> names() const;
  // An instrument by its name, or a built-in measurement behind the grid's own focus and optics.
  MeasurementPointer measurement(const std::string& label) const;

  const std::shared_ptr<const Optics>& grid_optics() const { return grid_optics_; }
  const Keys& dependencies() const { return reading_.dependencies; }
  bool reads_image() const { return reading_.reads_image; }

 private:
  std::shared_ptr<const Optics> read_optics(const Setting* list);
  Arm read_arm(const Setting& table);

  const Settings& grid_;
  OpticsReading reading_;
  ElementMaker pupil_phase_;
  std::shared_ptr<const Optics> grid_optics_;
  std::vector<std::pair<std::string, MeasurementPointer>> instruments_;
};

}  // namespace subray
