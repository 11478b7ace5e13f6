// An ideal polariser in the pupil, which passes one component of vector light.
#include "optics/element.hpp"

namespace subray {
namespace {

constexpr Key polarizer_axis_key{.name = "axis",
                                 .kind = Key::Kind::text,
                                 .help = "that a polariser passes: x, y, radial or azimuthal",
                                 .required = true};

class PolarizerPropagator final : public Propagator {
 public:
  PolarizerPropagator(Polarisation passed, const PupilPlane& plane) : directions_(2, plane.size()) {
    for (Index k = 0; k < plane.size(); ++k) {
      const double angle = passed < Polarisation::radial ? 0 : std::atan2(plane.v[k], plane.u[k]);
      if (passed == Polarisation::x || passed == Polarisation::radial) {
        directions_.col(k) << std::cos(angle), std::sin(angle);
      } else {
        directions_.col(k) << -std::sin(angle), std::cos(angle);
      }
    }
  }

  void forward(double /*frequency*/, PlaneFields& fields) const override {
    for (Index k = 0; k < fields.size(); ++k) {
      const double x = directions_(0, fields.first + k), y = directions_(1, fields.first + k);
      for (Index row = 0; row < fields.count(); row += 2) {
        Complex passed = x * fields.values(row, k) + y * fields.values(row + 1, k);
        // A field that it blocks must be exactly dark, so that its detectors take the limit of their
        // information.
        if (std::norm(passed) < square(8 * epsilon) * fields.values.block<2, 1>(row, k).squaredNorm())
          passed = 0;
        fields.values(row, k) = x * passed;
        fields.values(row + 1, k) = y * passed;
      }
    }
  }
  void backward(double frequency, PlaneFields& fields) const override { forward(frequency, fields); }
  double bytes() const override { return bytes_of(directions_); }
  Work work_per_field() const override { return {as_double(directions_.size())}; }

 private:
  Matrix directions_;  // a column for each node
};

// One that turns with the angle is singular on the axis, as a mask of phase 2φ is.
class Polarizer final : public Element {
 public:
  explicit Polarizer(Polarisation passed) : passed_(passed) {}

  ElementTraits traits() const override {
    return {.keeps = {true, !turns(), true}, .radial_degree = turns() ? 2 : 0, .passes = passed_};
  }

  void add_demand(const Aperture& /*aperture*/, const Neighbours& /*neighbours*/,
                  const PlaneDemand& /*fresh*/, std::vector<PlaneDemand>& demands) const override {
    if (!turns()) return;
    const auto transmission = [](Vertex place) {
      const Complex turn = std::polar(1.0, 2 * std::atan2(place.y, place.x));
      return std::array{turn, std::conj(turn)};
    };
    demands.back().masks.push_back({transmission, nullptr, 2});
    demands.back().prefers_polar = true;
  }

  std::unique_ptr<Propagator> on(const Aperture& /*aperture*/, const ElementPlanes& planes,
                                 const Neighbours& /*neighbours*/) const override {
    return std::make_unique<PolarizerPropagator>(passed_, planes.before);
  }

 private:
  bool turns() const { return passed_ >= Polarisation::radial; }

  Polarisation passed_;
};

ElementMaker read_polarizer(const Settings& settings, OpticsReading& reading) {
  if (reading.grid.find(immersion_index_key) == nullptr ||
      read_emitter_kind(reading.grid) == EmitterKind::scalar)
    settings.table().refuse(
        "a polarizer needs vector light; give immersion_index, with an emitter that is isotropic or a "
        "dipole");
  const auto passed = static_cast<Polarisation>(
      settings.choice(polarizer_axis_key, {"x", "y", "radial", "azimuthal"}).value());
  return [passed](const Aperture& /*aperture*/, const ParameterSet& /*point*/) {
    return std::make_unique<Polarizer>(passed);
  };
}

}  // namespace

ElementKind polarizer_element() { return {"polarizer", {&polarizer_axis_key}, read_polarizer}; }

}  // namespace subray
