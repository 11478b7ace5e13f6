// ρ and each ∂ρ as matrices, in the eigenbasis of ρ. There every element is right to its own size, so a small
// source keeps the information that lies in its small eigenvalues.
#pragma once

#include "information/problem.hpp"
#include "linalg/complex.hpp"

namespace subray {

// One diagonal block of ρ. Each colour has its own, and segment_piston parts a colour further.
struct DensityBlock {
  Index lit() const { return eigenvalues.size(); }
  Index modes() const { return derivatives[0].rows(); }
  // ∂ρ between all its modes.
  ComplexMatrix whole_derivative(size_t mu) const;
  // The elements of ∂ρ, weighted so that their squares sum to the QFI of all the copies.
  ComplexMatrix terms(size_t mu) const;

  Vector eigenvalues;  // descending
  // (mode, lit mode). The modes past the lit ones are dark, and only the derivatives reach them.
  std::vector<ComplexMatrix> derivatives;
  double frequency = 1;
  double sky = 0;  // in each mode
  double copies = 1;
};

using DensityBlocks = std::vector<DensityBlock>;

// The sizes of the factor A of the bluest colour, which are known before any work is done.
struct FactorSizes {
  double rank() const { return std::min(nodes, modes); }

  double nodes, modes;
  bool is_real;
  Plan plan;  // of one colour's blocks
};

// Both are for the problem's `parameters`, and throw PointError. A band takes `colours` in each of its parts.
FactorSizes factor_sizes(const Problem& problem, const Aperture& aperture, const ParameterSet& point,
                         double accuracy);
DensityBlocks density_blocks(const Problem& problem, const Aperture& aperture, const ParameterSet& point,
                             double accuracy, int colours);

// The numbers of colours to try, until a sum over the band has converged.
std::vector<int> colour_counts(const ParameterSet& point);

// A column for each parameter, whose inner products are the QFI.
Matrix stacked_terms(const DensityBlocks& blocks);

// Leaves out the modes that together hold under `share` of the light and of each parameter's information.
void trim(DensityBlocks& blocks, double share);

}  // namespace subray
