#include "scene/source.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/numbers.hpp"
#include "scene/jitter/jitter.hpp"
#include "scene/rays/brightness.hpp"

namespace subray {
namespace {

// In λ/R. It is above the limits that a sweep checks, which are 200 for a line or disk and 50 for the rest,
// since a blue colour or a Gaussian's tail reaches further.
constexpr double max_sampled_radius = 250;
// The same for a scene or a list of points, whose parts may lie 200 from the centre along both axes.
constexpr double max_scattered_radius = 750;

Sampling sampling_for(const Source& source, double accuracy, int extra_degree) {
  const double band = 2 * two_pi * source.pupil_radius;
  Sampling sampling{source.point, {},          band * source.scaling.a1(), band * source.scaling.a2(),
                    accuracy,     extra_degree};
  sampling.for_plan = source.for_plan;
  for (const Key* parameter : source.parameters) {
    if (reshapes(parameter)) sampling.reshaping.push_back(parameter);
  }
  if (source.part_weights == nullptr) return sampling;
  // A list of parameters that is longer than the rows of part_weights only adds shifts.
  std::vector<Index> rows{0};
  for (Index mu = 0; mu < std::ssize(source.parameters); ++mu) {
    if (reshapes(source.parameters[mu])) rows.push_back(1 + mu);
  }
  sampling.part_weights = (*source.part_weights)(rows, Eigen::seqN(0, source.part_weights->cols()));
  return sampling;
}

// The motion of the points (x, y) of the unit shape, in the source's frame.
NodeDerivative affine_derivative(const Source& source, const Key* key, const Array& x, const Array& y) {
  const Scaling& scaling = source.scaling;
  const double e = scaling.eccentricity, aspect = scaling.aspect();
  NodeDerivative derivative = NodeDerivative::still(x.size());
  if (key == &size_key || key == &a1_key) derivative.vx = x;
  if (key == &size_key) derivative.vy = aspect * y;
  if (key == &a2_key) derivative.vy = y;
  if (key == &eccentricity_key) derivative.vy = scaling.a2() * e * square(aspect) * y;
  if (key == &angle_key) {
    // A round shape can circulate within itself. Taking that motion away leaves the shear that matters,
    // without cancellation as the eccentricity goes to 0.
    const double shear =
        scaling.free_aspect > 0 ? (1 - square(aspect)) / (1 + square(aspect)) : -square(e) / (2 - square(e));
    derivative.vx = (source.shape.traits().round ? shear : -1) * scaling.a2() * y;
    derivative.vy = (source.shape.traits().round ? shear : 1) * scaling.a1() * x;
    derivative.parity = both_mirrors;
  }
  if (is_shift(key)) {
    (key == &x0_key ? derivative.vx : derivative.vy).setOnes();
    derivative.parity = key == &x0_key ? mirror_x : mirror_y;
  }
  return derivative;
}

using Sampler = SourceQuadrature (Shape::*)(const Sampling&) const;
using Blurrer = SourceQuadrature (*)(const SourceQuadrature&, const Blur&);

// A brightness may touch zero where a parameter still changes it, and the information stays finite. But a
// node that falls on that zero cannot carry the change, so other nodes are tried.
SourceQuadrature clear_of_zeros(const Shape& shape, Sampler sample, Sampling& sampling) {
  constexpr int max_tries = 3;
  for (;; ++sampling.spare_nodes, sampling.extra_degree += 2) {
    const bool last =
        sampling.spare_nodes + 1 >= max_tries || shape.traits().nodes > 0 || shape.traits().scene;
    try {
      SourceQuadrature quadrature = (shape.*sample)(sampling);
      if (last || quadrature.contrast() < 1e12) return quadrature;
    } catch (const LightInTheDark&) {
      if (last) throw;
    }
  }
}

SourceQuadrature scaled(const Source& source, Sampler sample, Blurrer blur, Sampling sampling) {
  SourceQuadrature quadrature = clear_of_zeros(source.shape, sample, sampling);
  // The errors of the bright part must be small against the faint part that a parameter changes.
  if (const double contrast = quadrature.contrast();
      contrast > 100 && source.shape.traits().nodes == 0 && !source.shape.traits().scene) {
    if (contrast > 1e14) fail_light_in_the_dark();
    sampling.accuracy /= contrast;
    quadrature = clear_of_zeros(source.shape, sample, sampling);
  }
  quadrature.normalise();
  const double a1 = source.scaling.a1(), a2 = source.scaling.a2();
  std::vector<NodeDerivative> reshaping = std::exchange(quadrature.derivatives, {});
  // A shape without formulas may leave out the parameters that belong to the light or the instrument.
  if (reshaping.size() < sampling.reshaping.size())
    reshaping.resize(sampling.reshaping.size(), NodeDerivative::still(quadrature.size()));
  quadrature.derivatives.reserve(source.parameters.size());
  auto next = reshaping.begin();
  for (const Key* parameter : source.parameters) {
    if (reshapes(parameter)) {
      next->vx *= a1;
      next->vy *= a2;
      quadrature.derivatives.push_back(std::move(*next++));
    } else {
      quadrature.derivatives.push_back(affine_derivative(source, parameter, quadrature.x, quadrature.y));
    }
  }
  if (quadrature.z.size() > 0) quadrature.add_depths();
  const Traits traits = source.shape.traits();
  if (traits.solid) {
    quadrature.z *= depth_per_length(source.point);
    for (size_t mu = 0; mu < source.parameters.size(); ++mu) {
      if (source.parameters[mu] == &size_key) quadrature.derivatives[mu].vz = quadrature.z;
    }
    quadrature.z *= a1;
  }
  quadrature.x *= a1;
  quadrature.y *= a2;
  // A sweep checks its limits beforehand, but cannot foresee every value of a formula.
  const double limit = traits.scene || traits.nodes > 1 ? max_scattered_radius : max_sampled_radius;
  if (const double radius = quadrature.max_radius(); !(radius < limit))
    throw PointError(fmt::format("the source reaches {:.6g} lambda/R from its centre, past the limit of {:g}",
                                 radius, limit));
  if (source.jitter > 0)
    quadrature = blur(quadrature, {source.jitter, 2 * two_pi * source.pupil_radius, sampling.accuracy,
                                   sampling.extra_degree});
  quadrature.least_share = source.least_share;
  return quadrature;
}

}  // namespace

Source::Source(const Shape& unit_shape, const ParameterSet& values)
    : Source(unit_shape, values, no_parameters) {}

Source::Source(const Source& like, const Shape& unit_shape, const ParameterSet& values,
               const Parameters& estimated)
    : shape(unit_shape),
      point(values),
      parameters(estimated),
      scaling(like.scaling),
      pupil_radius(like.pupil_radius),
      part_weights(like.part_weights),
      for_plan(like.for_plan),
      jitter(like.jitter),
      least_share(like.least_share) {}

std::vector<SourcePart> Shape::flat_parts(const Source& source) const {
  return {{this, source.point.with(size_key, source.scaling.size).with(x0_key, 0).with(y0_key, 0), 1}};
}

Source Source::resized(double size) const {
  Source copy = *this;
  copy.scaling.size = size;
  return copy;
}

Source Source::at(const ParameterSet& values) const {
  Source copy(*this, shape, values, parameters);
  copy.part_weights = nullptr;
  return copy;
}

Source Source::estimating(const Parameters& others) const { return {*this, shape, point, others}; }

Source Source::of_part(const Shape& part) const { return {*this, part, point, no_parameters}; }

Symmetry Source::symmetry() const {
  return {round() && std::ranges::none_of(parameters, is_axis_length), shape.traits().mirrors};
}

double Source::max_radius() const {
  const Extent extent = shape.extent(point);
  return jitter_reach * jitter + std::min(extent.max_radius * std::max(scaling.a1(), scaling.a2()),
                                          std::sqrt(square(extent.half_width * scaling.a1()) +
                                                    square(extent.half_height * scaling.a2())));
}

double Source::thickness() const {
  const Extent extent = shape.extent(point);
  return std::min(extent.half_width * scaling.a1(), extent.half_height * scaling.a2()) * shape.traits().fill /
         (pi / 4) * (1 - extent.hole);
}

SourceQuadrature Source::quadrature(double accuracy, int extra_degree) const {
  return scaled(*this, &Shape::quadrature, blurred, sampling_for(*this, accuracy, extra_degree));
}

SourceQuadrature Source::rings(double accuracy, int extra_degree) const {
  return scaled(*this, &Shape::rings, blurred_rings, sampling_for(*this, accuracy, extra_degree));
}

// The moments are those of z^a conj(z)^b, in which a harmonic of any order shows at its full size.
std::vector<int> Source::lowest_changed_moments(int max_degree) const {
  using Complex = Eigen::ArrayXcd;
  // Jitter adds only lower moments to each, so the lowest that changes stays the same.
  Source unit_source = resized(1);
  unit_source.jitter = 0;
  SourceQuadrature nodes =
      unit_source.resized(1e-3 / std::max(1e-100, unit_source.max_radius())).quadrature(1e-15, max_degree);
  nodes.unfold(both_mirrors);
  const std::complex<double> unit(1 / std::max(nodes.max_radius(), 1e-100), 0), i(0, 1);
  const Complex z = unit * (nodes.x + i * nodes.y);
  std::vector<int> lowest(parameters.size(), max_degree + 1);
  for (size_t mu = 0; mu < lowest.size(); ++mu) {
    const NodeDerivative& derivative = nodes.derivatives[mu];
    const Complex velocity = unit * (derivative.vx + i * derivative.vy);
    Complex conjugate = nodes.weight, conjugate_change = nodes.weight * derivative.log_derivative;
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
  std::vector<Outline::NormalVelocity> reshaping = std::move(outline->velocities);
  outline->velocities.clear();
  const auto wanted = static_cast<size_t>(std::ranges::count_if(parameters, reshapes));
  if (reshaping.size() < wanted) reshaping.resize(wanted, {Array::Zero(outline->x.size())});
  outline->dx *= scaling.a1();
  outline->dy *= scaling.a2();
  auto next = reshaping.begin();
  for (const Key* parameter : parameters) {
    if (reshapes(parameter)) {
      next->outward *= scaling.a1() * scaling.a2();
      outline->velocities.push_back(std::move(*next++));
    } else {
      const NodeDerivative derivative = affine_derivative(*this, parameter, outline->x, outline->y);
      outline->velocities.push_back({derivative.vx * outline->dy - derivative.vy * outline->dx,
                                     derivative.parity,
                                     (derivative.vx.square() + derivative.vy.square()).mean()});
    }
  }
  outline->x *= scaling.a1();
  outline->y *= scaling.a2();
  outline->least_share = least_share;
  return outline;
}

}  // namespace subray
