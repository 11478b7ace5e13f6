#include "inference/count_model.hpp"

#include <algorithm>
#include <utility>

#include "base/cancel.hpp"
#include "base/errors.hpp"
#include "pupil/modes/noll.hpp"

namespace subray {
namespace {

// Right on a bound the model can be singular, as at size 0, so it is taken this far inside.
constexpr double inside_share = 1e-13;

// A size that is far under any that light can tell, and whose square is still a normal number.
constexpr double smallest_size = 1e-30;

}  // namespace

Array parameter_values(const Parameters& parameters, const ParameterSet& point) {
  const Scaling scaling(point);
  Array values(std::ssize(parameters));
  for (Index mu = 0; mu < values.size(); ++mu) {
    const Key* key = parameters[mu];
    values[mu] = key == &a1_key ? scaling.a1() : key == &a2_key ? scaling.a2() : point[*key];
  }
  return values;
}

ParameterSet with_values(const Parameters& parameters, ParameterSet point, const Array& values) {
  double a2 = Scaling(point).a2();
  for (Index mu = 0; mu < values.size(); ++mu) {
    if (parameters[mu] == &a2_key) {
      a2 = values[mu];
    } else {
      point.set(parameters[mu] == &a1_key ? size_key : *parameters[mu], values[mu]);
    }
  }
  if (std::ranges::any_of(parameters, is_axis_length)) {
    point.set(size_key, std::max(point[size_key], smallest_size));
    point.set(eccentricity_key, 0);
    point.set(free_aspect_key, std::max(a2, smallest_size) / point[size_key]);
  }
  return point;
}

std::vector<Electronics> outcome_electronics(const Problem& problem, const PhotonCounter& counter,
                                             const ParameterSet& point) {
  const std::vector<Electronics> one = counter.electronics(point);
  std::vector<Electronics> all;
  for (int channel = 0; channel < problem.light.channels; ++channel)
    all.insert(all.end(), one.begin(), one.end());
  return all;
}

void for_each_node(const std::vector<Array>& axes, const std::function<void(Index, const Array&)>& visit) {
  Index count = 1;
  for (const Array& axis : axes) count *= axis.size();
  Array values(std::ssize(axes));
  for (Index node = 0; node < count; ++node) {
    stop_if_cancelled();
    for (Index mu = 0, rest = node; mu < values.size(); rest /= axes[mu++].size())
      values[mu] = axes[mu][rest % axes[mu].size()];
    visit(node, values);
  }
}

ExactModel::ExactModel(const Problem& problem, const PhotonCounter& counter, Parameters searched,
                       ParameterSet point, SearchBox box)
    : problem_(problem),
      counter_(counter),
      searched_(std::move(searched)),
      point_(std::move(point)),
      box_(std::move(box)),
      aperture_(failing_point([&] { return problem.pupil.make(point_); })) {}

ParameterSet ExactModel::point_at(const Array& values) const {
  const Array margin = inside_share * box_.width();
  ParameterSet point = with_values(searched_, point_, values.max(box_.low + margin).min(box_.high - margin));
  point.set(size_key, std::max(point[size_key], smallest_size));
  return point;
}

Probabilities ExactModel::outcomes(const ParameterSet& point, const Parameters& parameters,
                                   const PhotonCounter& counter, Counted counted,
                                   double* normalisation) const {
  try {
    PointState point_state(problem_, *aperture_, point, parameters, problem_.tolerance * 1e-5,
                           counter.highest_order());
    State& state = point_state.state();
    state.counted = counted;
    const Source& source = state.source;
    if (problem_.shape->traits().formula) {
      const double error = (source.round() && source.jitter == 0 ? source.rings(state.accuracy)
                                                                 : source.quadrature(state.accuracy))
                               .error;
      if (error > problem_.tolerance)
        throw PointError("a formula has a step or a singularity; smooth it, or raise tolerance");
    }
    if (normalisation != nullptr) *normalisation = point_state.normalisation();
    return counter.outcomes(state);
  } catch (const PointError& error) {
    if ((box_.width() == 0).all()) throw;
    throw PointError(std::string("within the bounds of search, ") + error.what());
  }
}

Probabilities ExactModel::operator()(const Array& values) const {
  return outcomes(point_at(values), searched_, counter_, Counted::source_light);
}

ExactModel::Sample ExactModel::sample(const ParameterSet& point, const PhotonCounter& counter,
                                      bool with_normalisation) const {
  double normalisation = 1;
  const Probabilities light = outcomes(point, no_parameters, counter, Counted::source_light,
                                       with_normalisation ? &normalisation : nullptr);
  return {light.table.row(0), light.count_error, normalisation};
}

Array ExactModel::stray_light() const {
  return outcomes(middle_point(), no_parameters, counter_, Counted::stray_light).table.row(0);
}

Plan ExactModel::plan(const Array& values, const PhotonCounter& counter) const {
  const ParameterSet point = with_values(searched_, point_, values);
  PointState light(problem_, *aperture_, point, searched_, problem_.tolerance / 1e4, counter.highest_order());
  Plan plan = counter.plan_alone(light.state()) + Plan{{5000}};
  plan.held += std::exchange(plan.kept, 0);
  return plan;
}

Array ExactModel::phases() const {
  const ParameterSet largest = with_values(searched_, point_, box_.high);
  const double max_radius = Source(*problem_.shape, largest).max_radius(),
               wave = 2 * two_pi * aperture_->edge() * (1 + largest[bandwidth_key] / 2);
  const Extent extent = problem_.shape->extent(largest);
  Array phases = box_.width();
  for (Index mu = 0; mu < phases.size(); ++mu) {
    const Key* parameter = searched_[mu];
    if (parameter == &angle_key) {
      // A centred source turns each mode's light at twice its azimuthal order.
      const bool by_order = counter_.highest_order() > 0 && Placement::of(largest).centred();
      phases[mu] *=
          by_order ? 2 * counter_.highest_order() : wave * max_radius + 2 + 2 * counter_.highest_order();
    } else if (parameter == &z0_key) {
      // Steep rays gain up to twice the paraxial phase.
      phases[mu] *= square(wave) / (16 * pi) * (largest[immersion_index_key] > 0 ? 2 : 1);
    } else if (is_dipole_key(parameter)) {
      phases[mu] *= 4;
    } else if (problem_.shape->traits().scene && reshapes(parameter)) {
      // It may be a length within the scene.
      phases[mu] = wave * std::max(phases[mu] * largest[size_key], std::min(phases[mu], 1.0) * max_radius);
    } else if (has_key(problem_.aberration.dependencies, *parameter)) {
      phases[mu] = 6 * phases[mu] + std::min(phases[mu], 1.0) * wave * max_radius;
    } else if (is_length(parameter)) {
      phases[mu] *= wave * (is_shift(parameter)                        ? 1
                            : parameter == &size_key && max_radius > 0 ? max_radius / largest[size_key]
                                                                       : extent.max_radius);
    } else {
      phases[mu] = std::min(phases[mu], 1.0) * wave * max_radius;
    }
  }
  return phases;
}

}  // namespace subray
