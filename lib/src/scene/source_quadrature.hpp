// A source as weighted points that move with its parameters: the quadrature of ρ = ∫ I a aᵀ and of ∂ρ.
#pragma once

#include <span>
#include <vector>

#include "linalg/matrix.hpp"
#include "scene/geometry.hpp"

namespace subray {

// The derivative of the nodes with respect to one parameter.
struct NodeDerivative {
  Array vx, vy;
  Array log_derivative;  // ∂ ln(weight)
  Mirrors parity = 0;
  Array vz = {};  // if the nodes have depths
  // What jitter has averaged away of the sums of weight v² and of weight (∂ ln weight)². The errors still
  // have the scale of the whole sums.
  double averaged_motion = 0, averaged_change = 0;

  static NodeDerivative still(Index count) {
    return {Array::Zero(count), Array::Zero(count), Array::Zero(count)};
  }
};

// With mirrors, each node stands for all of its images and carries their joint weight.
struct SourceQuadrature {
  Array x, y, weight;
  Mirrors mirrors = 0;
  std::vector<NodeDerivative> derivatives;
  double error = 0;  // relative, of a quadrature that had to be found by trial
  bool moving_edges = false;
  Array z = {};  // depths, apart from z0; empty if the source is flat
  // If some parts of a scene radiate in their own way: each node's place in Shape::own_dipoles, from 1, or 0.
  Array emitter = {};
  double least_share = 0;  // as in Source

  Index size() const { return x.size(); }
  double max_radius() const { return std::sqrt((x.square() + y.square()).maxCoeff()); }

  // A node may be chosen more than once.
  SourceQuadrature subset(std::span<const Index> chosen) const;

  // Drops nodes without light, and makes the weights sum to 1 for all values of the parameters.
  void normalise();

  // Zeros, unless it has depths already.
  void add_depths();

  // Writes out the images in these mirrors.
  void unfold(Mirrors which);

  // About the origin. It must have no mirrors.
  void turn(double cosine, double sine);

  // How much fainter than the whole is the part that a parameter changes: <g²>/<|g|>² for g = ∂ ln(weight).
  double contrast() const;
};

// Counter-clockwise.
void rotate(Array& x, Array& y, double cosine, double sine);

// The inverse of SourceQuadrature::unfold, for nodes that have these mirrors.
SourceQuadrature folded(const SourceQuadrature& nodes, Mirrors mirrors);

// Of quadratures with the same mirrors, and with depths and emitters in all or none.
SourceQuadrature joined(const std::vector<SourceQuadrature>& parts);

// The edge of a uniform source, as nodes of a line integral.
struct Outline {
  struct NormalVelocity {
    Array outward;  // normal velocity times length element
    Mirrors parity = 0;
    double sliding = 0;  // the mean square velocity, if part of it runs along the edge
  };

  Array x, y;
  Array dx, dy;  // the line element, counter-clockwise, summed over the node's images
  Mirrors mirrors = 0;
  std::vector<NormalVelocity> velocities;
  double least_share = 0;  // as in Source

  Array swept() const { return x * dy - y * dx; }  // sums to twice the area
  // Twice the area over the perimeter: a disk's radius, and a thin ring's width.
  double thickness() const { return swept().sum() / (dx.square() + dy.square()).sqrt().sum(); }
};

}  // namespace subray
