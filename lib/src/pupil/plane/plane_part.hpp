// A part of a pupil plane as lines cut it. The lines are horizontal, or else circles about the axis. A line's
// `height` is then its radius, and a place along it is an angle.
#pragma once

#include "pupil/plane/pupil_plane.hpp"

namespace subray {

class PlanePart {
 public:
  // The open part of one opening, or without one, the part of the stops beside the open area.
  // `strip` bounds u, for horizontal lines. It refers to its arguments.
  PlanePart(const OpenArea& area, const PlaneDemand& demand, const Region* opening, bool polar, Span strip);

  bool is_polar() const { return polar_; }
  Vertex place(double height, double along) const {
    return polar_ ? Vertex{height * std::cos(along), height * std::sin(along)} : Vertex{along, height};
  }
  // The length of a piece of a line.
  double length(double height, Span piece) const { return (piece.to - piece.from) * (polar_ ? height : 1); }

  // Ascending. Between two of them, the ends of the pieces move smoothly.
  std::vector<double> slab_heights() const;
  // The pieces of a line on which every field is smooth.
  std::vector<Span> pieces(double height) const;

 private:
  bool holds(Vertex place) const;
  std::vector<double> outline_heights() const;
  void add_pixel_heights(std::vector<double>& heights) const;
  void add_step_heights(double low, double high, std::vector<double>& heights) const;
  std::vector<Span> outline_pieces(double height) const;
  // Also gives the order in which the masks' steps cross the line, if `signature` is not null.
  std::vector<Span> cut_at_steps(double height, const std::vector<Span>& pieces,
                                 std::vector<size_t>* signature) const;

  const PlaneDemand& demand_;
  bool is_opening_, polar_;
  Span strip_;
  Box box_;
  std::vector<const Region*> openings_, covers_;
  std::vector<Region> circles_;
  std::vector<const Region*> outlines_;  // all three
  std::vector<const MaskProbe*> stepped_masks_;
};

}  // namespace subray
