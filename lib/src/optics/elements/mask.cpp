// A mask in the pupil, which multiplies the field by amplitude · exp(i k phase).
#include <fmt/format.h>

#include "keys/units.hpp"
#include "math/crossings.hpp"
#include "optics/transmission.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/zernike_transform.hpp"
#include "pupil/plane/sampled_degree.hpp"
#include "pupil/pupil_fields.hpp"

namespace subray {
namespace {

constexpr Key mask_amplitude_key{.name = "amplitude",
                                 .kind = Key::Kind::text,
                                 .help = "of a mask: a formula in u, v, rho and phi, or an image",
                                 .limits = {-1, 1},
                                 .fallback = 1};
constexpr Key mask_phase_key{.name = "phase",
                             .kind = Key::Kind::text,
                             .help = "of a mask: a formula in u, v, rho and phi, or an image",
                             .quantity = Quantity::phase,
                             .limits = {-1e6, 1e6}};
constexpr Key mask_zernike_key{.name = "zernike",
                               .kind = Key::Kind::structure,
                               .help = "Noll's terms that a mask adds to its phase",
                               .quantity = Quantity::phase,
                               .limits = {-1e3, 1e3}};

// What float32 can leave of an amplitude of 1.
constexpr double largest_amplitude = 1 + 2e-7;
constexpr double mask_accuracy = 1e-13;

struct MaskSettings {
  MaskFunction amplitude, phase;
  Aberration zernike = {};
};

// The formulas and images of a mask at one point of a grid. For one thread at a time.
struct MaskSampler {
  MaskSampler(const MaskSettings& settings, const ParameterSet& point)
      : amplitude(settings.amplitude.at(point)),
        phase(settings.phase.at(point)),
        frequencies{bluest_frequency(point), reddest_frequency(point)} {}

  // Of the formulas alone.
  std::array<Complex, 2> transmission(Vertex place) {
    const double size = amplitude.has_formula() ? amplitude(place) : 1,
                 angle = phase.has_formula() ? phase(place) : 0;
    // The rule ignores a place without a value, and the nodes show whether light falls there.
    if (!std::isfinite(size + angle)) return {};
    const Complex blue = size * std::polar(1.0, frequencies[0] * angle);
    return {blue, frequencies[0] == frequencies[1] ? blue : size * std::polar(1.0, frequencies[1] * angle)};
  }
  ComplexArray both(Vertex place) {
    const auto [blue, red] = transmission(place);
    return Eigen::Array2cd(blue, red);
  }
  const std::vector<double>& switches(Vertex place) {
    distances.clear();
    for (MaskValues* values : {&amplitude, &phase}) {
      if (!values->has_switches()) continue;
      (*values)(place);
      values->add_switches(distances);
    }
    return distances;
  }
  bool has_formula() const { return amplitude.has_formula() || phase.has_formula(); }
  bool has_switches() const { return amplitude.has_switches() || phase.has_switches(); }

  MaskValues amplitude, phase;
  std::array<double, 2> frequencies;
  std::vector<double> distances = {};
};

Vertex polar_place(double radius, double angle) {
  return {radius * std::cos(angle), radius * std::sin(angle)};
}

// What a mask's formulas are like within some radius.
struct MaskSurvey {
  MaskSurvey(MaskSampler& mask, double radius) {
    if (!mask.has_formula()) return;
    find_harmonics(mask, radius);
    if (harmonics) find_radii(mask, radius);
    is_smooth = !mask.has_switches() && find_disk_degree(mask, radius);
  }

  void find_harmonics(MaskSampler& mask, double radius) {
    constexpr int circles = 96, most = 256;
    for (int i = circles; i > 0 && harmonics; --i) {
      const double own = radius * (i - 0.43) / circles;
      const auto around = [&](double share) -> const std::vector<double>& {
        return mask.switches(polar_place(own, two_pi * share - pi));
      };
      std::optional<int> found = 0;
      if (mask.has_switches() && !sign_changes(around, 96).crossings.empty()) found = std::nullopt;
      if (found && i % 4 == 0)
        found = highest_harmonic([&](double angle) { return mask.both(polar_place(own, angle)); },
                                 mask_accuracy, most);
      harmonics = found ? std::optional(std::max(*harmonics, *found)) : std::nullopt;
    }
  }

  // A stop may pass light beyond the pupil, so steps are looked for there too.
  void find_radii(MaskSampler& mask, double radius) {
    constexpr double angle = 0.7, farthest = 10;
    for (const Span span : {Span{0, 1.01 * radius}, Span{1.01 * radius, std::max(farthest, 2 * radius)}}) {
      const auto outward = [&](double share) -> const std::vector<double>& {
        return mask.switches(polar_place(std::lerp(span.from, span.to, share), angle));
      };
      for (const Crossing& crossing : sign_changes(outward, 1024).crossings)
        radii.push_back(std::lerp(span.from, span.to, crossing.place));
    }
    radial_degree = 0;
    for (size_t i = 0; i <= radii.size() && radial_degree; ++i) {
      const Span ring{i > 0 ? radii[i - 1] : 0, std::min(radius, i < radii.size() ? radii[i] : radius)};
      if (ring.to - ring.from < 1e-9) continue;
      const std::optional<int> found =
          chebyshev_degree([&](double own) { return mask.both(polar_place(own, angle)); }, ring, 1e-10, 128);
      radial_degree = found ? std::optional(std::max(*radial_degree, *found)) : std::nullopt;
    }
  }

  bool find_disk_degree(MaskSampler& mask, double radius) {
    for (const int order : {24, 48, 96}) {
      const std::shared_ptr<const ZernikeTransform> transform = ZernikeTransform::of_order(order);
      ComplexMatrix values(1, transform->u().size());
      for (Index k = 0; k < values.cols(); ++k)
        values(0, k) = mask.transmission({radius * transform->u()[k], radius * transform->v()[k]})[0];
      const Array terms = (*transform)(values).row(0).cwiseAbs().transpose();
      Index last = terms.size() - 1;
      while (last > 0 && terms[last] < 1e-7) --last;
      disk_degree = radial_order(last);
      if (disk_degree + 4 < order) return true;
    }
    return false;
  }

  std::optional<int> harmonics = 0;      // unless it has steps or corners around a circle about the axis
  std::vector<double> radii = {};        // of its steps, if it has harmonics
  std::optional<int> radial_degree = 0;  // between those
  bool is_smooth = true;                 // on the whole disk
  int disk_degree = 0;                   // if so, to seven digits
};

class MaskPropagator final : public Propagator {
 public:
  MaskPropagator(Array amplitude, Array phase) : amplitude_(std::move(amplitude)), phase_(std::move(phase)) {}

  void forward(double frequency, PlaneFields& fields) const override {
    fields.values *=
        (fields.of(amplitude_) * phase_factors(frequency * fields.of(phase_))).matrix().eval().asDiagonal();
  }
  void backward(double frequency, PlaneFields& fields) const override { forward(-frequency, fields); }

  double bytes() const override { return 2 * bytes_of(phase_); }
  Work work_per_field() const override { return {4 * as_double(phase_.size())}; }

 private:
  Array amplitude_, phase_;
};

class Mask final : public Element {
 public:
  Mask(std::shared_ptr<const MaskSettings> settings, const Aperture& aperture, const ParameterSet& point)
      : settings_(std::move(settings)),
        point_(point),
        zernike_(Wavefront(settings_->zernike, point, {}).aberration()),
        survey_(*std::make_unique<MaskSampler>(*settings_, point), aperture.edge()),
        zernike_degree_(zernike_.is_flat() ? 0
                                           : Carrier{.strength = bluest_frequency(point)}.degree(
                                                 zernike_, {0, 0, aperture.edge()}, mask_accuracy)) {
    const MaskSampler mask(*settings_, point);
    const bool has_image = mask.amplitude.image() || mask.phase.image();
    traits_.keeps = {survey_.harmonics && survey_.radial_degree && !has_image,
                     survey_.is_smooth && !has_image, true};
    traits_.radial_degree =
        zernike_degree_ + (is_round(aperture) && traits_.keeps.round
                               ? std::max(survey_.harmonics.value_or(0), survey_.radial_degree.value_or(0))
                               : (survey_.is_smooth ? survey_.disk_degree : 0));
    constexpr Index side = 161;
    const Array places = Array::LinSpaced(side, -aperture.edge(), aperture.edge());
    const auto [u, v] = tensor_grid(places, places);
    const auto [amplitude, phase] = sampled(u, v, amplitude_on_grid(aperture, places));
    traits_.phase_per_frequency = 2 * phase.abs().maxCoeff();
    // A phase on a few pixels may escape those samples.
    if (const std::optional<PixelImage>& image = mask.phase.image())
      traits_.phase_per_frequency +=
          2 * image->values->array().isFinite().select(image->values->array().abs(), 0).maxCoeff();
    if (mask.phase.has_formula()) traits_.phase_per_frequency = std::max(traits_.phase_per_frequency, 1.0);
  }

  ElementTraits traits() const override { return traits_; }

  void add_demand(const Aperture& /*aperture*/, const Neighbours& neighbours, const PlaneDemand& /*fresh*/,
                  std::vector<PlaneDemand>& demands) const override {
    PlaneDemand& demand = demands.back();
    const auto mask = std::make_shared<MaskSampler>(*settings_, point_);
    const bool is_alone = neighbours.before.on_one_opening && neighbours.after.on_one_opening;
    demand.factor_degree += (is_alone ? 1 : 2) * zernike_degree_;
    for (const MaskValues* values : {&mask->amplitude, &mask->phase}) {
      if (values->image()) demand.images.push_back(*values->image());
      demand.prefers_polar = demand.prefers_polar || (values->is_polar() && !survey_.is_smooth);
    }
    if (!mask->has_formula()) return;
    if (survey_.harmonics)
      demand.radii.insert(demand.radii.end(), survey_.radii.begin(), survey_.radii.end());
    MaskProbe& probe = demand.masks.emplace_back(
        MaskProbe{[mask](Vertex place) { return mask->transmission(place); }, nullptr, survey_.harmonics});
    if (mask->has_switches())
      probe.switches = [mask](Vertex place) -> const std::vector<double>& { return mask->switches(place); };
  }

  std::unique_ptr<Propagator> on(const Aperture& /*aperture*/, const ElementPlanes& planes,
                                 const Neighbours& neighbours) const override {
    const PupilPlane& plane = planes.before;
    // Light gets beside the open area only through an earlier stop.
    const bool on_pupil = neighbours.before.smooth_on_pupil || neighbours.before.on_one_opening;
    auto [amplitude, phase] = failing_point([&] {
      return sampled(plane.u, plane.v, on_pupil ? Array(plane.weights * plane.open) : plane.weights);
    });
    return std::make_unique<MaskPropagator>(std::move(amplitude), std::move(phase));
  }

  std::vector<MaskPicture> pictures(const Aperture& aperture) const override {
    return {{"mask", false, aperture.edge(), [this](const Array& u, const Array& v) -> ComplexArray {
               const auto [amplitude, phase] = sampled(u, v, Array::Zero(u.size()));
               return amplitude.min(1).max(-1) * phase_factors(phase);
             }}};
  }

 private:
  // Throws InputError for a wrong value at a place whose `light` is above 0. Elsewhere a missing value is 0.
  std::pair<Array, Array> sampled(const Array& u, const Array& v, const Array& light) const {
    MaskSampler mask(*settings_, point_);
    Array amplitude(u.size()), phase = zernike_.phases(u, v).col(0);
    for (Index k = 0; k < u.size(); ++k) {
      amplitude[k] = mask.amplitude({u[k], v[k]});
      phase[k] += amplitude[k] != 0 ? mask.phase({u[k], v[k]}) : 0;
      const bool is_finite = std::isfinite(amplitude[k]);
      const auto refuse = [&](const MaskFunction& function, const char* what, const char* rule) {
        const double scale = point_[pupil_scale_key];
        throw LocatedError(function.located(
            fmt::format("is {} at u = {:.3g}, v = {:.3g}, {}", what, scale * u[k], scale * v[k], rule)));
      };
      if (light[k] > 0 && !(is_finite && std::isfinite(phase[k])))
        refuse(is_finite ? settings_->phase : settings_->amplitude, "not a finite number",
               "where light falls");
      if (light[k] > 0 && std::abs(amplitude[k]) > largest_amplitude)
        refuse(settings_->amplitude, "above 1", "so the mask would create light");
      if (!is_finite || !std::isfinite(phase[k])) amplitude[k] = phase[k] = 0;
    }
    return {amplitude, phase};
  }

  std::shared_ptr<const MaskSettings> settings_;
  ParameterSet point_;
  Wavefront zernike_;
  MaskSurvey survey_;
  int zernike_degree_;
  ElementTraits traits_;
};

ElementMaker maker_of(MaskSettings given) {
  return [settings = std::make_shared<const MaskSettings>(std::move(given))](const Aperture& aperture,
                                                                             const ParameterSet& point) {
    return std::make_unique<Mask>(settings, aperture, point);
  };
}

ElementMaker read_mask(const Settings& settings, OpticsReading& reading) {
  const bool read_before = std::exchange(reading.reads_image, false);
  MaskSettings mask{{settings, mask_amplitude_key, reading}, {settings, mask_phase_key, reading}};
  for (const Key* key : mask_image_keys()) {
    if (settings.find(*key) != nullptr && !reading.reads_image)
      settings.find(*key)->refuse("applies only to a mask whose amplitude or phase is an image");
  }
  reading.reads_image = reading.reads_image || read_before;
  if (const Setting* terms = settings.find(mask_zernike_key)) {
    for (const Setting& member : terms->members())
      add_zernike_term(mask.zernike.terms, member, mask_zernike_key, settings, reading.dependencies);
  }
  return maker_of(std::move(mask));
}

}  // namespace

ElementMaker phase_mask(PixelImage phase) {
  return maker_of({MaskFunction(1), MaskFunction(std::move(phase))});
}

ElementKind mask_element() {
  Keys keys{&mask_amplitude_key, &mask_phase_key, &mask_zernike_key};
  add_keys(keys, mask_image_keys());
  return {"mask", keys, read_mask};
}

}  // namespace subray
