#include "optics/aperture.hpp"

namespace subray {

Pupil read_pupil(const Settings& settings) {
  for (const PupilKind& kind : pupil_kinds()) {
    if (std::optional<Pupil> pupil = kind.read(settings)) return std::move(*pupil);
  }
  throw std::logic_error("the last kind of pupil must take any settings");
}

const Aperture& LatestAperture::at(const ParameterSet& point) {
  for (size_t i = 0; i < values_.size(); ++i) {
    const double value = point[*pupil_.dependencies[i]];
    if (value != values_[i]) aperture_ = nullptr;
    values_[i] = value;
  }
  if (!aperture_) aperture_ = pupil_.make(point);
  return *aperture_;
}

}  // namespace subray
