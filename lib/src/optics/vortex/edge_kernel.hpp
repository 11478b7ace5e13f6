// The integrals (i/2π) ∮ (-w/w̄)^k / w̄ · σ_k along a pupil's edges, with w the way from the edge to a node of
// a plane.
//
// The nodes are taken in compact groups. Within one, the field of the distant edges is a short series in z^j
// z̄^q, so it is computed at a few of the nodes and interpolated to the others.
#pragma once

#include <mutex>

#include "pupil/plane/pupil_plane.hpp"

namespace subray {

// A part of an edge, with places from -1 to 1 along it.
struct EdgePanel {
  Complex at(double place) const {
    return start + (turn == 0 ? step * place : step * std::polar(1.0, turn * place));
  }
  Complex slope(double place) const {
    return turn == 0 ? step : Complex(0, turn) * step * std::polar(1.0, turn * place);
  }
  double half_length() const { return std::abs(slope(0)); }

  Complex start, step;  // a line's middle and half, or a circle's centre and the way to the arc's middle
  double turn;          // half the angle of an arc, or 0
  double left, right;   // the amplitudes on its two sides
  Index opening = 0, first = 0, count = 0;
};

// Throws PointError if the pupil's edges are too many, or not known.
void check_edge_count(const Aperture& aperture);
// For densities up to this band. Throws as check_edge_count does.
std::vector<EdgePanel> edge_panels(const Aperture& aperture, double band);

class EdgeKernel {
 public:
  // For k under `steps`. It refers to its arguments. Throws PointError if the edges are too many.
  EdgeKernel(Index steps, const std::vector<EdgePanel>& panels, const PupilPlane& plane);

  // (field, node), from σ_k per unit of a panel's place. Its columns run through the panels, in each through
  // k, and for each k through the panel's nodes.
  ComplexMatrix operator()(const ComplexMatrix& densities) const;

  double entries() const { return entries_; }
  bool is_kept() const;

 private:
  struct NodeGroup {
    std::vector<Index> nodes;
    std::vector<const EdgePanel*> near = {}, far = {};
  };
  struct GroupTables {
    Eigen::MatrixXcf near, far;  // (node, column of the densities), and the same for the few nodes
    Eigen::MatrixXcf spread;     // (node, one of the few)
  };

  void add_groups(std::vector<Index> nodes);
  GroupTables tables_of(const NodeGroup& group) const;
  Eigen::MatrixXcf table(const std::vector<const EdgePanel*>& panels, const std::vector<Index>& nodes) const;
  ComplexMatrix columns_of(const ComplexMatrix& densities, const std::vector<const EdgePanel*>& panels) const;

  Index steps_;
  const std::vector<EdgePanel>& panels_;
  const PupilPlane& plane_;
  std::vector<NodeGroup> groups_;
  double entries_ = 0;
  // A plan needs only their sizes, so they are made when they are first used.
  mutable std::once_flag tables_made_;
  mutable std::vector<GroupTables> tables_;
};

}  // namespace subray
