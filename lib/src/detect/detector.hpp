// The detectors at the end of one arm. A kind gives its counts in one colour, and this sums them over a band,
// adds the noise and checks the rounding.
#pragma once

#include "detect/measurement.hpp"
#include "detect/noise/noise_coefficient.hpp"

namespace subray {

// One channel of a band, or all of one colour.
struct Channel {
  static Channel of(const State& state, int number);

  int number = 0, count = 1;
  double mean_square_frequency = 1;
  double sky_share = 1;  // that reaches every mode of the detectors

  double sky(const Observation& observation) const { return sky_share * observation.thermal.sky / count; }
};

class Detector : public DiscreteMeasurement {
 public:
  const PhotonCounter* as_counter() const override { return this; }

  std::vector<Probabilities> channel_outcomes(State& state) const final;
  ClassicalInformation information(State& state) const final;
  Plan plan(State& state) const final;
  // Of these outcomes, behind the electronics, and with the row of an unknown background.
  Matrix information_in(Probabilities light, const State& state) const;

 protected:
  explicit Detector(bool is_noisy = false) : is_noisy_(is_noisy) {}
  // Whether the grid gives it read noise or a gain.
  bool is_noisy() const { return is_noisy_; }

  // The source's own light in one colour.
  virtual Probabilities signal(State& state) const = 0;
  // The plan of that, of the coherence if the light is bunched, and of `filtered_sky`.
  virtual Plan plan_signal(State& state) const = 0;
  // |light Γ + sky|², with Γ the coherence between the modes, summed over those of each two outcomes.
  virtual Matrix squared_coherence(State& /*state*/, double /*light*/) const { return {}; }
  // Adds the channel's sky and the background.
  virtual void add_noise(Probabilities& light, const Observation& observation,
                         const Channel& channel) const = 0;
  // Whether the sky fills the detectors' modes only in part. If so, `filtered_sky` gives each outcome's
  // counts in one colour, for a sky of 1.
  virtual bool filters_sky(const State& state) const { return state.path.optics != nullptr; }
  virtual Vector filtered_sky(State& /*state*/) const {
    throw std::logic_error("this detector takes no optics");
  }
  // How far its detectors reach from the axis, if they are fixed on the sky.
  virtual double field_radius(const ParameterSet& /*point*/) const { return 0; }

  // The information of the outcomes, with the error of their modes alone. A measurement may have a quicker
  // way.
  virtual ClassicalInformation unchecked_information(State& state) const {
    Probabilities light = outcomes(state);
    const double error = light.mode_error + (is_noisy_ ? noise_coefficient_error : 0),
                 throughput = light.source_light;
    return {information_in(std::move(light), state), error, throughput};
  }

 private:
  Probabilities in_one_colour(State& state) const;
  // For an image whose pixels are the parameters.
  std::vector<Probabilities> outcomes_by_pixel(const State& state) const;
  Plan plan_by_pixel(const State& state) const;
  // Takes the source's light to the arm's counts. `sky` is that of `filtered_sky`, or empty.
  void finish_channel(Probabilities& light, const State& state, int channel, const Vector& sky) const;
  double colour_reach(const State& state) const;

  bool is_noisy_;
};

}  // namespace subray
