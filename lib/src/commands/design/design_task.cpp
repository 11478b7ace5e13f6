#include "commands/design/design_task.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "pupil/modes/noll.hpp"
#include "pupil/modes/pupil_map.hpp"
#include "runtime/machine.hpp"

namespace subray {
namespace {

constexpr int64_t max_design_points = 10'000;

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
  const auto refuse = [&](std::string_view pair) {
    throw InputError(fmt::format("{}: design cannot be combined with {}", grid.group, pair));
  };
  if (Electronics::of(point).is_noisy())
    refuse("read_noise or em_gain; give them to the sweep that measures with the sorter");
  if (point[immersion_index_key] > 0 && point[occupation_key] > 0)
    refuse("both immersion_index and occupation");
  if (grid.problem.varies_pixels() && std::ssize(grid.problem.parameters) > max_dense_pixels)
    refuse(fmt::format("more than {} pixels in estimate; bin the image", max_dense_pixels));
}

void check_points(const Grid& grid, const Aperture& aperture, DesignGoal goal) {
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
    if (goal == DesignGoal::estimation && grid.kind->takes(size_key) && point[size_key] == 0 &&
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
          fmt::format("{}: no measurement can estimate {} here, since its qcrb is not finite; take it out of "
                      "estimate, or this point out of the sweep",
                      grid.describe(index), grid.parameter_labels[mu]));
  }
}

void check_design(const std::vector<Grid>& grids, const Aperture& aperture, const DesignRequest& request) {
  if (const int64_t points = grids.back().first + grids.back().points; points > max_design_points)
    throw InputError(
        fmt::format("a design takes at most {} points, not {}; a few values of each axis are enough",
                    max_design_points, points));
  if (request.order > 0 && request.modes > mode_count(request.order))
    throw InputError(
        fmt::format("order: up to order {} there are only {} Zernike modes, too few for a sorter of {}",
                    request.order, mode_count(request.order), request.modes));
  for (const Grid& grid : grids) {
    check_light(grid);
    if (request.goal == DesignGoal::estimation) check_detectors(grid, request.modes);
    check_points(grid, aperture, request.goal);
  }
}

// The score is for one photon, so one point stands for that whole axis, unless the background is in counts or
// the points have their own weights.
double task_weight(const Grid& grid, int64_t index, const ParameterSet& point) {
  const Axis* photons = grid.find_axis(photons_key);
  if (photons == nullptr || grid.noise_needs_photons || grid.point_weights.size() > 1)
    return grid.weight_of(index);
  return point[photons_key] == grid.base[photons_key]
             ? as_double(photons->values.count()) * grid.weight_of(index)
             : 0;
}

void add_point(TaskBuilder& builder, const Grid& grid, int64_t index, const ParameterSet& point,
               const PointLimit& limit, DesignGoal goal) {
  const double weight = task_weight(grid, index, point);
  if (weight == 0) return;
  const Problem& problem = grid.problem;
  if (goal == DesignGoal::estimation) {
    check_estimable(grid, index, limit.estimate.qcrb);
    builder.add_estimate(problem, point, limit.joint ? limit.joint() : limit.estimate, weight);
    return;
  }
  if (!(limit.chernoff > 0 && limit.chernoff < infinity))
    throw InputError(fmt::format("{}: versus: {}; take this point out of the sweep", grid.describe(index),
                                 limit.chernoff > 0 ? "one photon already tells the two sources apart"
                                                    : "no measurement can tell the two sources apart"));
  builder.add_detection({problem, point}, {grid.versus->problem, grid.versus->at(point)}, limit.chernoff,
                        weight);
}

}  // namespace

std::pair<DesignTask, SweepScore> design_task(const std::vector<Grid>& grids, const DesignRequest& request) {
  const AperturePointer aperture = grids[0].problem.pupil.make(grids[0].base);
  check_design(grids, *aperture, request);
  TaskBuilder builder(request.modes, {request.real, request.order}, *aperture);
  SweepScore score =
      sweep_score(grids, request.goal,
                  [&](const Grid& grid, int64_t index, const ParameterSet& point, const PointLimit& limit) {
                    add_point(builder, grid, index, point, limit, request.goal);
                    check_fits_memory(builder.bytes(), usable_memory(builder.bytes()), "this design needs");
                  });
  return {std::move(builder).finish(), std::move(score)};
}

}  // namespace subray
