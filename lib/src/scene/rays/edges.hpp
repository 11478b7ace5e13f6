// The steps and corners of a formula, as rays meet them. Integrals end at these edges, so that each piece is
// smooth.
#pragma once

#include <functional>

#include "math/crossings.hpp"
#include "scene/rays/brightness.hpp"

namespace subray {

// The points (0, height) + ρ (along_x, along_y), with ρ between two ends that may move with the parameters.
struct Ray {
  enum Measure { flat, polar, gaussian };  // weights of 1, ρ and ρ exp(-ρ²/2)

  Jet from, to;
  Jet width;  // a factor on its light
  double along_x = 1, along_y = 0, height = 0;
  Measure measure = flat;
  std::span<const double> pixels = {};  // factors on equal parts of its length
  // If given, `from` stands still, and this is how fast the parameters take light away at that end.
  Jet receding = {};

  // ρ, then x and y, at the share t of its length.
  Jet along(double t) const;
  std::pair<Jet, Jet> place(const Jet& along) const;
};

using RayFamily = std::function<Ray(double)>;

// At shares of the ray's length. Edges that coincide are all listed.
SignChanges edges_along(const Ray& ray, Brightness& brightness);

// How fast each parameter moves a crossing along the ray. Returns nullopt if its distance jumps across 0, as
// it does at another edge.
std::optional<Array> edge_speed(const Ray& ray, Brightness& brightness, const Crossing& crossing);

// The rays from `low` to `high` at which the edges change in number or order, as where a ray grazes a spot.
// Both ends are included. Throws PointError for a step that lies along a ray and moves.
std::vector<double> critical_rays(const RayFamily& family, Brightness& brightness, double low, double high);

// With one of each group of places that differ only by rounding, and none that close to the ends.
std::vector<double> distinct_breaks(std::vector<double> places, double low, double high);

}  // namespace subray
