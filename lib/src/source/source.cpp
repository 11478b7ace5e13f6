#include "source/source.hpp"

#include "math/numbers.hpp"
#include "math/quadrature.hpp"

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
      const double shear = -square(e) / (2 - square(e));
      flow.vx = (source.shape.round() ? shear : -1) * form.a2() * y;
      flow.vy = (source.shape.round() ? shear : 1) * form.a1() * x;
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

}  // namespace

// One more for the factor that a velocity brings.
int Sampling::degree(double for_band) const {
  return resolving_degree(for_band, accuracy) + 1 + extra_degree;
}

double Source::reach() const {
  const Extent extent = shape.extent(form);
  return extent.reach * (extent.half_height > 0 ? form.a2() : form.a1());
}

Cloud Source::cloud(double accuracy, int extra_degree) const {
  Cloud cloud = shape.cloud(sampling_for(*this, accuracy, extra_degree));
  cloud.normalise();
  std::vector<Flow> reshaping = std::move(cloud.flows);
  cloud.flows.clear();
  auto next = reshaping.begin();
  for (const Parameter& parameter : parameters) {
    if (parameter.reshapes()) {
      next->vx *= form.a1();
      next->vy *= form.a2();
      cloud.flows.push_back(std::move(*next++));
    } else {
      cloud.flows.push_back(affine_flow(*this, parameter.kind, cloud.x, cloud.y));
    }
  }
  cloud.x *= form.a1();
  cloud.y *= form.a2();
  return cloud;
}

std::optional<Outline> Source::outline(double accuracy) const {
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
      outline->pushes.push_back({flow.vx * outline->dy - flow.vy * outline->dx, flow.parity});
    }
  }
  outline->x *= form.a1();
  outline->y *= form.a2();
  return outline;
}

}  // namespace subray
