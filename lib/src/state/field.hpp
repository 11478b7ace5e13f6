// The complex amplitudes A and ∂A behind any pupil, with any phase.
//
// A node's field is P(u) f(u), with f = exp(i k (-2π r·u - π z |u|² + W(u))). Its Zernike coefficients c on a
// circle that holds the pupil do not depend on the pupil, and the amplitudes in the pupil's own modes are M
// c, with the aperture's triangular map M. Without a phase, c is (-i)^p times the clear pupil's real
// amplitudes.
#pragma once

#include "linalg/complex.hpp"
#include "state/cost.hpp"

namespace subray {

struct PupilMap;

// A column for each mode. The rows are A on the nodes, and then ∂A on them for each parameter.
struct ModalField {
  auto part(Index which) { return table.middleRows(which * nodes, nodes); }
  auto part(Index which) const { return table.middleRows(which * nodes, nodes); }
  Index parameters() const { return table.rows() / nodes - 1; }

  Index nodes;
  ComplexMatrix table;
};

// The nodes of several, as those of one.
ModalField side_by_side(const std::vector<ModalField>& fields);

class FieldExpansion {
 public:
  // `nodes` are in the instrument's frame, and it refers to them. `accuracy` is that of the amplitudes. With
  // `less_one`, f - 1 stands for f wherever f is not differentiated. Throws PointError.
  FieldExpansion(const Aperture& aperture, Wavefront wavefront, const SourceQuadrature& nodes,
                 double accuracy, bool less_one = false, int min_order = 0);

  int max_order() const { return max_order_; }

  // For the batch of nodes from this one on: c, and M c.
  ModalField clear(Index first) const;
  ModalField modal(ModalField clear) const;
  // M c on all nodes.
  ModalField whole() const;

  // Whether a small coefficient is right to its own size, and not only to a rounding of the largest.
  bool graded() const { return !by_samples_; }
  // The light in a mode that rounding alone can explain.
  double dark_level() const { return dark_level_; }
  // The same for each mode, from the light in each of the clear pupil's.
  Vector dark_levels(const Vector& clear_light) const;
  // About how far each mode is from the true one, since polynomials are nearly dependent on a sparse pupil.
  Vector mode_errors() const;

 private:
  ModalField from_bessel(Index first) const;
  ModalField from_samples(const SourceQuadrature& nodes, Index first) const;
  void find_order(double accuracy);

  const SourceQuadrature& nodes_;
  Wavefront wavefront_;
  double radius_;
  bool less_one_, by_samples_;
  int max_order_ = 0;
  double rounding_ = 0, dark_level_ = 0;
  std::shared_ptr<const PupilMap> map_;  // null for the clear pupil
};

// The degree of a polynomial that stands in for exp(i phase) on the aperture's circle. Throws PointError.
int wavefront_order(const Aperture& aperture, const Wavefront& wavefront, double accuracy);

// For the cost: the rough order of an observation's expansion.
double rough_field_order(const Observation& observation, double radius);
void add_field_cost(const Observation& observation, double order, double nodes, bool shared, Cost& cost);

}  // namespace subray
