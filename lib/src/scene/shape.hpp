// A unit shape with its brightness.
#pragma once

#include <memory>
#include <optional>

#include "scene/emission.hpp"
#include "scene/source_quadrature.hpp"

namespace subray {

// What a quadrature of the unit shape must integrate: exp(i k·r) times a polynomial of degree `extra_degree`,
// for k in the ellipse with semi-axes `band_x` and `band_y`, to a relative error of `accuracy`.
struct Sampling {
  const ParameterSet& point;
  Parameters reshaping;  // the result has one flow or normal velocity for each
  double band_x = 0, band_y = 0, accuracy = 0;
  int extra_degree = 0;
  int spare_nodes = 0;  // moves the nodes, where one fell on a zero of the brightness

  Matrix part_weights = {};  // for each part: the factor of its light at this frequency, over its derivatives

  bool for_plan = false;  // only the number and the places of the nodes matter

  Sampling at(const ParameterSet& other) const {
    return {other, reshaping, band_x, band_y, accuracy, extra_degree, spare_nodes, part_weights, for_plan};
  }

  double band() const { return std::max(band_x, band_y); }
  int degree(double for_band) const;
  // For a pixel that takes this share of a length whose half spans `half_band` radians.
  int pixel_degree(double half_band, double share) const;
  // The wave to test a quadrature with. It is never slow, so that a small source's moments are tested too.
  double probe_band(double for_band) const { return for_band + 3 + extra_degree / 2.0; }
};

// The largest |x|, |y| and r of the unit shape.
struct Extent {
  double half_width = 1, half_height = 1, max_radius = 1;
  double hole = 0;  // the share of the radius that is empty

  double depth = 0;        // the largest |z| of its parts
  double part_radius = 0;  // in a scene, the largest radius of a component about its own centre
  double least_depth = 0;  // the lowest z of its parts

  void include(double x, double y);
};

struct Traits {
  bool round = false;  // unchanged by any rotation, for all values of its parameters
  bool uniform_disk = false;
  bool outline = false;  // uniform, with an edge
  bool formula = false;

  // The cut into shards depends on these and on Extent, so they must not change for a shape that exists.
  Mirrors mirrors = 0;  // those that are known without computing
  double fill = 1;      // its share of its box
  Index nodes = 0;      // if it is made of points
  Index rows = 0, pixels = 0;
  bool smooth = true;  // no formula has a step or a corner

  bool unbounded = false;  // its light has a tail beyond its Extent, and no edge
  bool scene = false;      // it is made of other sources
  bool depth = false;      // its parts may lie at different depths
  bool solid = false;      // its depths are lengths of the unit shape, and grow with its size
};

// The outline solver holds several square matrices of this order.
inline constexpr Index max_outline_nodes = 3000;

class Shape;
class Spectrum;

// One of the simple sources that a source is made of.
struct SourcePart {
  const Shape* shape;
  ParameterSet point;  // with its size and place in the whole source's frame
  double share;        // of the light
};
struct Source;

// One of an image's pixels that have light.
struct LitPixel {
  Index row, column;                   // from 0, at the top left
  double share;                        // of the light
  std::shared_ptr<const Shape> shape;  // in the frame of the whole image
};

inline constexpr Index max_estimated_pixels = 4096;
// The general route gives every pixel a derivative on the nodes of all the others, so it takes far fewer.
inline constexpr Index max_dense_pixels = 144;

class Shape {
 public:
  virtual ~Shape() = default;

  virtual Traits traits() const = 0;
  virtual Extent extent(const ParameterSet& /*point*/) const { return {}; }

  // The share of the light that its faintest part has. That part's information needs the rest to be right to
  // within this share of the usual accuracy.
  virtual double faintest_share(const ParameterSet& /*point*/) const { return 1; }

  // Otherwise it is made of points and lines, and leaves some modes wholly dark.
  virtual bool has_area(const ParameterSet& point) const {
    return traits().nodes == 0 && extent(point).half_height > 0;
  }
  virtual bool has_coincident_points(const ParameterSet& /*point*/) const { return false; }

  // If its parts have spectra of their own: each part's, which is null for one that has none.
  virtual std::vector<const Spectrum*> spectra() const { return {}; }
  // Each part's share of the band's light, in a column with its derivatives.
  virtual Matrix shares(const ParameterSet& /*point*/, const Parameters& /*wanted*/) const { return {}; }

  // If some of its parts radiate in their own way: a matrix for each part, which is empty for the others.
  // Throws InputError.
  virtual std::vector<DipoleColumns> own_dipoles(const ParameterSet& /*point*/,
                                                 const Parameters& /*wanted*/) const {
    return {};
  }
  // The parts of this source that have light. A shape that is no scene is its only part, and a scene that is
  // stretched or has depth gives none. Throws InputError.
  virtual std::vector<SourcePart> flat_parts(const Source& source) const;

  // If it is an image: row by row from the top left. It stops at one more than max_estimated_pixels.
  virtual std::vector<LitPixel> lit_pixels() const { return {}; }

  // The weights need not be normalised. Throws PointError.
  virtual SourceQuadrature quadrature(const Sampling& sampling) const = 0;

  // If it is round: nodes on the x axis, each with the light of its whole circle.
  virtual SourceQuadrature rings(const Sampling& /*sampling*/) const { return {}; }

  // If it has the trait, and the edge is simple enough.
  virtual std::optional<Outline> outline(const Sampling& /*sampling*/) const { return std::nullopt; }
};

using ShapePointer = std::shared_ptr<const Shape>;

}  // namespace subray
