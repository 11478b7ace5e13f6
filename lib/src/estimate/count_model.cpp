#include "estimate/count_model.hpp"

#include <algorithm>

#include "base/errors.hpp"
#include "optics/noll.hpp"

namespace subray {
namespace {

// Right on a bound the model can be singular, as at size 0, so it is taken this far inside.
constexpr double inside_share = 1e-13;

double& slot_of(const Parameter& parameter, Point& point, double& a2) {
  switch (parameter.kind) {
    case Parameter::size:
    case Parameter::a1:
      return point.form.size;
    case Parameter::a2:
      return a2;
    case Parameter::eccentricity:
      return point.form.eccentricity;
    case Parameter::angle:
      return point.placement.angle;
    case Parameter::x0:
      return point.placement.x0;
    case Parameter::y0:
      return point.placement.y0;
    case Parameter::inner:
      return point.form.inner;
    case Parameter::fraction:
      return point.form.fraction;
    default:
      return point.form.named[parameter.index];
  }
}

}  // namespace

Array parameter_values(const Parameters& parameters, const Point& point) {
  Point copy = point;
  double a2 = point.form.a2();
  Array values(std::ssize(parameters));
  for (Index mu = 0; mu < values.size(); ++mu) values[mu] = slot_of(parameters[mu], copy, a2);
  return values;
}

Point with_values(const Parameters& parameters, Point point, const Array& values) {
  double a2 = point.form.a2();
  for (Index mu = 0; mu < values.size(); ++mu) slot_of(parameters[mu], point, a2) = values[mu];
  if (std::ranges::any_of(parameters, &Parameter::is_axis_length)) {
    point.form.size = std::max(point.form.size, 1e-30);
    point.form.eccentricity = 0;
    point.form.free_aspect = std::max(a2, 1e-30) / point.form.size;
  }
  return point;
}

void for_each_node(const std::vector<Array>& axes, const std::function<void(Index, const Array&)>& visit) {
  Index count = 1;
  for (const Array& axis : axes) count *= axis.size();
  Array values(std::ssize(axes));
  for (Index node = 0; node < count; ++node) {
    for (Index mu = 0, rest = node; mu < values.size(); rest /= axes[mu++].size())
      values[mu] = axes[mu][rest % axes[mu].size()];
    visit(node, values);
  }
}

ExactModel::ExactModel(const Problem& problem, const Counter& counter, Point point, SearchBox box)
    : problem_(problem),
      counter_(counter),
      point_(std::move(point)),
      box_(std::move(box)),
      pupil_(point_.pupil) {}

Light ExactModel::operator()(const Array& values) const {
  const Array margin = inside_share * box_.width();
  Point point =
      with_values(problem_.parameters, point_, values.max(box_.low + margin).min(box_.high - margin));
  point.form.size = std::max(point.form.size, 1e-30);
  const Source source{*problem_.shape, point.form, problem_.parameters};
  Scene scene{source,
              point.placement,
              pupil_,
              point.detectors,
              problem_.tolerance,
              problem_.tolerance * 1e-5,
              counter_.highest_order()};
  try {
    if (problem_.shape->traits().formula) {
      const double error =
          (source.round() ? source.rings(scene.accuracy) : source.cloud(scene.accuracy)).error;
      if (error > problem_.tolerance)
        throw PointError("a formula has a step or a singularity; smooth it, or raise tolerance");
    }
    return counter_.outcomes(scene);
  } catch (const PointError& error) {
    throw PointError(std::string("within the bounds of search, ") + error.what());
  }
}

Array ExactModel::phases() const {
  Point largest = with_values(problem_.parameters, point_, box_.high);
  const double reach = Source{*problem_.shape, largest.form, {}}.reach(), wave = 2 * two_pi * pupil_.edge();
  const Extent extent = problem_.shape->extent(largest.form);
  Array phases = box_.width();
  for (Index mu = 0; mu < phases.size(); ++mu) {
    const Parameter& parameter = problem_.parameters[mu];
    if (parameter.kind == Parameter::angle) {
      // A centred source turns each mode's light at twice its azimuthal order.
      const bool by_order = counter_.highest_order() > 0 && largest.placement.centred();
      phases[mu] *= by_order ? 2 * counter_.highest_order() : wave * reach + 2 + 2 * counter_.highest_order();
    } else if (parameter.is_length()) {
      phases[mu] *= wave * (parameter.shifts()                               ? 1
                            : parameter.kind == Parameter::size && reach > 0 ? reach / largest.form.size
                                                                             : extent.reach);
    } else {
      phases[mu] = std::min(phases[mu], 1.0) * wave * reach;
    }
  }
  return phases;
}

}  // namespace subray
