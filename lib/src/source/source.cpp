#include "source/source.hpp"

#include <utility>

#include "math/numbers.hpp"
#include "source/brightness.hpp"

namespace subray {
namespace {

Sampling sampling_for(const Source& source, double accuracy, int extra_degree) {
  const double band = 2 * two_pi;
  Sampling sampling{source.form, {},          band * source.form.a1(), band * source.form.a2(),
                    accuracy,    extra_degree};
  for (const Parameter& parameter : source.parameters) {
    if (parameter.reshapes()) sampling.reshaping.push_back(parameter);
  }
  return sampling;
}

// The motion of the points (x, y) of the unit shape, in the own frame.
Flow affine_flow(const Source& source, Parameter::Kind kind, const Array& x, const Array& y) {
  const Form& form = source.form;
  const double e = form.eccentricity, aspect = form.aspect();
  Flow flow = Flow::still(x.size());
  switch (kind) {
    case Parameter::size:
      flow.vx = x;
      flow.vy = aspect * y;
      break;
    case Parameter::a1:
      flow.vx = x;
      break;
    case Parameter::a2:
      flow.vy = y;
      break;
    case Parameter::eccentricity:
      flow.vy = form.a2() * e * square(aspect) * y;
      break;
    case Parameter::angle: {
      // A round shape can circulate within itself. Taking that flow away leaves the shear that matters,
      // without cancellation as the eccentricity goes to 0.
      const double shear =
          form.free_aspect > 0 ? (1 - square(aspect)) / (1 + square(aspect)) : -square(e) / (2 - square(e));
      flow.vx = (source.shape.traits().round ? shear : -1) * form.a2() * y;
      flow.vy = (source.shape.traits().round ? shear : 1) * form.a1() * x;
      flow.parity = both_mirrors;
      break;
    }
    case Parameter::x0:
      flow.vx.setOnes();
      flow.parity = mirror_x;
      break;
    default:
      flow.vy.setOnes();
      flow.parity = mirror_y;
  }
  return flow;
}

Cloud scaled(const Source& source, Cloud (Shape::*sample)(const Sampling&) const, Sampling sampling) {
  Cloud cloud = (source.shape.*sample)(sampling);
  // The errors of the bright part must be small against the faint part that a parameter changes.
  if (const double contrast = cloud.contrast(); contrast > 100 && source.shape.traits().nodes == 0) {
    if (contrast > 1e14) fail_light_in_the_dark();
    sampling.accuracy /= contrast;
    cloud = (source.shape.*sample)(sampling);
  }
  cloud.normalise();
  const double a1 = source.form.a1(), a2 = source.form.a2();
  std::vector<Flow> reshaping = std::exchange(cloud.flows, {});
  cloud.flows.reserve(source.parameters.size());
  auto next = reshaping.begin();
  for (const Parameter& parameter : source.parameters) {
    if (parameter.reshapes()) {
      next->vx *= a1;
      next->vy *= a2;
      cloud.flows.push_back(std::move(*next++));
    } else {
      cloud.flows.push_back(affine_flow(source, parameter.kind, cloud.x, cloud.y));
    }
  }
  cloud.x *= a1;
  cloud.y *= a2;
  // A sweep checks its limits beforehand, but cannot foresee every value of a formula.
  if (!(cloud.reach() < 5 * largest_reach))
    throw PointError("the source reaches past the limit of 50 lambda/R from its centre");
  return cloud;
}

}  // namespace

double Source::reach() const {
  const Extent extent = shape.extent(form);
  return std::min(extent.reach * std::max(form.a1(), form.a2()),
                  std::sqrt(square(extent.half_width * form.a1()) + square(extent.half_height * form.a2())));
}

Cloud Source::cloud(double accuracy, int extra_degree) const {
  return scaled(*this, &Shape::cloud, sampling_for(*this, accuracy, extra_degree));
}

Cloud Source::rings(double accuracy, int extra_degree) const {
  return scaled(*this, &Shape::rings, sampling_for(*this, accuracy, extra_degree));
}

std::optional<Outline> Source::outline(double accuracy) const {
  if (!shape.traits().outline) return std::nullopt;
  std::optional<Outline> outline = shape.outline(sampling_for(*this, accuracy, 1));
  if (!outline) return outline;
  std::vector<Outline::Push> reshaping = std::move(outline->pushes);
  outline->pushes.clear();
  outline->dx *= form.a1();
  outline->dy *= form.a2();
  auto next = reshaping.begin();
  for (const Parameter& parameter : parameters) {
    if (parameter.reshapes()) {
      next->outward *= form.a1() * form.a2();
      outline->pushes.push_back(std::move(*next++));
    } else {
      const Flow flow = affine_flow(*this, parameter.kind, outline->x, outline->y);
      outline->pushes.push_back({flow.vx * outline->dy - flow.vy * outline->dx, flow.parity,
                                 (flow.vx.square() + flow.vy.square()).mean()});
    }
  }
  outline->x *= form.a1();
  outline->y *= form.a2();
  return outline;
}

}  // namespace subray
