// What a measurement learns. To add one, write its file in kinds/ and give it a row in
// kinds/measurement_table.cpp.
#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "detect/incident_light.hpp"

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

// Its rough size. The cut into shards depends on this, so it must not change for a measurement that exists.
struct Footprint {
  Index fixed_coefficients = 0, pixels = 0;
  Index outcomes = 0;  // if it can be simulated
  Index columns = 0;   // of a camera, whose outcomes run row by row from the bottom
  bool direct = false, achromatic = false;
};

class Measurement {
 public:
  virtual ~Measurement() = default;

  // Throws PointError if that cannot hold the tolerance.
  virtual Matrix information(IncidentLight& incident) const = 0;

  // Why it cannot measure this, naming the keys. Empty if it can.
  virtual std::string conflict(const Observation& /*observation*/) const { return {}; }

  // The highest Zernike order that it singles out.
  virtual int highest_order() const { return 0; }

  // Whether it asks for IncidentLight::modes, whose cost is paid once for all.
  virtual bool needs_zernike_modes() const { return false; }
  virtual void add_cost(const Observation& /*observation*/, Cost& /*cost*/) const {}
  virtual Footprint footprint() const { return {}; }
};

// One channel of a band, or all of one colour.
struct Channel {
  static Channel of(const IncidentLight& incident, int number);

  int number = 0, count = 1;
  double mean_square_frequency = 1;

  double sky(const Observation& observation) const { return observation.thermal.sky / count; }
};

// Outcomes that can be listed.
class DiscreteMeasurement : public Measurement {
 public:
  // Mean counts for one source photon, with the noise: each channel's, and all of them on end.
  std::vector<Probabilities> channel_outcomes(IncidentLight& incident) const;
  Probabilities outcomes(IncidentLight& incident) const;

  Matrix information(IncidentLight& incident) const final;

  // If so, the counts are multinomial; otherwise they are Poisson.
  virtual bool counts_all_light() const = 0;

 protected:
  // The source's own light in one colour.
  virtual Probabilities signal(IncidentLight& incident) const = 0;
  // |light Γ + sky|², with Γ the coherence between the modes, summed over those of each two outcomes.
  virtual Matrix squared_coherence(IncidentLight& /*incident*/, double /*light*/) const { return {}; }
  // Adds the sky and the background.
  virtual void add_noise(Probabilities& light, const Observation& observation,
                         const Channel& channel) const = 0;
  // How far its detectors reach from the axis, if they are fixed on the sky.
  virtual double field_radius(const ParameterSet& /*point*/) const { return 0; }

  // The information of the outcomes, for one who has them at hand.
  virtual Matrix unchecked_information(IncidentLight& incident) const {
    return outcomes(incident).information();
  }

 private:
  Probabilities in_one_colour(IncidentLight& incident) const;
};

// The larger copies of a tiny source, if DiscreteMeasurement::information is likely to take them.
void add_copies_cost(const Measurement& measurement, const Observation& observation, Cost& cost);

// One call of DiscreteMeasurement::outcomes, with the modes that it needs.
void add_outcome_cost(const Measurement& measurement, const Observation& observation, Cost& cost);

// A finite set of detectors.
class PhotonCounter : public DiscreteMeasurement {};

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

// From a label such as "zernike:1-3". These throw InputError.
const MeasurementKind& find_measurement_kind(std::string_view label);
MeasurementPointer make_measurement(std::string_view label, const Settings& settings);

// From a list such as "2,5,7-10". Throws InputError.
std::vector<Index> noll_numbers(std::string_view list);

}  // namespace subray
