// An extended shape is a family of straight rays. This integrates along one.
#pragma once

#include "math/gauss_rule.hpp"
#include "math/partition.hpp"
#include "scene/rays/edges.hpp"
#include "scene/shape.hpp"

namespace subray {

// A number that does not change with any parameter.
Jet constant_jet(double value, const Sampling& sampling);

class RayIntegrator {
 public:
  RayIntegrator(const Formula* brightness, const Sampling& sampling);

  const Sampling& sampling() const { return sampling_; }
  Brightness& brightness() { return brightness_; }

  // Nodes from 0 to 1 along the ray, as many as the brightness needs. Their weights carry all the light. The
  // last ones may have next to no weight, and only carry a change: at a step that moves, or in the dark.
  MovingRule fine_rule(const Ray& ray);

  // The mean of the formula's peak indicator along the latest ray.
  double peak_indicator() const { return peak_indicator_; }

  // The fewest nodes that serve, times a weight for the whole ray.
  SourceQuadrature quadrature(const Ray& ray, double weight);
  // The same without the cost of thinning the nodes, where that can be spared.
  SourceQuadrature fine_quadrature(const Ray& ray, double weight);

  // The rays' quadrature, with the errors met on the way. Throws if it has no light, or a parameter adds
  // light where there is none.
  SourceQuadrature finish(const std::vector<SourceQuadrature>& rays) const;

  // A step that cannot be located cannot be resolved, so little is spent on trying.
  int deepest() const { return sums_.jumps ? 4 : deepest_halving; }

 private:
  // A change of the light at one place, for each parameter.
  struct Impulse {
    double place;
    Array change;
  };

  double band(const Ray& ray) const;
  Jet density(const Ray& ray, double t);
  std::pair<double, double> place_of(double tau) const;
  void resolve(const Ray& ray);
  std::vector<Panel> panels(const Ray& ray);
  void add_moving_edges(const Ray& ray);
  MovingRule lit_rule(const Ray& ray);
  MovingRule with_impulses(MovingRule rule, bool with_dark) const;
  SourceQuadrature placed(const Ray& ray, const MovingRule& rule, double weight);

  const Sampling& sampling_;
  Brightness brightness_;

  // Of the latest ray.
  bool clustered_ = false;
  std::vector<Crossing> crossings_;
  std::vector<double> breaks_;  // its ends and its edges
  std::vector<Impulse> edges_, dark_;
  Partition partition_;
  double peak_indicator_ = 0;

  // Over the rays so far.
  Array brightest_;  // a ray that only grazes the light needs no digits of its own
  Partition sums_;
  Array changes_, dark_changes_;
  double samples_ = 0;
  bool moving_edges_ = false;
};

}  // namespace subray
