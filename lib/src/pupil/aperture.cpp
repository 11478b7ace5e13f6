#include "pupil/aperture.hpp"

namespace subray {

std::shared_ptr<const PupilRule> Aperture::rule(Integrand integrand) const {
  // In steps of 9%, which take a fifth more nodes.
  if (integrand.band > 0) integrand.band = rounded_up(std::max(integrand.band, 1 / edge()), 8);
  integrand.degree += integrand.degree % 2;
  const auto [degree, band, power, varies] = integrand;
  return table<PupilRule>("rule", {1.0 * degree, band, 1.0 * power, varies ? 1.0 : 0.0}, [&] {
    PupilRule made = area().rule(integrand);
    made.weights /= std::pow(light(), integrand.power / 2.0);
    return made;
  });
}

std::shared_ptr<const PupilBoundary> Aperture::boundary() const {
  return table<PupilBoundary>("boundary", {}, [&] { return boundary_of(area()); });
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
