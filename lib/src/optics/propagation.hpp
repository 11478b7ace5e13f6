// Sends the light of one colour through an arm's optics to a detector.
//
// The state's factor gives each cluster of the source as coefficients on a family of fields. Near the axis
// the family's members themselves are sent, once for a whole sweep. A member that the optics null is then
// exactly 0, and the graded coefficients keep a star's leak right to its own size. Elsewhere the few fields
// that the coefficients span are sent.
#pragma once

#include "optics/optics.hpp"
#include "state/state.hpp"

namespace subray {

// The light of some emitters at a detector.
struct DetectedField {
  // Its first part is A. The others are the ∂A of the parameters in `moving`.
  ModalField field;
  std::vector<Index> moving;
  // For each other parameter, ∂A is this multiple of A.
  Vector growth;
  Vector dark_levels;  // the light that rounding can leave in each amplitude

  // With a part for each parameter.
  ModalField with_all_parts() const;
};

// Without its field: which parameters change these emitters, and by how much the others scale them.
DetectedField moving_parts(const Emitters& emitters);

// A detector in one colour.
class Readout {
 public:
  virtual ~Readout() = default;

  // (field, amplitude). It must be linear in the fields. The amplitudes of graded outcomes may have a
  // meaning that depends on the set.
  virtual ComplexMatrix amplitudes(const PlaneFields& fields) const = 0;
  // For each row of amplitudes, about the root of the light that is counted, in any colour.
  virtual Vector seen_norms(const ComplexMatrix& amplitudes) const { return amplitudes.rowwise().norm(); }
  virtual void add(const DetectedField& light) = 0;

  // With those of the train, these fix `amplitudes`.
  std::vector<double> numbers = {};
  // Whether an outcome that is far fainter than all the light must still be right to its own size.
  bool has_graded_outcomes = false;
  double amplitude_count = 0;  // for each field, and the multiplications that they take
  double products_per_field = 0;
};

// Whether a measurement of this state must take this route, if it has another.
bool needs_propagation(const State& state);

// Of all the state's optics together. Throws PointError.
ElementTraits optics_traits(const State& state);
// Of the light's fields in the entrance pupil, in the band's bluest colour.
Smoothness light_smoothness(State& state);
// The factors that those fields have beside that, behind an objective of high aperture.
std::optional<ObjectiveLight> objective_light(State& state);
// The state's optics, for taking its light to this detector, and the detector's modes back to the sky. They
// throw PointError.
std::shared_ptr<const OpticalTrain> light_train(State& state, const DetectorDemand& detector);
std::shared_ptr<const OpticalTrain> sky_train(const State& state, const DetectorDemand& detector);
// With the aperture and the detector, these fix the sky's light in the state's colour.
std::vector<double> sky_numbers(const State& state);

// It refers to the state. Its members throw PointError.
class Propagation {
 public:
  Propagation(State& state, const DetectorDemand& detector);

  const OpticalTrain& train() const { return *train_; }
  double frequency() const { return state_.source.point[frequency_key]; }

  void send(Readout& readout) const;
  // `per_field` is the work of Readout::add for each row of a field.
  Plan plan(const Readout& readout, Work per_field) const;

 private:
  struct ClusterRows;
  struct Queue;

  ClusterRows rows_of(const StateFactor& factor) const;
  PlaneFields sampled(const StateFactor& factor, const ComplexMatrix& coefficients, Index opening) const;
  double row_accuracy(const StateFactor& factor, const Readout& readout) const;
  bool sends_members(const StateFactor& factor, const Readout& readout) const;
  void send_members(const StateFactor& factor, ClusterRows rows, Readout& readout) const;
  void queue_rows(const StateFactor& factor, const ClusterRows& rows, Index opening, Queue& queue) const;
  void flush(Queue& queue) const;
  void queue_openings(const StateFactor& factor, const ClusterRows& rows, Queue& queue) const;

  State& state_;
  double faintest_share_;
  std::shared_ptr<const OpticalTrain> train_;
  std::vector<StateFactor> factors_;
};

}  // namespace subray
