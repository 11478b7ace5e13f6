// An extended shape is a family of straight rays. This integrates along one.
#pragma once

#include "math/gauss_rule.hpp"
#include "math/partition.hpp"
#include "source/brightness.hpp"
#include "source/shape.hpp"

namespace subray {

// The points (0, height) + ρ (along_x, along_y), with ρ between two ends that may move with the parameters.
struct Ray {
  enum Measure { flat, polar, gaussian };  // weights of 1, ρ and ρ exp(-ρ²/2)

  Jet from, to;
  Jet width;  // a factor on its light
  double along_x = 1, along_y = 0, height = 0;
  Measure measure = flat;
  std::span<const double> pixels = {};  // factors on equal parts of its length
};

// A number that does not change with any parameter.
Jet constant_jet(double value, const Sampling& sampling);

class RayIntegrator {
 public:
  RayIntegrator(const Formula* brightness, const Sampling& sampling);

  const Sampling& sampling() const { return sampling_; }
  Brightness& brightness() { return brightness_; }

  // Nodes from 0 to 1 along the ray, as many as the brightness needs. Their weights carry all the light.
  MovingRule fine_rule(const Ray& ray);

  // The mean of the formula's witness along the latest ray.
  double witness() const { return witness_; }

  // The fewest nodes that serve, times a weight for the whole ray.
  Cloud cloud(const Ray& ray, double weight);
  Cloud fine_cloud(const Ray& ray, double weight);

  // The rays' cloud, with the errors met on the way. Throws if it has no light, or a step that moves.
  Cloud finish(const std::vector<Cloud>& rays) const;

  // A step cannot be resolved, so little is spent on trying.
  int deepest() const { return brightness_.has_step() || sums_.jumps ? 4 : deepest_halving; }

 private:
  double band(const Ray& ray) const;
  Jet density(const Ray& ray, double t);
  std::vector<Panel> panels(const Ray& ray, bool clustered);
  Cloud placed(const Ray& ray, const MovingRule& rule, double weight);

  const Sampling& sampling_;
  Brightness brightness_;
  Partition partition_;
  Array brightest_;  // a ray that only grazes the light needs no digits of its own
  double witness_ = 0;
  Partition sums_;  // over the rays so far
  double samples_ = 0;
};

}  // namespace subray
