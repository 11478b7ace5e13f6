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

using Sampler = Cloud (Shape::*)(const Sampling&) const;

// A brightness may touch zero where a parameter still changes it, and the information stays finite. But a
// node that falls on that zero cannot carry the change, so other nodes are tried.
Cloud clear_of_zeros(const Shape& shape, Sampler sample, Sampling& sampling) {
  constexpr int most_tries = 3;
  for (;; ++sampling.spare_nodes, sampling.extra_degree += 2) {
    const bool last = sampling.spare_nodes + 1 >= most_tries || shape.traits().nodes > 0;
    try {
      Cloud cloud = (shape.*sample)(sampling);
      if (last || cloud.contrast() < 1e12) return cloud;
    } catch (const LightInTheDark&) {
      if (last) throw;
    }
  }
}

Cloud scaled(const Source& source, Sampler sample, Sampling sampling) {
  Cloud cloud = clear_of_zeros(source.shape, sample, sampling);
  // The errors of the bright part must be small against the faint part that a parameter changes.
  if (const double contrast = cloud.contrast(); contrast > 100 && source.shape.traits().nodes == 0) {
    if (contrast > 1e14) fail_light_in_the_dark();
    sampling.accuracy /= contrast;
    cloud = clear_of_zeros(source.shape, sample, sampling);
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

// The moments are those of z^a conj(z)^b, in which a harmonic of any order shows at its full size.
std::vector<int> Source::lowest_changed_moments(int max_degree) const {
  using Complex = Eigen::ArrayXcd;
  Form small = form;
  small.size = 1;
  small.size = 1e-3 / std::max(1e-100, Source{shape, small, {}}.reach());
  Cloud nodes = Source{shape, small, parameters}.cloud(1e-15, max_degree);
  nodes.unfold(both_mirrors);
  const std::complex<double> unit(1 / std::max(nodes.reach(), 1e-100), 0), i(0, 1);
  const Complex z = unit * (nodes.x + i * nodes.y);
  std::vector<int> lowest(parameters.size(), max_degree + 1);
  for (size_t mu = 0; mu < lowest.size(); ++mu) {
    const Flow& flow = nodes.flows[mu];
    const Complex velocity = unit * (flow.vx + i * flow.vy);
    Complex conjugate = nodes.weight, conjugate_change = nodes.weight * flow.growth;
    Array conjugate_bound = conjugate_change.abs();
    for (int b = 0; b <= 3; ++b) {
      Complex power = conjugate, change = conjugate_change;
      Array bound = conjugate_bound;
      for (int a = 1; a + b < lowest[mu]; ++a) {
        change = change * z + power * velocity;
        bound = bound * z.abs() + power.abs() * velocity.abs();
        power *= z;
        if (std::abs(change.sum()) > (32 * epsilon * (a + b) + 10 * nodes.error) * bound.sum())
          lowest[mu] = a + b;
      }
      conjugate_change = conjugate_change * z.conjugate() + conjugate * velocity.conjugate();
      conjugate_bound = conjugate_bound * z.abs() + conjugate.abs() * velocity.abs();
      conjugate *= z.conjugate();
    }
  }
  return lowest;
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
