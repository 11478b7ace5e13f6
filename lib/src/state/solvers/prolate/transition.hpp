// The few eigenvectors of a large disk's block that carry its information.
//
// In each block λ falls from the plateau 4/c² as a Fermi function of Slepian's eigenvalue χ, and e vanishes
// on both sides of that transition. Within it, the χ are found by shooting: the three-term recurrence runs
// from both ends to a row where it oscillates, and Newton's method matches the two phases. A block then costs
// O(n log c) instead of O(n²).
#pragma once

#include <vector>

#include "state/solvers/prolate/slepian_tables.hpp"

namespace subray {

class Transition {
 public:
  // Beyond it, the sums that check a block would be too rough.
  static constexpr double max_tolerance = 1e-6;

  // Blocks end with the radial order `max_order`. It refers to the tables. Takes a tolerance up to
  // max_tolerance.
  Transition(const SlepianTables& tables, double c, int max_order, double tolerance);

  // The blocks under this one have a plateau, and are long enough to gain.
  static int block_count(double c, double tolerance);
  // No block has more eigenvectors in its transition.
  static Index max_count(double c, double tolerance);

  // Writes e² and λ of block N. False if they miss the block's known sums of e² and λ.
  bool solve(int block, double* rim, double* values);

  // Of the latest block: the eigenvectors found, and those on the plateau.
  Index count() const { return std::ssize(roots_); }
  Index plateau_count() const { return plateau_count_; }

  // One step of the recurrence: next = (at_centre - per_shift (χ - centre)) own - behind previous.
  struct Row {
    double at_centre, per_shift, behind, source_rim, pupil_rim;
  };
  struct Block {
    std::vector<Row> forward, backward;
    double meeting_diagonal = 0, meeting_beside = 0;
  };

 private:
  void fill(int block);
  bool guess_roots(double half_width);

  const SlepianTables& tables_;
  double c_, tolerance_;
  int max_order_;
  Array rim_sums_, traces_;  // by block
  Block block_;
  std::vector<double> roots_;  // χ - centre
  Index plateau_count_ = 0;
};

}  // namespace subray
