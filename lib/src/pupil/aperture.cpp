#include "pupil/aperture.hpp"

namespace subray {

std::shared_ptr<const void> Aperture::recall(Subject subject, const std::function<Memory()>& make) const {
  // 100 MB, or the latest result if that alone is larger.
  constexpr Index max_values = 12'000'000, overhead = 100;
  const std::scoped_lock guard(mutex_);
  if (const auto known = memories_.find(subject); known != memories_.end()) return known->second.result;
  const Memory memory = make();
  if ((remembered_values_ += memory.values + overhead) > max_values) {
    memories_.clear();
    remembered_values_ = memory.values;
  }
  return memories_.emplace(std::move(subject), memory).first->second.result;
}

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
  if (!aperture_) aperture_ = failing_point([&] { return pupil_.make(point); });
  return *aperture_;
}

}  // namespace subray
