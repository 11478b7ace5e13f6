// A plane conjugate to the pupil, as the nodes of a quadrature rule. Several elements share one.
//
// The rule is cut along every edge that their fields have: those of the pupil, of the stops, and of the
// masks' steps and pixels. So each field is smooth between the cuts, and its samples give its overlaps.
#pragma once

#include <functional>
#include <optional>
#include <utility>

#include "pupil/carrier.hpp"
#include "pupil/pixel_image.hpp"

namespace subray {

// A polynomial of this degree times any wave exp(i k·u) with |k| ≤ band.
struct Smoothness {
  Smoothness operator+(const Smoothness& other) const { return {degree + other.degree, band + other.band}; }
  // The degree of a polynomial that stands in for it on a piece of this half-length, in a plane of this
  // radius.
  int degree_on(double half, double radius, double accuracy) const;

  int degree = 0;
  double band = 0;
};

// Also for a clear circle on the axis that is given as an opening, whose nulls must be as exact.
bool is_round(const Aperture& aperture);

struct Ring {
  bool holds(double radius) const { return radius > inner && radius < outer; }

  double inner = 0, outer = 1;
};

// A mask that is given by formulas, as far as a rule must know it.
struct MaskProbe {
  // Its transmission in the bluest and in the reddest colour.
  std::function<std::array<Complex, 2>(Vertex)> transmission;
  // Numbers that change sign at its steps and corners. Null if it has none.
  std::function<const std::vector<double>&(Vertex)> switches;
  // If it is smooth around every circle about the axis: its highest harmonic. Its steps are then in
  // PlaneDemand::radii.
  std::optional<int> harmonics;
};

// Factors of the fields that depend on the radius alone, and are no polynomials.
struct RadialProbe {
  std::function<ComplexArray(double rho_squared)> values;  // the roughest of them, of about size 1
  double branch_radius;                                    // where they behave as a square root
};

struct PlaneDemand {
  double accuracy;
  std::vector<Smoothness> products = {};  // of two fields, which the rule must integrate
  int factor_degree = 0;                  // of the smooth masks that multiply all those
  int least_degree = 0;                   // on a piece of some size, for fields that are singular at corners
  // Harmonics and radial polynomials of this smoothness must be orthogonal on the rule. The degree is that on
  // each ring between two of `radii`, however narrow.
  std::optional<Smoothness> resolves = {};

  std::vector<double> radii = {};  // of circles about the axis on which a field may jump
  std::vector<Ring> rings = {};    // stops, which pass light beside the pupil's open area too
  bool has_pupil = true;           // or else only the rings, which its edges then do not cut
  std::vector<PixelImage> images = {};
  std::vector<MaskProbe> masks = {};
  bool prefers_polar = false;  // a mask has a singularity on the axis, or steps along circles
  int extension_order = -1;    // see PupilPlane
  std::optional<RadialProbe> light = {};
  bool needs_straight_lines = false;
  bool needs_opposites = false;  // the rule must hold a field times its image through the axis
};

struct PupilPlane {
  // Throws PointError if that takes too many nodes.
  PupilPlane(const Aperture& aperture, const PlaneDemand& demand);

  Index size() const { return u.size(); }
  Index opening_start(Index opening) const { return opening > 0 ? opening_ends[opening - 1] : 0; }
  double bytes() const { return 48 * as_double(size()); }

  Array u, v, weights;
  Array amplitude;  // P
  Array open;       // 1 in the pupil's open area, and 0 beside it
  double radius;    // that holds all the nodes
  // The nodes run through each opening in turn, and then through the stops beside the open area. Last may
  // come an extension, whose nodes have no weight. It is the grid of a ZernikeTransform on the pupil's
  // enclosing circle, where a field that is smooth on the open area has its continuation.
  std::vector<Index> opening_ends;
  Index first_extension = 0;
  int extension_order;
  // The node after the last of each line. A line is an arc about the axis, or else has a constant v.
  std::vector<Index> line_ends;
  bool is_polar;
  // If they were asked for: each node's image through the axis. Those of one opening then lie on two.
  std::vector<Index> opposites;
};

// A row for each field, with its values on the nodes from `first` on. It is 0 on all others. In vector light,
// the x and y components of a field are two neighbouring rows.
struct PlaneFields {
  Index count() const { return values.rows(); }
  Index size() const { return values.cols(); }
  auto of(const Array& on_plane) const { return on_plane.segment(first, size()); }
  // Writes out the zeros.
  void widen(const PupilPlane& plane);
  Vector squared_norms(const PupilPlane& plane) const {
    return values.cwiseAbs2() * of(plane.weights).matrix();
  }

  ComplexMatrix values;
  Index first = 0;
  Index opening = -1;  // if at least 0, the fields are 0 outside this opening, but have their continuation
};

}  // namespace subray
