#include "scene/shapes/round_shape.hpp"

#include "base/numbers.hpp"

namespace subray {

Traits RoundShape::traits() const {
  const bool round = is_radial(brightness_.get());
  return {.round = round,
          .formula = !uniform(),
          .mirrors = round ? both_mirrors : 0,
          .fill = pi / 4,
          .smooth = uniform() || brightness_->smooth()};
}

Outline RoundShape::circle(int degree) {
  const int count = degree / 4 + 1;
  const double step = two_pi / count;
  const Array x = ((Array::LinSpaced(count, 0, count - 1) + 0.5) * (step / 4)).cos(), y = x.reverse();
  return {x, y, -step * y, step * x, both_mirrors, {}};
}

SourceQuadrature RoundShape::rings(const Sampling& sampling) const {
  RayIntegrator integrator(brightness_.get(), sampling);
  return integrator.finish({integrator.fine_quadrature(spoke(sampling), 1)});
}

SourceQuadrature RoundShape::quadrature(const Sampling& sampling) const {
  const Ray along_x = spoke(sampling);
  if (!traits().round) {
    RayIntegrator integrator(brightness_.get(), sampling);
    const RayFamily fan = [&](double angle) {
      Ray ray = along_x;
      ray.along_x = std::cos(angle);
      ray.along_y = std::sin(angle);
      return ray;
    };
    return fan_quadrature(integrator, fan, resolve_fan(integrator, fan));
  }
  // One ray serves at every angle, so it must resolve the longer axis.
  Sampling widest = sampling;
  widest.band_x = widest.band_y = sampling.band();
  RayIntegrator integrator(brightness_.get(), widest);
  const SourceQuadrature ray = integrator.quadrature(along_x, 1);
  const Outline directions = circle(sampling.degree(sampling.band() * along_x.to[0]) + 1);
  std::vector<SourceQuadrature> rays(directions.x.size(), ray);
  for (Index j = 0; j < directions.x.size(); ++j) rays[j].turn(directions.x[j], directions.y[j]);
  SourceQuadrature quadrature = integrator.finish(rays);
  quadrature.mirrors = both_mirrors;
  return quadrature;
}

}  // namespace subray
