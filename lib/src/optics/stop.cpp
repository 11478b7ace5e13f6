#include "optics/stop.hpp"

#include "pupil/kinds/gaussian_pupil.hpp"

namespace subray {
namespace {

// Ten times the pupil leaves little light outside, and takes a hundred times the samples.
constexpr Key stop_radius_key{.name = "radius",
                              .kind = Key::Kind::number,
                              .help = "of the stop, in R",
                              .limits = {0, 10},
                              .fallback = 1};
constexpr Key stop_obstruction_key{
    .name = "obstruction", .kind = Key::Kind::number, .help = "of the stop, in R", .limits = {0, 10}};

}  // namespace

void Stop::add_demand(PlaneDemand& demand) const {
  if (!ring) return;
  demand.rings.push_back(*ring);
  demand.radii.insert(demand.radii.end(), {ring->inner, ring->outer});
}

Array Stop::passed(const PupilPlane& plane) const {
  if (!ring) return plane.open;
  return (plane.u.square() + plane.v.square()).sqrt().unaryExpr([own = *ring](double radius) {
    return own.holds(radius) ? 1.0 : 0.0;
  });
}

std::vector<MaskPicture> Stop::pictures_with(MaskPicture mask, const Aperture& aperture) const {
  if (!ring) return {std::move(mask)};
  const auto transmission = [own = *ring](const Array& u, const Array& v) -> ComplexArray {
    return (u.square() + v.square()).sqrt().unaryExpr([&](double radius) {
      return Complex(own.holds(radius) ? 1 : 0);
    });
  };
  return {std::move(mask), {"stop", false, std::max(aperture.edge(), ring->outer), transmission}};
}

StopSettings::StopSettings(const Settings& element, OpticsReading& reading) {
  if (reading.grid.find(psf_sigma_key) != nullptr)
    element.table().refuse(
        "cannot be combined with psf_sigma, since a pupil with no rim has no stop to match; give a truncated "
        "Gaussian by waist");
  const Setting* given = element.find(stop_key);
  if (given == nullptr) return;
  const Settings stop = element.nested(*given, {&stop_radius_key, &stop_obstruction_key});
  for (const Key* key : {&stop_obstruction_key, &stop_radius_key})
    radii_.emplace_back(stop, *key, reading.dependencies);
  place_ = given->located("");
}

Stop StopSettings::at(const ParameterSet& point) const {
  if (radii_.empty()) return {};
  const Ring ring{radii_[0](point), radii_[1](point)};
  if (!(ring.inner < ring.outer))
    throw LocatedError(place_ +
                       "passes nothing; its radius must be larger than its obstruction, and both are in R");
  return {ring};
}

}  // namespace subray
