#include "commands/design/design_sweep.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/cancel.hpp"
#include "base/words.hpp"
#include "config/key_table.hpp"
#include "config/read.hpp"
#include "information/evaluator.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/pupil_map.hpp"
#include "runtime/machine.hpp"

namespace subray {
namespace {

constexpr int64_t max_design_points = 10'000;

// Those that only ask for more results.
constexpr std::array<std::string_view, 7> result_keys{"trials",    "versus", "eigenvalues", "probabilities",
                                                      "precision", "rate",   "magnitude"};

template <class Visit>
void for_each_table(Value& keys, bool is_sweep, const Visit& visit) {
  if (!is_sweep) return visit(keys);
  for (Value& member : keys.items) {
    if (lower_case(member.key) != "grid") continue;
    if (member.type == Value::Type::table) visit(member);
    if (member.type != Value::Type::list) continue;
    for (Value& item : member.items) {
      if (item.type == Value::Type::table) visit(item);
    }
  }
}

template <class Visit>
void for_each_result(const Grid& grid, const Visit& visit) {
  Evaluator evaluator(grid.problem);
  ParameterSet point = grid.base;
  for (int64_t index = 0; index < grid.points; ++index) {
    stop_if_cancelled();
    grid.move(point, index);
    try {
      visit(index, point, evaluator.evaluate(point));
    } catch (const PointError& error) {
      throw PointError(fmt::format("{}: {}", grid.describe(index), error.what()));
    }
  }
}

const Sorter& sorter_in(const Grid& grid) { return *grid.problem.measurements[0]->as_sorter(); }

void check_detectors(const Grid& grid, Index modes) {
  // The remainder's light is the rest of a fixed total.
  const Index channels = grid.problem.light.channels,
              rest = sorter_in(grid).has_remainder() ? channels - 1 : 0;
  const Index counts = std::ssize(sorter_in(grid).outputs().numbers) * channels + rest;
  if (counts >= std::ssize(grid.parameter_labels)) return;
  throw InputError(fmt::format(
      "modes: {} is too few for the {} parameters of {} ({}): each needs a count of its own, and there are "
      "{}",
      modes, grid.parameter_labels.size(), grid.group, fmt::join(grid.parameter_labels, ", "), counts));
}

bool same_aperture(const Aperture& one, const Aperture& other) {
  constexpr int order = 6;
  if (one.enclosing_radius() != other.enclosing_radius() || one.open_area() != other.open_area())
    return false;
  const auto map_of = [](const Aperture& aperture) {
    ComplexMatrix map = ComplexMatrix::Identity(mode_count(order), mode_count(order));
    pupil_map(aperture, order)->apply(map);
    return map;
  };
  return map_of(one).isApprox(map_of(other), 1e-9);
}

// The descent knows only ideal detectors with a background, and scalar bunching.
void check_light(const Grid& grid) {
  const ParameterSet point = grid.extreme();
  const char* pair = grid.problem.nuisances.any() ? "nuisance; list those parameters in estimate"
                     : Electronics::of(point).is_noisy()
                         ? "read_noise or em_gain; give them to the sweep that measures with the sorter"
                     : point[immersion_index_key] > 0 && point[occupation_key] > 0
                         ? "both immersion_index and occupation"
                         : nullptr;
  if (pair != nullptr)
    throw InputError(fmt::format("{}: design cannot be combined with {}", grid.group, pair));
}

void check_points(const Grid& grid, const Aperture& aperture) {
  const Pupil& pupil = grid.problem.pupil;
  if (!same_aperture(aperture, *pupil.make(grid.base)))
    throw InputError(grid.group +
                     ": its pupil is not that of the first grid, but a sorter is designed for one pupil");
  ParameterSet point = grid.base;
  for (int64_t index = 0; index < grid.points; ++index) {
    grid.move(point, index);
    for (const Key* key : pupil.dependencies) {
      if (point[*key] != grid.base[*key])
        throw InputError(
            fmt::format("{}: {} changes the pupil within the sweep, but a sorter is designed for one pupil; "
                        "give it one value",
                        grid.group, key->name));
    }
    if (grid.kind->takes(size_key) && point[size_key] == 0 &&
        !std::ranges::all_of(grid.problem.parameters, is_shift))
      throw InputError(grid.group +
                       ": size = 0 cannot be designed for, since its bound is a limit that needs perfectly "
                       "dark modes; give the smallest size that matters");
  }
}

void check_estimable(const Grid& grid, int64_t index, const Vector& qcrb) {
  for (Index mu = 0; mu < qcrb.size(); ++mu) {
    if (!std::isfinite(qcrb[mu]))
      throw InputError(
          fmt::format("{}: no measurement can estimate {} here, since its qcrb is infinite; take it out of "
                      "estimate, or this point out of the sweep",
                      grid.describe(index), grid.parameter_labels[mu]));
  }
}

}  // namespace

DesignSweep::DesignSweep(Value keys, Inputs& inputs) : keys_(std::move(keys)), inputs_(&inputs) {
  const bool is_sweep = !inputs.sweep_name().empty();
  if (is_sweep) drop_measurements(keys_);
  for_each_table(keys_, is_sweep, [&](Value& table) { drop_measurements(table); });
}

// So one sweep file can both design a sorter and measure with it.
void DesignSweep::drop_measurements(Value& table) {
  std::vector<Value> kept;
  for (const Value& member : table.items) {
    const std::string name = lower_case(member.key);
    const bool measures = name == measure_key.name || name == instruments_key.name ||
                          std::ranges::any_of(measurement_kinds(), [&](const MeasurementKind& kind) {
                            return find_key(kind.keys, name) != nullptr;
                          });
    if (measures || std::ranges::count(result_keys, name) > 0)
      warnings_.push_back(Setting(member, name, inputs_->sweep_name()).located("has no part in the design"));
    if (!measures) kept.push_back(member);
  }
  table.items = std::move(kept);
}

std::vector<Grid> DesignSweep::measured_by(const std::string& label) const {
  const bool is_sweep = !inputs_->sweep_name().empty();
  Value keys = keys_;
  for_each_table(keys, is_sweep, [&](Value& table) {
    table.items.push_back(
        {.type = Value::Type::text, .text = label, .key = std::string(measure_key.name), .line = table.line});
  });
  return is_sweep ? read_sweep(keys, *inputs_).grids : std::vector{read_grid(keys, *inputs_)};
}

void SweepScore::add(const PointResult& result) {
  const Vector ratios = result.crb[0].cwiseQuotient(result.qcrb);
  points.push_back(ratios.mean());
  sum += ratios.sum();
  count += static_cast<double>(ratios.size());
}

SweepScore sweep_score(const std::vector<Grid>& grids) {
  SweepScore score;
  for (const Grid& grid : grids)
    for_each_result(grid, [&](int64_t /*index*/, const ParameterSet& /*point*/, const PointResult& result) {
      score.add(result);
    });
  return score;
}

std::pair<DesignTask, SweepScore> design_task(const std::vector<Grid>& grids, Index modes) {
  if (const int64_t points = grids.back().first + grids.back().points; points > max_design_points)
    throw InputError(
        fmt::format("a design takes at most {} points, not {}; a few values of each axis are enough",
                    max_design_points, points));
  const AperturePointer aperture = grids[0].problem.pupil.make(grids[0].base);
  for (const Grid& grid : grids) {
    check_light(grid);
    check_detectors(grid, modes);
    check_points(grid, *aperture);
  }
  TaskBuilder builder(modes);
  SweepScore score;
  for (const Grid& grid : grids) {
    // The bounds are for one photon, so one point stands for that whole axis, unless the background is in
    // counts.
    const Axis* photons =
        grid.find_axis(background_counts_key) == nullptr ? grid.find_axis(photons_key) : nullptr;
    const double weight = photons != nullptr ? static_cast<double>(photons->values.count()) : 1;
    for_each_result(grid, [&](int64_t index, const ParameterSet& point, const PointResult& result) {
      check_estimable(grid, index, result.qcrb);
      score.add(result);
      if (photons == nullptr || point[photons_key] == grid.base[photons_key])
        builder.add(grid.problem, *aperture, point, sorter_in(grid), result, weight);
      check_fits_memory(builder.bytes(), usable_memory(builder.bytes()), "this design needs");
    });
  }
  return {std::move(builder).finish(), std::move(score)};
}

}  // namespace subray
