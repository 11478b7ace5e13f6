// The physics as a pure function from a point to a result. Lengths are in λ/R, information is per photon.
#pragma once

#include <vector>

#include "detect/instrument.hpp"
#include "formula/named_keys.hpp"
#include "formula/number.hpp"

namespace subray {

inline constexpr Key estimate_key{
    .name = "estimate", .kind = Key::Kind::names, .help = "the parameters of the Fisher matrices"};
inline constexpr Key tolerance_key{.name = "tolerance",
                                   .kind = Key::Kind::number,
                                   .help = "relative error allowed in the information",
                                   .limits = {1e-12, 0.1},
                                   .fallback = 1e-9};

inline constexpr Key nuisance_key{.name = "nuisance",
                                  .kind = Key::Kind::names,
                                  .help = "further unknowns: parameters, photons and background"};

inline constexpr Key weights_key{.name = "weights",
                                 .kind = Key::Kind::structure,
                                 .help = "of the parameters, in nagaoka and in a design; here weights.size=2",
                                 .limits = {0, 1e100},
                                 .formulas = true};

// With more unknowns than this, a Fisher matrix is usually singular to within its error.
inline constexpr size_t few_parameters = 16;

// The unknowns that are not estimated.
struct Nuisances {
  bool any() const { return !parameters.empty() || photons || background; }

  Parameters parameters = {};
  bool photons = false, background = false;
};

// What all points of a grid share.
struct Problem {
  // Those that are estimated, and then the nuisances.
  Parameters unknown_parameters() const {
    Parameters all = parameters;
    add_keys(all, nuisances.parameters);
    return all;
  }
  bool varies_pixels() const { return are_pixels(parameters); }
  // Of each estimated parameter, in the mean of crb/qcrb. Throws PointError.
  Vector weights_at(const ParameterSet& point) const;

  std::shared_ptr<NamedKeys> named = std::make_shared<NamedKeys>();
  std::shared_ptr<NamedKeys> pixels = {};  // with estimate = ["image"]
  ShapePointer shape = {};
  Passband light = {};
  EmitterKind emitter = EmitterKind::isotropic;  // with immersion_index
  Pupil pupil = {};
  Aberration aberration = {};
  WavefrontNoise noise = {};
  // The named parameters that the noise and the measurements depend on. They can be swept, but not estimated.
  Keys instrument_dependencies = {};
  Arm front = {};              // the grid's own optics, for a sorter that is yet to be chosen
  Parameters parameters = {};  // those that are estimated
  std::vector<std::pair<Index, Number>> weights = {};  // of those that were given one
  Nuisances nuisances = {};
  std::vector<MeasurementPointer> measurements = {};
  double tolerance = tolerance_key.fallback;
  double least_share = 0;  // as in Source
  int eigenvalue_count = 0, probability_count = 0;
};

// The same with the nuisances among its parameters, and log_flux_key last if the photons are unknown.
Problem with_nuisances(Problem problem);
// The same as if they were all estimated. An unknown background has no part in it.
Problem estimating_all(Problem problem);
// For the QFI alone, to this tolerance at least.
Problem without_measurements(Problem problem, double tolerance);

// Why the high-aperture model cannot take this source behind this pupil, with the key to blame. Returns
// nullopt if it can.
struct BrokenRule {
  const Key* key;
  std::string words;
};
std::optional<BrokenRule> broken_microscope_rule(const Observation& observation);

// Throws InputError if the source reaches under the cover glass.
void check_height(const Problem& problem, const ParameterSet& point);

// Enough of an observation for the checks of a grid's keys. It refers to its arguments.
Observation sample_observation(const Problem& problem, const Aperture& aperture, const ParameterSet& point);

// What a point's measurements see. It refers to its arguments. Throws PointError.
Observation observe(const Problem& problem, const Aperture& aperture, const ParameterSet& point,
                    const Parameters& parameters);

// The same, with the band that it needs.
class PointState {
 public:
  // `accuracy` as in State, before the allowance for a faint part of the source.
  PointState(const Problem& problem, const Aperture& aperture, const ParameterSet& point,
             const Parameters& parameters, double accuracy, int wanted_order);
  PointState(const PointState&) = delete;
  PointState& operator=(const PointState&) = delete;

  State& state() { return state_; }
  // What the light was divided by, so that 1 passes the pupil. Only for the high-aperture model.
  double normalisation() const;

 private:
  std::optional<Band> band_;
  State state_;
};

struct PointResult {
  // The QFI with the diagonal that its errors are relative to.
  Matrix qfi_scale() const;

  Matrix qfi;
  Vector least_scale;  // of each parameter, from Source::least_share; empty if that is 0
  double qfi_error = 0;
  Vector qcrb;
  std::vector<Matrix> cfi;
  std::vector<double> cfi_error, throughput;
  std::vector<Vector> crb;
  Vector eigenvalues, probabilities;
};

}  // namespace subray
