// A second hypothesis, and the error exponents of the test between the two.
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "information/exponents/detection.hpp"
#include "outputs/output_table.hpp"

namespace subray {
namespace {

constexpr Key error_probability_key{.name = "error_probability",
                                    .kind = Key::Kind::number,
                                    .help = "that the photons for a detection are counted for",
                                    .limits = {0, 0.5, true, true},
                                    .fallback = 1e-3,
                                    .needs = &versus_key};

void read_named_change(Alternative& alternative, const Setting& given, std::string_view name,
                       const Settings& settings) {
  const Problem& problem = alternative.problem;
  const Keys& named = problem.named->list();
  const auto key = std::ranges::find(named, name, &Key::name);
  if (key == named.end()) given.refuse(fmt::format("the source has no parameter {}", in_quotes(name)));
  if (has_key(problem.pupil.dependencies, **key) || has_key(problem.aberration.dependencies, **key) ||
      has_key(problem.instrument_dependencies, **key))
    given.refuse(
        "would change the instrument, through apertures, spiders, aberration, wavefront_noise, optics or an "
        "arm; versus may change only the source");
  alternative.changes.set(**key, settings.number(given, **key));
}

const ShapeKind& alternative_kind(const Grid& grid, const Setting& table) {
  for (const Setting& member : table.members()) {
    if (lower_case(member.value().key) == shape_key.name)
      return *member.blame([&] { return &find_shape_kind(member.text()); });
  }
  return *grid.kind;
}

Alternative read_alternative(const Grid& grid, const Setting& table, const Settings& settings) {
  if (table.members().empty())
    table.refuse("is empty; it needs a change to the source, as in versus = { size = 0 }");
  Alternative alternative{grid.problem, {}};
  const ShapeKind& kind = alternative_kind(grid, table);
  Keys known{&shape_key, &z0_key, &parameters_key};
  if (grid.problem.emitter == EmitterKind::dipole) add_keys(known, {dipole_keys.begin(), dipole_keys.end()});
  add_keys(known, spectrum_keys());
  add_keys(known, kind.keys);
  GivenKeys given = settings.all(), spectral;
  bool remade = &kind != grid.kind;
  for (const Setting& member : table.members()) {
    // The command line writes versus.parameters.b=0.
    const std::string& name = member.value().key;
    const size_t dot = name.find('.');
    const Key* key = find_key(known, name.substr(0, dot));
    if (key == nullptr || key->kind == Key::Kind::derived || (dot != name.npos && key != &parameters_key))
      member.refuse(fmt::format(
          "is no key of the shape {}; versus may change only the source, and not the instrument", kind.name));
    given.insert_or_assign(key->name, member);
    if (key == &parameters_key && dot != name.npos) {
      read_named_change(alternative, member, name.substr(dot + 1), settings);
    } else if (key == &parameters_key) {
      for (const Setting& each : member.members())
        read_named_change(alternative, each, each.value().key, settings);
    } else if (key->kind == Key::Kind::axis) {
      alternative.changes.set(*key, settings.number(member, *key));
    } else if (has_key(spectrum_keys(), *key)) {
      if (settings.find(bandwidth_key) == nullptr) member.refuse("applies only with bandwidth");
      spectral.emplace(key->name, member);
    } else {
      remade = remade || key != &shape_key;
    }
  }
  if (!spectral.empty())
    alternative.problem.light.spectrum = Spectrum::read(Settings(table, spectral, settings.context()));
  std::erase_if(given, [&](const auto& entry) {
    const Key* key = find_key(source_keys(), entry.first);
    return key != nullptr && !kind.takes(*key);
  });
  const Settings own(table, given, settings.context());
  for (const Key* key : source_keys()) {
    if (!kind.takes(*key) && grid.find_axis(*key) != nullptr) alternative.changes.set(*key, key->fallback);
    // A scene's default size is 1 in the grid's unit, which a point that has no size knows nothing of.
    if (key == &size_key && kind.made_of_parts && !given.contains(key->name) &&
        grid.find_axis(*key) == nullptr)
      alternative.changes.set(*key, key->fallback);
    if (kind.takes(*key) && key->required && !(key == &size_key && kind.made_of_parts))
      own.require(*key, fmt::format("the shape {} needs it", kind.name));
  }
  if (remade) alternative.problem.shape = kind.make(own);
  table.blame([&] {
    check_extent(kind, *alternative.problem.shape, alternative.at(grid.extreme()));
    check_height(alternative.problem, alternative.at(grid.base));
    alternative.problem.shape->shares(alternative.at(grid.base), {});
  });
  return alternative;
}

void describe_exponents(RowLayout& row, double error_probability) {
  row.add({"quantum_chernoff", "quantum Chernoff exponent per photon", "1", {}});
  row.add(
      {"quantum_relative_entropy", "quantum relative entropy of versus to the source, per photon", "1", {}});
  row.add({"chernoff", "Chernoff exponent of the counts per photon", "1", {RowLayout::measurement}});
  row.add({"relative_entropy", "relative entropy of the counts per photon", "1", {RowLayout::measurement}});
  row.attributes.emplace_back("error_probability", fmt::format("{}", error_probability));
}

RowWriter exponent_writer(const Grid& grid, const std::shared_ptr<const Alternative>& alternative) {
  return [&grid, alternative, aperture = std::make_shared<LatestAperture>(grid.problem.pupil)](
             const ParameterSet& point, const PointResult&, std::vector<double>& row) {
    const Hypothesis first{grid.problem, point}, second{alternative->problem, alternative->at(point)};
    const Detection detection(first, second, aperture->at(point), alternative->changed());
    const Exponents limit = detection.quantum();
    std::vector<Exponents> reached;
    for (const MeasurementPointer& measurement : grid.problem.measurements) {
      const auto* counter = measurement->as_discrete();
      reached.push_back(counter != nullptr ? detection.of_counts(*counter) : detection.quantum(true));
    }
    row.insert(row.end(), {limit.chernoff, limit.relative_entropy});
    for (const auto member : {&Exponents::chernoff, &Exponents::relative_entropy}) {
      for (const Exponents& each : reached) row.push_back(each.*member);
    }
  };
}

Plan plan_exponents(const Grid& grid, const Alternative& alternative, const ParameterSet& point) {
  const Hypothesis first{grid.problem, point}, second{alternative.problem, alternative.at(point)};
  const AperturePointer aperture = grid.problem.pupil.make(point);
  const Detection detection(first, second, *aperture, alternative.changed());
  Plan plan = detection.plan_quantum();
  for (const MeasurementPointer& measurement : grid.problem.measurements) {
    const DiscreteMeasurement* counter = measurement->as_discrete();
    plan += counter != nullptr ? detection.plan_counts(*counter) : detection.plan_quantum(true);
  }
  return plan;
}

std::optional<Output> read_exponents(Grid& grid, const Settings& settings) {
  const Setting* given = settings.find(versus_key);
  if (given == nullptr) return std::nullopt;
  if (grid.extreme()[occupation_key] > 0)
    given->refuse("cannot be combined with occupation; its exponents are those of faint light");
  if (std::ranges::any_of(grid.problem.measurements,
                          [](const MeasurementPointer& each) { return each->traits().direct; }))
    given->refuse(
        "cannot be combined with direct, whose integral does not hold 1e-6; measure with a camera of small "
        "pixels");
  if (std::ranges::any_of(grid.problem.measurements, [](const MeasurementPointer& each) {
        return each->as_discrete() == nullptr && !each->traits().achromatic;
      }))
    given->refuse(
        "cannot be combined with zernike in one of several arms; list its modes, as in \"zernike:1-10\"");
  const auto alternative = grid.versus =
      std::make_shared<const Alternative>(read_alternative(grid, *given, settings));
  return Output{[probability = settings.number(error_probability_key)](const Grid&, RowLayout& row) {
                  describe_exponents(row, probability);
                },
                [alternative](const Grid& own) { return exponent_writer(own, alternative); },
                [alternative](const Grid& own, const ParameterSet& point) {
                  return plan_exponents(own, *alternative, point);
                }};
}

}  // namespace

OutputKind exponent_output() { return {{&versus_key, &error_probability_key}, read_exponents}; }

}  // namespace subray
