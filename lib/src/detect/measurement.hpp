// What a measurement learns. To add one, write its file in kinds/ and give it a row in
// kinds/measurement_table.cpp.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "detect/image/pixel_grid.hpp"
#include "detect/noise/electronics.hpp"
#include "state/state.hpp"

namespace subray {

inline constexpr Key measure_key{.name = "measure", .kind = Key::Kind::names, .help = "the measurements"};
inline constexpr Key background_key{.name = "background",
                                    .kind = Key::Kind::axis,
                                    .help = "extra counts in each detector, per source photon",
                                    .limits = {0, 1e100},
                                    .stage = Stage::measurement,
                                    .or_file = true};

// Warns if the largest background, of an axis or a file, looks like counts.
void warn_of_background_in_counts(const Settings& settings, double largest);

// The rounding of ∂P/sqrt(P), relative to the root of the information's scale: a few operations on each term.
inline constexpr double outcome_rounding = 8 * epsilon;

// The kind and size of a measurement. The cut into shards depends on these, so they must not change for a
// measurement that exists.
struct MeasurementTraits {
  Index fixed_coefficients = 0, pixels = 0;
  Index outcomes = 0;  // if it can be simulated
  Index columns = 0;   // of a camera, whose outcomes run row by row from the bottom
  bool direct = false, achromatic = false;
};

struct ClassicalInformation {
  Matrix matrix;  // an unknown background adds a last row, unless the measurement is an ideal without noise
  double error;   // a bound on that of each element, relative to the roots of the diagonal of error_scale
  double throughput = 1;  // the share of the source's light that reaches a detector
};

// The diagonal of F + H/1000, which the tolerance of F is relative to. It is 0 for a parameter with no QFI.
Vector error_scale(const Matrix& cfi, const Matrix& qfi);
// The same with the row of an unknown background, which has no QFI.
Vector whole_error_scale(const Matrix& cfi, const Matrix& qfi);
inline constexpr double qfi_share_of_scale = 1e-3;
// State::accuracy for a point with this QFI, and the error that it leaves in a CFI. The modes and nodes that
// are left out hold at most that share of the information's scale.
double measurement_accuracy(double tolerance, double weakest_share);
double truncation_error(const State& state, const Matrix& cfi);

class DiscreteMeasurement;
class Sorter;
// One with a fixed, finite set of detectors.
using PhotonCounter = DiscreteMeasurement;

class Measurement {
 public:
  virtual ~Measurement() = default;

  // What more it can do: list its outcomes, give counts to fit, or name its modes. Null if it cannot.
  virtual const DiscreteMeasurement* as_discrete() const { return nullptr; }
  virtual const PhotonCounter* as_counter() const { return nullptr; }
  virtual const Sorter* as_sorter() const { return nullptr; }
  // The measurement at the end of each of its arms, and each arm's optics or null.
  virtual std::vector<const Measurement*> detectors() const { return {this}; }
  virtual std::vector<const Optics*> optics() const { return {nullptr}; }

  // Throws PointError if that cannot hold the tolerance.
  virtual ClassicalInformation information(State& state) const = 0;
  // The plan of that, without State::modes, which the measurements share. The state has no QFI yet. Throws
  // PointError if the measurement must fail.
  virtual Plan plan(State& state) const = 0;

  // Why it cannot measure this, naming the keys. Empty if it can.
  virtual std::string conflict(const Observation& /*observation*/) const { return {}; }
  // The same for light that has passed optics, or has a segment_piston. It may have steps beside the pupil's
  // own, unless it `is_smooth`.
  virtual std::string conflict_with_optics(const Observation& observation, bool is_smooth) const;

  // The highest Zernike order that it singles out.
  virtual int highest_order() const { return 0; }

  // What it asks of State::modes, if anything. The measurements of a point share that work.
  virtual std::optional<ModeCoverage> zernike_coverage() const { return std::nullopt; }
  // What `information` asks for at this point, which is less where it has a closed form.
  virtual ModeCoverage coverage_at(const State& /*state*/) const {
    return zernike_coverage().value_or(ModeCoverage::wanted_only);
  }
  virtual MeasurementTraits traits() const { return {}; }
};

// Outcomes that can be listed.
class DiscreteMeasurement : public Measurement {
 public:
  const DiscreteMeasurement* as_discrete() const override { return this; }

  // Mean counts for one source photon, with the noise: each channel's, and all of them on end.
  virtual std::vector<Probabilities> channel_outcomes(State& state) const = 0;
  Probabilities outcomes(State& state) const;

  // The plan of `outcomes`, for a state that no other measurement shares.
  Plan plan_alone(State& state) const;

  // If so, the counts are multinomial; otherwise they are Poisson.
  virtual bool counts_all_light() const = 0;
  // Of each outcome of one channel. Empty for an ideal.
  virtual std::vector<Electronics> electronics(const ParameterSet& /*point*/) const { return {}; }
  // Each arm's pixels. Empty unless every arm ends in a camera.
  virtual std::vector<PixelGrid> cameras(const ParameterSet& /*point*/) const { return {}; }
  // The same arms with these cameras in place of their own.
  virtual std::shared_ptr<const DiscreteMeasurement> with_cameras(
      std::span<const PixelGrid> /*grids*/) const {
    throw std::logic_error("this measurement has no camera");
  }
};

// The outcomes of other detectors, whose counts are independent of these.
void append_outcomes(Probabilities& all, const Probabilities& more);

using MeasurementPointer = std::shared_ptr<const Measurement>;

// What follows the colon of a label, if it has one.
using MeasurementArgument = std::optional<std::string_view>;

struct MeasurementKind {
  std::string_view name;
  std::string_view usage;  // for the help
  // Throws InputError.
  MeasurementPointer (*make)(MeasurementArgument, const Settings&);
  Keys keys = {};  // those that apply only where it is listed
};

const std::vector<MeasurementKind>& measurement_kinds();

// From a label such as "zernike:1-3". These throw InputError, which may suggest one of `instruments`.
const MeasurementKind& find_measurement_kind(std::string_view label,
                                             std::vector<std::string> instruments = {});
MeasurementPointer make_measurement(std::string_view label, const Settings& settings);

// From a list such as "2,5,7-10". Throws InputError.
std::vector<Index> noll_numbers(std::string_view list);

}  // namespace subray
