// The image of an extended source behind a round pupil, as a table of its harmonics around the origin.
//
// h(|x - r|)² depends on the two radii and on the angle between them, and is band-limited in all three. So
// the source is reduced to its harmonics on Chebyshev rings, each harmonic of the image is a sum over those
// rings, and a few radii in each period fix it. One radius costs about as much as one place does by a sum
// over nodes.
#pragma once

#include <array>

#include "pupil/kinds/point_spread.hpp"
#include "scene/moments.hpp"

namespace subray {

// Places are taken this many at a time.
inline constexpr Index image_lanes = 16;
struct alignas(64) ImageLanes : std::array<double, image_lanes> {};

// Circles about the origin, and the directions in which each is sampled.
struct PolarGrid {
  ImageLanes radii = {};  // ascending
  ImageLanes cosines = {}, sines = {};
  Index directions = 0;
};

// The work that a table would take, for each λ/R of its radius.
struct PolarWork {
  double samples, products, values;  // of h, in the transforms, and in the table for each row
  double harmonics;
};

struct PolarPlan {
  double source_radius, edge;
  double accuracy;  // relative to the mean intensity at about the same radius
  bool round;       // the source is; its derivatives may have the harmonics 1 and 2
  bool scattered;   // it will be read at single places, for which short pieces are quicker

  PolarWork work() const;
};

// Where the image is too dark for the table to hold it to 1000 times its accuracy, I is given as 0.
class PolarImage {
 public:
  PolarImage(const Moments& source, PointSpread& spread, const PolarPlan& plan);

  // Must come before any place this far from the origin.
  void extend(double radius);

  // (place, row), with I and then each ∂I.
  void at_places(const Array& x, const Array& y, Matrix& out) const;
  // The same, with the radius running fastest among the places.
  void on_grid(const PolarGrid& grid, MatrixSpan out) const;

  // One cosine or sine of one row.
  struct Term {
    int row, wave;  // cos mθ is the wave 2m, and sin mθ the next
  };
  // A range of radii.
  struct Piece {
    double middle, half_width, darkest;
    std::vector<Term> terms;  // by row; those that matter here
    int top_wave;
    Matrix coefficients;  // (Chebyshev order, term)
  };

 private:
  void take_moments(const Moments& source);
  Index span_from(Index first, Index end) const;
  // (radius, term), and the mean of h² last.
  Matrix sample(const Array& radii) const;
  void add_ring(Index ring, const Array& radii, Matrix& samples) const;
  void add_pieces(Index cells, MatrixView samples);

  PointSpread& spread_;
  PolarPlan plan_;
  Index rows_;
  double cell_;  // pieces are whole numbers of this length
  Array rings_;
  std::vector<Term> terms_;
  Matrix moments_;  // (3 term + kernel, ring), for the kernels h², its slope outwards and that along the ring
  std::vector<Piece> pieces_;
  std::vector<int> piece_of_cell_;
};

}  // namespace subray
