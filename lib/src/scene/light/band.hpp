// A band of light as a quadrature over colours. Each colour is a state of its own.
#pragma once

#include <functional>

#include "math/partition.hpp"
#include "scene/light/spectrum.hpp"
#include "scene/shape.hpp"

namespace subray {

inline constexpr Key channels_key{.name = "channels",
                                  .kind = Key::Kind::whole_number,
                                  .help = "equal parts of the band, each with its own detectors",
                                  .limits = {1, 1000},
                                  .fallback = 1,
                                  .needs = &bandwidth_key};

// Where the photons are unknown: the logarithm of their number. It scales every colour alike.
inline constexpr Key log_flux_key{
    .name = "log_flux", .kind = Key::Kind::derived, .help = "of the source", .stage = Stage::measurement};

// Whether a unit of this parameter adds as much light as the source has, in every colour.
inline bool adds_light(const Key* key) { return key == &log_flux_key || key->pixel; }

// What a grid says of it.
struct Passband {
  bool has_band(const ParameterSet& point) const { return channels > 1 || point[bandwidth_key] > 0; }

  std::shared_ptr<const Spectrum> spectrum = {};  // null: flat
  int channels = 1;
};

// For any quantity that is linear in the light, this takes its value and derivatives for a colour's own
// normalised source to those for the band, per unit of the colour's weight.
struct ChainRule {
  // The first row is the value, and the others are its derivatives.
  Matrix operator()(MatrixView table) const;

  Vector scale;   // a derivative by a length gains the frequency
  Vector growth;  // and each gains the value times this, ∂ ln of the light
};

struct Colour {
  // The source's lengths in this colour's own λ/R.
  ParameterSet of(const ParameterSet& point) const;
  ChainRule chain_rule(const Parameters& parameters) const;
  // Its share of the photons.
  double weight() const { return share * light; }

  double frequency = 1;
  double share = 1;  // its weight in the rule
  int channel = 0;
  double light = 1;            // the spectrum over its mean, unless the share holds that
  Vector log_derivative = {};  // ∂ ln of the light; empty if that is 0
  Matrix part_weights = {};    // as in Source
};

// A stretch of one channel, from 0 to 1 across the band.
struct BandPart {
  double from, to;
  int channel;
  int degree = 0;  // of a polynomial that stands in for the spectra
  // Tables with many rows have corners within it, so its rules are no Gauss rules.
  bool rough = false;
};

class Band {
 public:
  // `linear`: what is summed over the colours is proportional to their light. Throws InputError.
  Band(const Passband& light, const Shape& shape, const ParameterSet& point, const Parameters& parameters,
       bool linear);

  // Takes the share of each colour's light that arrives, with its derivatives, and normalises the band again.
  // That share runs through about `phase` radians, or e-folds, in a unit of k.
  using Transmission = std::function<Vector(const Colour&)>;
  void weigh_colours(Transmission transmission, double phase);
  // Its mean over the band. Returns nullopt if the colours were not weighed.
  std::optional<double> mean_transmission() const {
    return transmission_ ? std::optional(mean_transmission_[0]) : std::nullopt;
  }

  // Takes note of the parameters that add light. It comes after `weigh_colours`.
  void add_light_with(const Parameters& parameters);

  int channels() const { return channels_; }
  double frequency(double place) const { return 1 + width_ * (place - 0.5); }
  bool is_coloured_scene() const { return curves_.size() > 1; }
  bool changes_with(Index mu) const { return changes_[mu]; }

  // Those on which the spectra are smooth, but for tables with many rows.
  const std::vector<BandPart>& pieces() const { return pieces_; }
  // The same, or whole channels if one fixed spectrum can be the weight of their rules.
  std::vector<BandPart> parts() const;
  bool has_fixed_weight() const { return fixed_weight_; }

  // For a function of k that is made of waves up to `phase` radians in a unit of k, or of powers up to
  // k^power.
  int count_for(const BandPart& part, double phase, int power, double accuracy) const;

  // A rule on one of the parts, for a sum that is linear in the light, or quadratic in thermal light.
  std::vector<Colour> colours(const BandPart& part, int count) const;
  // A rule within a piece, for any smooth function of this band's light and the other's. Both throw
  // PointError.
  std::vector<Colour> nonlinear_colours(const BandPart& piece, int count, const Band& other) const;
  // This band's light on the rule of another.
  std::vector<Colour> same_colours(std::vector<Colour> others) const;
  Colour colour_at(double place, double share, int channel) const;

 private:
  void find_pieces();
  Colour lit(Colour colour) const;
  Colour with_spectra(Colour colour) const;
  std::vector<Colour> plain_colours(const BandPart& part, int count) const;
  std::vector<Colour> colours_through_tables(const BandPart& piece, int count, const Band* other) const;

  double width_;
  int channels_;
  bool linear_;
  // For the distinct spectra. An empty one is flat.
  mutable std::vector<std::optional<Spectrum::Curve>> curves_;
  std::vector<bool> dense_;  // whether each is a table with many rows in the band
  std::vector<Jet> means_;
  std::vector<size_t> curve_of_part_;  // of the scene
  Matrix shares_;                      // of the scene's parts
  std::vector<bool> changes_;
  bool fixed_weight_ = true;
  std::vector<BandPart> pieces_;
  Transmission transmission_;  // null if all colours arrive alike
  Vector mean_transmission_;
  std::vector<Index> adding_light_;
};

}  // namespace subray
