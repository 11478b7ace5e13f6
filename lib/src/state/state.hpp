// The state of the light at one point of a grid: all that measurements, exponents, fits and design see.
//
// In one colour it is ρ = A Aᴴ, with a column of A for each emitter. factor.hpp gives A and its derivatives
// in a FieldBasis, and diagonal/ gives ρ's diagonal in the pupil's own modes. A band is a list of such
// states. Each part is made when it is first asked for, and the measurements of a point share it.
#pragma once

#include <list>

#include "scene/light/band.hpp"
#include "state/diagonal/zernike_probabilities.hpp"
#include "state/factor.hpp"
#include "state/source_frame.hpp"

namespace subray {

struct ColourState;
class Optics;

// What lies between the entrance pupil and a measurement's detectors.
struct LightPath {
  const Optics* optics = nullptr;  // null if there are none
  double share = 1;                // of the light, the sky's included
  double colour_accuracy = 1e-15;  // the sums over a band need be no better than this
};

// Stray light is the sky and the background.
enum class Counted { all_light, source_light, stray_light };

struct State : Observation {
  double accuracy;   // relative to the information's scale
  int wanted_order;  // the highest Zernike order that a measurement singles out
  // The QFI in the source's frame, and that of the estimated parameters as a scale for errors, which
  // Source::least_share may raise above `exact_qfi`. All are null when only mean counts are needed, as in a
  // fit.
  SourceFrameSolution* solution = nullptr;
  const Matrix* qfi = nullptr;
  const Band* band = nullptr;                         // null for one colour
  ModeCoverage coverage = ModeCoverage::wanted_only;  // the most that any measurement will ask for
  int graded_order = 0;  // even the faintest mode up to this order must be right to its own size
  LightPath path = {};
  bool has_unknown_background = false;
  Counted counted = Counted::all_light;
  const Matrix* exact_qfi = nullptr;

  // The same light from another source, with none of the work done.
  State copy_for(const Source& other, const Placement& where) const;
  // The same light again. If its parameters are pixels, it has none.
  State without_pixels() const {
    return copy_for(source.estimating(in_formulas(source.parameters)), placement);
  }

  // These three are for one colour. The Zernike modes, in Noll's order, of paraxial light.
  const Probabilities& modes(ModeCoverage least);
  // The sum of those beyond `wanted_order`, as one outcome.
  const Probabilities& higher_modes();
  // In the instrument's frame, with the jitter. The emitters have the noise of the Zernike terms too, but not
  // segment_piston.
  const SourceQuadrature& quadrature();
  Emitters emitters();
  // For a sorter whose modes are among the pupil's own up to this order.
  BasisDemand basis_demand(int own_order) const {
    return {accuracy, outcome_overlap_rounding(*this), own_order, graded_order};
  }

  // Enough for counts in detectors up to this far from the axis in the image. With no band, it is the only
  // one.
  std::list<ColourState>& colours(double field_radius = 0);
  // The plan of a step that each of those colours takes, from that of the bluest, which is the dearest.
  Plan plan_colours(const std::function<Plan(State&)>& plan_one, double field_radius = 0);
  Plan plan_modes();
  int channels() const { return band != nullptr ? band->channels() : 1; }

  ModeRequest mode_request() const {
    return {*this, accuracy, std::max(wanted_order, graded_order), coverage, graded_order > 0};
  }

  std::optional<Probabilities> known_modes = {}, known_higher_modes = {};
  std::optional<SourceQuadrature> known_quadrature = {};
  std::optional<Emitters> known_emitters = {};
  std::map<double, std::list<ColourState>> known_colours = {};
};

// Its light is normalised to 1, and its lengths are in its own λ/R.
struct ColourState {
  ColourState(const State& whole, Colour own);
  ColourState(const ColourState&) = delete;
  ColourState& operator=(const ColourState&) = delete;

  // With their share of the band's light, and the derivatives of that.
  Emitters weighted_emitters();

  Colour colour;
  ParameterSet point;
  State state;
};

// The radians that the fastest wave of an intensity runs through in a unit of k, in detectors up to this far
// from the axis.
double phase_per_frequency(const Observation& observation, double field_radius);

}  // namespace subray
