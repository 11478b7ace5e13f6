#include "optics/optics.hpp"

#include <fmt/format.h>

#include "base/words.hpp"
#include "keys/units.hpp"
#include "scene/light/spectrum.hpp"

namespace subray {
namespace {

constexpr size_t max_elements = 16;
// Only a vortex behind a pupil that is not round leaves a larger error.
constexpr double rough_error = 1e-5;

ElementMaker read_element(const Setting& table, OpticsReading& reading) {
  std::vector<std::string> names;
  for (const ElementKind& kind : element_kinds()) names.emplace_back(kind.name);
  for (const Setting& member : table.members()) {
    if (lower_case(member.value().key) != "kind") continue;
    const auto name = std::ranges::find(names, lower_case(member.text()));
    if (name == names.end()) member.refuse(unknown_word("kind", member.text(), names));
    static constexpr Key kind_key{.name = "kind", .kind = Key::Kind::text, .help = "of the element"};
    const ElementKind& kind = element_kinds()[name - names.begin()];
    Keys keys{&kind_key};
    add_keys(keys, kind.keys);
    return kind.read(reading.grid.nested(table, keys), reading);
  }
  table.refuse("kind is missing; every element needs one, such as kind = \"mask\"");
}

// So that the points of a sweep share their plane.
Smoothness rounded(Smoothness smoothness, double radius) {
  return {(smoothness.degree + 3) / 4 * 4,
          smoothness.band > 0 ? rounded_up(std::max(smoothness.band, two_pi / radius), 4) : 0};
}

// A coronagraph's leak must be right to its own size, which is far under that of the light before it. Only a
// vortex behind a pupil that is not round leaks much in any case.
double plane_accuracy(const ElementTraits& traits, double tolerance) {
  if (traits.error > 0) return traits.error > rough_error ? traits.error / 5 : traits.error / 10'000;
  return traits.keeps.on_one_opening ? std::clamp(tolerance / 100, 1e-14, 1e-8) : 1e-14;
}

double count_error_of(const ElementTraits& traits, double tolerance) {
  if (traits.error > 0) return traits.error / (traits.error > rough_error ? 10 : 50);
  return std::max(plane_accuracy(traits, tolerance), 1e-13);
}

}  // namespace

double bluest_frequency(const ParameterSet& point) { return 1 + point[bandwidth_key] / 2; }

OpticalTrain::OpticalTrain(std::shared_ptr<const PlacedOptics> optics, const Aperture& aperture,
                           LightDemand light, const DetectorDemand& detector)
    : optics_(std::move(optics)), count_error_(count_error_of(traits(), light.tolerance)) {
  const auto& elements = optics_->elements;
  light.input.degree += traits().null_order;
  const double accuracy = plane_accuracy(traits(), light.tolerance);
  std::vector<double> radii = detector.radii;
  // A vortex takes the light as polynomials, on rings or on the whole pupil.
  const bool takes_polynomials = light.objective && traits().error > 0;
  if (takes_polynomials) {
    light.input.degree += light.objective->degree(aperture.edge(), traits().error / 10);
    std::ranges::copy(light.objective->graded_radii(aperture.edge()), std::back_inserter(radii));
  }
  const bool is_smooth = radii.size() == detector.radii.size();
  PlaneDemand fresh{accuracy, {light.input + detector.modes}};
  if (light.objective && !takes_polynomials) fresh.light = light.objective->probe();
  if (!traits().keeps.on_one_opening && detector.needs_all_light)
    fresh.products.push_back(light.input + light.input);
  // A camera's modes are plane waves, whose own light has no fringes until the optics mix them.
  const bool is_even = detector.kinds.on_one_opening && traits().keeps.on_one_opening;
  if (detector.has_orthogonal_modes || detector.needs_all_light || (light.is_backward && !is_even))
    fresh.products.push_back(detector.modes + detector.modes);

  std::vector<PlaneDemand> demands{fresh};
  std::vector<Neighbours> neighbours;
  std::vector<size_t> places{0};  // of the plane before each element, and of the last
  for (size_t i = 0; i < elements.size(); ++i) {
    FieldKinds before{is_round(aperture), is_smooth}, after = detector.kinds;
    for (size_t j = 0; j < elements.size(); ++j) {
      if (j != i) (j < i ? before : after) = (j < i ? before : after) && elements[j]->traits().keeps;
    }
    neighbours.push_back({before, after, light.input, detector.modes, traits().radial_degree, traits().band,
                          detector.needs_all_light, light.is_backward, light.splits_openings});
    elements[i]->add_demand(aperture, neighbours[i], fresh, demands);
    places.push_back(demands.size() - 1);
  }
  if (detector.pixels) demands.back().images.push_back(*detector.pixels);
  demands.back().needs_opposites = detector.needs_opposites;
  // A step along a circle stays there through any round element.
  for (const PlaneDemand& demand : demands)
    radii.insert(radii.end(), demand.radii.begin(), demand.radii.end());
  for (PlaneDemand& demand : demands) {
    demand.radii = radii;
    planes_.push_back(std::make_unique<const PupilPlane>(aperture, demand));
  }
  for (size_t i = 0; i < elements.size(); ++i) {
    before_.push_back(planes_[places[i]].get());
    propagators_.push_back(
        elements[i]->on(aperture, {*before_[i], *planes_[places[i + 1]], demands[places[i]]}, neighbours[i]));
  }
}

void OpticalTrain::forward(double frequency, PlaneFields& fields) const {
  for (size_t i = 0; i < propagators_.size(); ++i) {
    const bool is_local = optics_->elements[i]->traits().keeps.on_one_opening;
    if (!is_local) fields.widen(*before_[i]);
    propagators_[i]->forward(frequency, fields);
    if (!is_local) fields.opening = -1;
  }
}

ComplexMatrix OpticalTrain::on_open_area(double frequency, PlaneFields modes) const {
  modes.widen(plane());
  const Index count = modes.count(), copies = traits().passes ? 4 : 1;
  if (copies > 1) {
    // Each mode goes back once in each polarisation, and each of those fields has two components.
    const ComplexMatrix half = modes.values / std::numbers::sqrt2;
    modes.values.setZero(copies * count, modes.size());
    for (const Index row : {0, 3}) modes.values(Eigen::seqN(row, count, copies), Eigen::all) = half;
  }
  for (size_t i = propagators_.size(); i-- > 0;) propagators_[i]->backward(frequency, modes);
  const Index lit = entrance().opening_ends.back();
  ComplexMatrix back(count, copies * lit);
  for (Index row = 0; row < copies; ++row)
    back.middleCols(row * lit, lit) = modes.values(Eigen::seqN(row, count, copies), Eigen::seqN(0, lit)) *
                                      entrance().weights.head(lit).sqrt().matrix().asDiagonal();
  return back;
}

double OpticalTrain::node_count() const {
  Index most = 0;
  for (const auto& each : planes_) most = std::max(most, each->size());
  return as_double(most);
}

Index OpticalTrain::batch_size() const {
  return std::max<Index>(1, static_cast<Index>(2.6e6 / node_count()));
}

double OpticalTrain::bytes() const {
  double sum = 0;
  for (const auto& each : planes_) sum += each->bytes();
  for (const auto& propagator : propagators_) sum += propagator->bytes();
  return sum;
}

Work OpticalTrain::work_per_field() const {
  Work work;
  for (const auto& propagator : propagators_) work = work + propagator->work_per_field();
  return work;
}

Optics::Optics(const Setting* list, const ElementMaker& first, OpticsReading& reading)
    : identity_(new_cache_identity()) {
  if (first) makers_.push_back(first);
  first_listed_ = makers_.size();
  if (list == nullptr) return;
  if (list->items().size() > max_elements)
    list->refuse(fmt::format("has more than the limit of {} elements", max_elements));
  OpticsReading own{reading.grid};
  for (const Setting& item : list->numbered_items()) makers_.push_back(read_element(item, own));
  dependencies_ = own.dependencies;
  add_keys(reading.dependencies, own.dependencies);
  reading.reads_image = reading.reads_image || own.reads_image;
}

std::vector<double> Optics::numbers_at(const ParameterSet& point) const {
  std::vector<double> numbers{identity_};
  for (const Key* key : {&length_scale_key, &pupil_scale_key, &wavelength_key, &bandwidth_key})
    numbers.push_back(point[*key]);
  for (const Key* key : dependencies_) numbers.push_back(point[*key]);
  return numbers;
}

std::shared_ptr<const PlacedOptics> Optics::at(const Aperture& aperture, const ParameterSet& point) const {
  return aperture.table<PlacedOptics>("optics", numbers_at(point), [&] {
    PlacedOptics placed;
    ElementTraits& all = placed.traits;
    for (const ElementMaker& make : makers_) {
      const ElementTraits own =
          placed.elements.emplace_back(make(aperture, point.with(frequency_key, 1).with(z0_key, 0)))
              ->traits();
      all = {all.keeps && own.keeps,
             all.error + own.error,
             all.null_order + own.null_order,
             all.phase_per_frequency + own.phase_per_frequency,
             all.radial_degree + own.radial_degree,
             std::max(all.band, own.band),
             std::max(all.radius, own.radius),
             own.passes ? own.passes : all.passes};
      if (placed.elements.size() == first_listed_ + 1) placed.first_polariser = own.passes;
    }
    return placed;
  });
}

std::shared_ptr<const OpticalTrain> Optics::train(const Aperture& aperture, const ParameterSet& point,
                                                  LightDemand light, DetectorDemand detector) const {
  const std::shared_ptr<const PlacedOptics> placed = failing_point([&] { return at(aperture, point); });
  light.input = rounded(light.input, aperture.edge());
  // A coronagraph takes far longer to set up than to use, so a sweep within a camera's own field keeps one
  // set of planes. Only a source that is much smaller gets its own, unless the set-up takes seconds.
  const bool shares_planes = placed->traits.error > rough_error || 8 * light.input.band > detector.modes.band;
  if (shares_planes && !placed->traits.keeps.on_one_opening && !light.is_backward &&
      detector.kinds.on_one_opening)
    light.input.band = std::max(light.input.band, detector.modes.band);
  detector.modes.degree = std::max(4, detector.modes.degree);
  std::vector<double> numbers = numbers_at(point);
  for (const Smoothness& each : {light.input, detector.modes})
    numbers.insert(numbers.end(), {1.0 * each.degree, each.band});
  numbers.insert(numbers.end(), {light.tolerance, detector.identity});
  for (const bool flag :
       {light.is_backward, light.splits_openings, detector.kinds.round, detector.kinds.smooth_on_pupil,
        detector.needs_all_light, detector.has_orthogonal_modes, detector.needs_opposites})
    numbers.push_back(flag ? 1 : 0);
  if (light.objective) std::ranges::copy(light.objective->numbers(), std::back_inserter(numbers));
  const auto make = [&] { return OpticalTrain(placed, aperture, light, detector); };
  // One sky serves all the colours that fare alike, and its planes would only push the others out of the
  // cache.
  if (light.is_backward && placed->traits.phase_per_frequency == 0)
    return std::make_shared<const OpticalTrain>(make());
  return aperture.table<OpticalTrain>("optical train", std::move(numbers), make);
}

const Key* find_element_key(std::string_view name) {
  for (const ElementKind& kind : element_kinds()) {
    if (const Key* key = find_key(kind.keys, name)) return key;
  }
  return nullptr;
}

}  // namespace subray
