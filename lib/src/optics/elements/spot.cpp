// A round spot on the axis of an image plane: Lyot's coronagraph, or Zernike's phase contrast.
//
// The field behind it is the one before, plus (t - 1) times the part that falls on the spot (Soummer et al.,
// Opt. Express 15, 15935, 2007). That part is smooth in the pupil, so it is known from a small grid.
#include "keys/units.hpp"
#include "math/bessel.hpp"
#include "optics/stop.hpp"
#include "pupil/image_amplitudes.hpp"
#include "pupil/plane/wave_grid.hpp"

namespace subray {
namespace {

constexpr Key spot_radius_key{.name = "radius",
                              .kind = Key::Kind::number,
                              .help = "of the spot, on the sky",
                              .quantity = Quantity::length,
                              .limits = positive,
                              .required = true};
constexpr Key spot_amplitude_key{
    .name = "amplitude", .kind = Key::Kind::number, .help = "that the spot passes", .limits = {-1, 1}};
constexpr Key spot_phase_key{.name = "phase",
                             .kind = Key::Kind::number,
                             .help = "that the spot adds",
                             .quantity = Quantity::phase,
                             .limits = {-1e3, 1e3}};

// In λ/R. Its grid then has 330 nodes along each side.
constexpr double max_spot_radius = 40;
constexpr double spot_accuracy = 1e-14;

struct SpotNumbers {
  double radius, amplitude, phase;
};

class SpotPropagator final : public Propagator {
 public:
  SpotPropagator(SpotNumbers spot, const PupilPlane& plane, double band, Array passed)
      : plane_(plane), spot_(spot), grid_(plane, band, spot_accuracy), passed_(std::move(passed)) {}

  void forward(double frequency, PlaneFields& fields) const override {
    fields.values += (transmission(frequency) - 1.0) * on_spot(frequency, fields);
    fields.values *= passed_.matrix().asDiagonal();
  }

  void backward(double frequency, PlaneFields& fields) const override {
    fields.values *= passed_.matrix().asDiagonal();
    fields.values += (std::conj(transmission(frequency)) - 1.0) * on_spot(frequency, fields);
  }

  double bytes() const override { return bytes_of(passed_) + grid_.bytes(); }
  Work work_per_field() const override {
    return {4 * as_double(plane_.size()),
            2 * grid_.products(plane_) + 20 * std::pow(as_double(grid_.side()), 3)};
  }

 private:
  Complex transmission(double frequency) const {
    return spot_.amplitude * std::polar(1.0, frequency * spot_.phase);
  }

  // The spot is cut into chords of constant y, and the integral along each is a sinc.
  ComplexMatrix on_spot(double frequency, const PlaneFields& fields) const {
    const double radius = frequency * spot_.radius;
    const Index count = fields.count(), side = grid_.side(),
                chords =
                    bessel_order(2 * std::numbers::sqrt2 * two_pi * radius * plane_.radius, spot_accuracy) /
                        2 +
                    2;
    const double step = pi / as_double(chords + 1);
    const Array angles = Array::LinSpaced(chords, step, pi - step);
    const ComplexMatrix to_y = plane_waves(grid_.nodes(), radius * angles.cos());
    ComplexMatrix lines =
        complex_product(grid_.moments(plane_, fields).reshaped(count * side, side).eval(), to_y);
    for (Index chord = 0; chord < chords; ++chord) {
      const double half = radius * std::sin(angles[chord]);
      const Matrix sinc = Matrix::NullaryExpr(side, side, [&](Index i, Index j) {
        const double distance = grid_.nodes()[i] - grid_.nodes()[j];
        return step * half * (i == j ? 2 * half : std::sin(two_pi * half * distance) / (pi * distance));
      });
      lines.col(chord) = times_real(lines.col(chord).reshaped(count, side), sinc).reshaped();
    }
    return grid_.interpolated(plane_, complex_outer_product(lines, to_y).reshaped(count, side * side));
  }

  const PupilPlane& plane_;
  SpotNumbers spot_;
  WaveGrid grid_;
  Array passed_;
};

class Spot final : public Element {
 public:
  Spot(SpotNumbers spot, Stop stop, const Aperture& aperture, double bluest)
      : spot_(spot),
        stop_(stop),
        traits_{.keeps = stop.keeps(aperture),
                .phase_per_frequency = 4 * two_pi * aperture.edge() * spot.radius + std::abs(spot.phase),
                .band = two_pi * bluest * spot.radius,
                .radius = stop.radius()} {}

  ElementTraits traits() const override { return traits_; }

  void add_demand(const Aperture& /*aperture*/, const Neighbours& neighbours, const PlaneDemand& /*fresh*/,
                  std::vector<PlaneDemand>& demands) const override {
    PlaneDemand& demand = demands.back();
    stop_.add_demand(demand);
    const Smoothness own{0, traits_.band};
    demand.products.insert(demand.products.end(),
                           {own + own, own + neighbours.input, own + neighbours.detector});
  }

  std::unique_ptr<Propagator> on(const Aperture& /*aperture*/, const ElementPlanes& planes,
                                 const Neighbours& /*neighbours*/) const override {
    return std::make_unique<SpotPropagator>(spot_, planes.before, traits_.band, stop_.passed(planes.before));
  }

  std::vector<MaskPicture> pictures(const Aperture& aperture) const override {
    const auto transmission = [this](const Array& x, const Array& y) -> ComplexArray {
      return (x.square() + y.square() < square(spot_.radius))
          .select(spot_.amplitude * std::polar(1.0, spot_.phase), ComplexArray::Ones(x.size()));
    };
    return stop_.pictures_with({"spot", true, 2 * spot_.radius, transmission}, aperture);
  }

 private:
  SpotNumbers spot_;
  Stop stop_;
  ElementTraits traits_;
};

ElementMaker read_spot(const Settings& settings, OpticsReading& reading) {
  const auto number = [&](const Key& key) { return Number(settings, key, reading.dependencies); };
  return [radius = number(spot_radius_key), amplitude = number(spot_amplitude_key),
          phase = number(spot_phase_key), stop = StopSettings(settings, reading),
          place = settings.find(spot_radius_key)->located("")](const Aperture& aperture,
                                                               const ParameterSet& point) {
    const SpotNumbers spot{radius(point) * unit_scale(spot_radius_key, point), amplitude(point),
                           phase(point)};
    if (spot.radius > max_spot_radius) throw LocatedError(place + "is past the limit of 40 lambda/R");
    return std::make_unique<Spot>(spot, stop.at(point), aperture, bluest_frequency(point));
  };
}

}  // namespace

ElementKind spot_element() {
  return {"spot", {&spot_radius_key, &spot_amplitude_key, &spot_phase_key, &stop_key}, read_spot};
}

}  // namespace subray
