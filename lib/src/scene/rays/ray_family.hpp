// Integration across a family of rays.
#pragma once

#include "scene/rays/ray.hpp"

namespace subray {

// Where to take rays, and how exact that is.
struct RayRule {
  Rule rule;
  double error = 0;
  bool even_steps = false;  // a multiple of 4 around the circle, the first half a step from θ = 0
};

// How finely rays must lie between `breaks`.
Partition resolve_family(RayIntegrator& integrator, const RayFamily& family,
                         const std::vector<double>& breaks);

// For rays from 0 to 1. The brightness may be singular on the rays `known`.
RayRule resolve_strip(RayIntegrator& integrator, const RayFamily& family, std::vector<double> known);

// For rays by polar angle. `shaping` is a formula that the fan itself evaluates.
RayRule resolve_fan(RayIntegrator& integrator, const RayFamily& fan, const FormulaRun* shaping = nullptr);

// The quadrature of a fan, folded along the mirrors that it turns out to have.
SourceQuadrature fan_quadrature(RayIntegrator& integrator, const RayFamily& fan, const RayRule& angles);

// The mirrors of a fan at even steps, from whether two of its rays are each other's images.
Mirrors fan_mirrors(Index count, const std::function<bool(Index, Index)>& alike);

// The rays of a fan that stand for all, given its mirrors.
std::vector<Index> fan_sector(Index count, Mirrors mirrors);

}  // namespace subray
