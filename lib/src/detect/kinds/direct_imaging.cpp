// An infinite image plane without pixels. Moving or turning the source changes nothing, so it works in the
// own frame. The tail falls only as 1/radius, and is extrapolated from the octaves by Richardson's method.
#include <fmt/format.h>

#include "base/errors.hpp"
#include "detect/image/image_annuli.hpp"
#include "detect/image/plane_integral.hpp"
#include "detect/measurement.hpp"
#include "pupil/kinds/gaussian_pupil.hpp"
#include "scene/source_mirrors.hpp"
#include "state/error_budget.hpp"

namespace subray {
namespace {

constexpr double direct_tolerance = 1e-5;
// Under this radius the cubic terms of the intensity are 1e-10 of the linear ones.
constexpr double parabolic_radius = 1e-6;
constexpr int min_octaves = 4;
constexpr int max_octaves = 12;

struct Extrapolation {
  Matrix value;
  double error = infinity;  // relative to the diagonal of value + floor
};

// What the windows leave out is a series in the odd powers of 1/radius. This takes the order that has settled
// best. Rings of two periods, as behind an obstruction, add `beats` that follow no power.
Extrapolation extrapolated_limit(std::vector<Matrix> sums, const Vector& floor, bool beats) {
  Extrapolation best;
  double lower_order = infinity;
  for (int order = 0; order <= 3 && sums.size() >= (beats ? 3 : 2); ++order) {
    const size_t last = sums.size() - 1;
    const Vector scale = sums[last].diagonal().cwiseAbs() + floor;
    const double latest = relative_difference(sums[last], sums[last - 1], scale);
    // Two values can agree by chance, so the step before counts too, or else that of the order below.
    const double error =
        std::max(latest, last >= 2 ? relative_difference(sums[last - 1], sums[last - 2], scale) / (2 << order)
                                   : lower_order / 16);
    if (error < best.error) best = {sums[last], error};
    lower_order = latest;
    for (size_t i = 0; i < last; ++i)
      sums[i] = sums[i + 1] + (sums[i + 1] - sums[i]) / ((2 << (2 * order)) - 1);
    sums.pop_back();
  }
  return best;
}

// A small obstruction's own image is 1/obstruction wide, and sums that end sooner settle without it. They
// then lack up to about three times the share of the light that it stops.
double unseen_obstruction(const RoundPupil& pupil, double radius) {
  const double obstruction = pupil.shape().obstruction, rate = 2 / square(pupil.shape().waist);
  if (radius * obstruction > 1) return 0;
  return 5 * square(obstruction) * (rate > 0 ? rate / -std::expm1(-rate) : 1);
}

// In λ/R. `spread` is the root-mean-square radius, and `valley` the width of the intensity's minima at the
// Airy zeros.
struct LightWidths {
  double max_radius, spread, valley;
};

PlaneSector plane_sector(Mirrors mirrors, bool round, const LightWidths& widths, const RoundPupil& pupil) {
  const double resolution = two_pi / std::sqrt(pupil.point_information());
  return {
      .from = mirrors == mirror_x ? -pi / 2 : 0,
      .to = round                 ? 0
            : mirrors == 0        ? two_pi
            : mirrors == mirror_y ? pi
                                  : pi / 2,
      .core = 3 * resolution + widths.max_radius,
      .ring = 0.5 / pupil.edge(),
      .spread = widths.valley,
      // A faint companion alone lights the valleys, with all the harmonics of its distance.
      .harmonics = 2 * two_pi * pupil.edge() *
                   (widths.max_radius > 10 * widths.spread ? widths.max_radius
                                                           : std::min(widths.max_radius, 3 * widths.spread))};
}

// Centres the quadrature on its light, or on a core that holds nearly all of it.
LightWidths centre(SourceQuadrature& quadrature, Mirrors mirrors, const RoundPupil& pupil) {
  // Light from farther than this fills the core's dark rings no more than light from this far.
  const double reach = 1 / (two_pi * pupil.edge());
  double x = 0, y = 0;
  const auto move_to_mean = [&](const Array& weight) {
    if ((mirrors & mirror_x) == 0) x = (weight * quadrature.x).sum() / weight.sum();
    if ((mirrors & mirror_y) == 0) y = (weight * quadrature.y).sum() / weight.sum();
  };
  const auto squares = [&] { return (quadrature.x - x).square() + (quadrature.y - y).square(); };
  const auto valley = [&] { return std::sqrt((quadrature.weight * squares().min(square(reach))).sum()); };
  move_to_mean(quadrature.weight);
  for (int step = 0; step < 8; ++step) move_to_mean(quadrature.weight / (squares() + square(reach)));
  if (valley() > 0.4 * reach) move_to_mean(quadrature.weight);
  const LightWidths widths{std::sqrt(squares().maxCoeff()), std::sqrt((quadrature.weight * squares()).sum()),
                           valley()};
  quadrature.x -= x;
  quadrature.y -= y;
  return widths;
}

// Centres the quadrature, and unfolds it.
PlaneSector prepare(SourceQuadrature& quadrature, bool round, const RoundPupil& pupil) {
  const Mirrors mirrors = all_mirrors(quadrature);
  PlaneSector sector = plane_sector(mirrors, round, centre(quadrature, mirrors, pupil), pupil);
  for (const NodeDerivative& derivative : quadrature.derivatives)
    sector.parities.push_back(derivative.parity & mirrors);
  quadrature.unfold(round ? mirror_x : both_mirrors);
  return sector;
}

ImageDemand plane_demand(const PlaneSector& sector, const SourceQuadrature& quadrature, double accuracy) {
  return {.accuracy = accuracy,
          .places = sector.places(),
          .reach = std::ldexp(sector.core, min_octaves + 1),
          .regrids = sector.spread > sector.ring / 8 && quadrature.contrast() < 1e3};
}

// A round source was seen along x alone, where a shift shows twice its mean.
void complete_circle(Matrix& information, const std::vector<Mirrors>& parities) {
  double shift = 0;
  for (Index mu = 0; mu < information.rows(); ++mu) {
    if (parities[mu] == mirror_x) shift = information(mu, mu) / 2;
  }
  for (Index mu = 0; mu < information.rows(); ++mu) {
    if (parities[mu] != 0) information(mu, mu) = parities[mu] == both_mirrors ? 0 : shift;
  }
}

// Zeroes the parameters whose information is all rounding, and returns the error that rounding leaves in the
// rest.
double set_aside_rounding(Matrix& information, const QfiResult& qfi, double max_radius, double tolerance) {
  double largest = 0;
  for (Index mu = 0; mu < information.rows(); ++mu) {
    const double floor = qfi_share_of_scale * qfi.information(mu, mu);
    const double log_derivative =
        max_radius < parabolic_radius || qfi.log_derivative.size() == 0 ? 0 : qfi.log_derivative[mu];
    const double noise = outcome_rounding * std::sqrt(qfi.information_scale[mu] + log_derivative);
    const double error = 2 * noise / std::sqrt(information(mu, mu) + floor);
    if (floor > 0) largest = std::max(largest, error);
    // What lies in peaks narrower than any box is under the tolerance, and vanishes with the size.
    const double unresolved = max_radius < narrowest_peak ? tolerance * floor / 10 : 0;
    if (information(mu, mu) <= square(16 * noise) + unresolved) zero_parameter(information, mu);
  }
  return largest;
}

SourceFrameSolution::Image information_in_plane(const SourceFrameSolution& own, const Source& source,
                                                const RoundPupil& pupil, double tolerance) {
  const double accuracy = tolerance * own.qfi.weakest_share() / 1000;
  SourceQuadrature quadrature = source.quadrature(accuracy);
  const bool round = source.symmetry().round;
  const PlaneSector sector = prepare(quadrature, round, pupil);
  Moments moments(quadrature);
  for (Index mu = 0; mu < moments.parameters(); ++mu) {
    if (own.qfi.information(mu, mu) == 0 || (round && (quadrature.derivatives[mu].parity & mirror_y) != 0))
      moments.weights.middleCols(1 + 3 * mu, 3).setZero();
  }
  if (quadrature.max_radius() < parabolic_radius) moments.weight_changes_as_motion();
  PointSpread spread = pupil.point_spread();
  ImagePlane image(std::move(moments), spread, plane_demand(sector, quadrature, accuracy));
  PlaneIntegral integral(image, spread, sector);

  const Vector floor = qfi_share_of_scale * own.qfi.information.diagonal();
  Extrapolation limit;
  for (int octaves = 1; octaves <= max_octaves && limit.error > tolerance / 2; ++octaves) {
    integral.add_octave();
    if (octaves < min_octaves) continue;
    // The first pass only finds the scale. Kronrod's estimate is the error of the embedded Gauss rule, of
    // which his own rule leaves far less than half.
    for (const double share : {100.0, 0.5}) {
      if (!integral.refine(share * tolerance * (integral.windowed_sums().back().diagonal() + floor))) {
        throw PointError(
            fmt::format("direct imaging of this source has more narrow features than can be integrated to "
                        "{:g}; raise tolerance above that",
                        tolerance));
      }
    }
    std::vector<Matrix> sums = integral.windowed_sums();
    for (Matrix& sum : sums) {
      if (round) complete_circle(sum, sector.parities);
    }
    limit = extrapolated_limit(std::move(sums), floor, pupil.shape().obstruction > 0);
    limit.error += unseen_obstruction(pupil, std::ldexp(sector.core, octaves));
  }
  if (!(limit.error <= tolerance / 2)) {
    throw PointError(fmt::format(
        "the tail of direct imaging reached an accuracy of {:.0e}, not {:g}; raise tolerance above that",
        2 * limit.error, tolerance));
  }
  ErrorBudget budget(tolerance);
  budget.add(ErrorBudget::truncation, limit.error);
  budget.add(ErrorBudget::quadrature, budget.allowance(ErrorBudget::quadrature));
  budget.add(ErrorBudget::rounding,
             set_aside_rounding(limit.value, own.qfi, quadrature.max_radius(), tolerance));
  if (!budget.holds()) fail_in_rounding(budget.total(), tolerance);
  return {std::move(limit.value), budget.total()};
}

// The peaks of its integrand then lie at known radii.
bool has_sharp_rings(const Observation& observation) {
  return observation.takes_round_nodes() && observation.thermal.sky == 0 &&
         observation.source.point[bandwidth_key] == 0;
}

class DirectImaging final : public Measurement {
 public:
  MeasurementTraits traits() const override { return {.direct = true}; }

  std::string conflict(const Observation& observation) const override {
    if (observation.thermal.occupation > 0)
      return "direct cannot be combined with occupation; only a sorter's bunched counts are known";
    if (observation.thermal.sky > 0 && observation.source.point[psf_sigma_key] > 0)
      return "direct cannot be combined with sky and psf_sigma, since a pupil with no rim has infinitely "
             "many modes in any area; give waist";
    return {};
  }

  Plan plan(State& state) const override {
    if (!has_sharp_rings(state)) return plan_annuli(state);
    const RoundPupil& pupil = state.round_pupil();
    const double accuracy = std::max(direct_tolerance, state.tolerance) / 2000;
    SourceQuadrature quadrature = state.source.quadrature(accuracy);
    const PlaneSector sector = prepare(quadrature, state.source.symmetry().round, pupil);
    ImageDemand demand = plane_demand(sector, quadrature, accuracy);
    // Behind an obstruction the octaves must span its own image, and many beats of the two rims.
    if (pupil.shape().obstruction > 0) demand.reach *= 4;
    return plan_sampling(state.source, as_double(quadrature.size())) +
           demand.plan_image(Moments(quadrature), pupil.edge()) + Plan{{100 * demand.places * demand.reach}};
  }

  ClassicalInformation information(State& state) const override {
    if (!has_sharp_rings(state)) return information_by_annuli(state);
    SourceFrameSolution& solution = *state.solution;
    if (!solution.direct) {
      solution.direct =
          information_in_plane(solution, state.source.estimating(solution.frame.parameters()),
                               state.round_pupil(), std::max(direct_tolerance, state.tolerance));
    }
    return {solution.frame.in_instrument(solution.direct->information, state.placement.angle),
            solution.direct->error};
  }
};

MeasurementPointer make_direct(MeasurementArgument argument, const Settings& /*settings*/) {
  if (argument) throw InputError("direct takes nothing after a colon");
  return std::make_shared<DirectImaging>();
}

}  // namespace

MeasurementKind direct_measurement() { return {"direct", "direct", make_direct}; }

}  // namespace subray
