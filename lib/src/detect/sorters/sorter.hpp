// A mode sorter's imperfections: mixing, crosstalk, background, and perhaps no detector for the remaining
// light.
#pragma once

#include "detect/detector.hpp"
#include "detect/sorters/propagated_modes.hpp"
#include "detect/sorters/sorter_files.hpp"

namespace subray {

inline constexpr Key remainder_key{.name = "remainder",
                                   .kind = Key::Kind::flag,
                                   .help = "false: a sorter has no detector for the remaining light",
                                   .fallback = 1};

// Thermal light fills more modes than any remainder detector could count. Throws InputError.
bool wants_remainder(const Settings& settings);

// The outputs d1, d2, ...
SorterOutputs numbered_detectors(Index count);

class Sorter : public Detector {
 public:
  // Throws InputError if a measured matrix does not suit these outputs.
  Sorter(SorterOutputs outputs, const Settings& settings);

  const Sorter* as_sorter() const final { return this; }
  bool counts_all_light() const final { return counts_all_ && !is_noisy(); }
  std::vector<Electronics> electronics(const ParameterSet& point) const final {
    return {outputs_.numbers.size() + (remainder_ ? 1 : 0), Electronics::of(point)};
  }
  std::string conflict_with_optics(const Observation& /*observation*/, bool /*is_smooth*/) const override {
    return {};
  }
  MeasurementTraits traits() const override { return {.outcomes = std::ssize(outputs_.numbers) + 1}; }

  // Its detectors. They are named d1, d2, ... if a mixing matrix changes their number.
  const SorterOutputs& outputs() const { return outputs_; }
  // Whether a last outcome follows those, for the remaining light.
  bool has_remainder() const { return remainder_; }

  // (output, mode), or empty.
  const ComplexMatrix& mixing() const { return mixing_; }
  // From a column for each output and one for the rest, to one for each detector.
  Matrix with_crosstalk(Matrix table, const ParameterSet& point) const;
  void add_noise(Probabilities& light, const Observation& observation, const Channel& channel) const final;

 protected:
  // Its modes, on the pupil's own and as fields in a plane. The results may refer to the sorter and to the
  // light. A sorter needs the first unless it is always propagated, and the second unless it never is.
  virtual SortedModes sorted_modes(const State& /*state*/) const {
    throw std::logic_error("this sorter is propagated");
  }
  virtual PupilModes pupil_modes(const State& state) const = 0;
  virtual bool is_propagated(const State& state) const;
  virtual ProjectedLight propagated(State& state) const {
    return propagated_light(state, pupil_modes(state), mixing_, remainder_);
  }
  // An outcome for each mode, and one for the rest. It is not asked if there is a mixing matrix.
  virtual Probabilities sorted(State& state) const { return projected(state).light; }
  Plan plan_signal(State& state) const override;
  // As squared_coherence, before the crosstalk and without the rest.
  virtual Matrix sorted_coherence(State& state, double light) const;

  bool mixes() const { return mixing_.size() > 0; }
  // For the keys of its tables.
  double identity() const { return identity_; }

 private:
  Probabilities signal(State& state) const final;
  Matrix squared_coherence(State& state, double light) const final;
  Vector filtered_sky(State& state) const final;

  ProjectedLight projected(State& state) const;

  SorterOutputs outputs_;
  bool counts_all_, remainder_;
  ComplexMatrix mixing_;
  Matrix transfer_;  // the measured crosstalk, with a row for the light that it loses
  Matrix background_;
  double identity_ = new_cache_identity();
};

}  // namespace subray
