// An infinite image plane without pixels. Moving or turning the source changes nothing, so it works in the
// own frame. The tail falls only as 1/radius, and is extrapolated from the octaves by Richardson's method.
#include <fmt/format.h>

#include "base/errors.hpp"
#include "detect/image/image_shells.hpp"
#include "detect/image/plane_integral.hpp"
#include "detect/measurement.hpp"
#include "pupil/kinds/gaussian_pupil.hpp"
#include "scene/source_mirrors.hpp"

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

// In λ/R. `spread` is the root-mean-square radius, and `valley` the width of the valleys at the Airy zeros.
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

ImageDemand plane_demand(const PlaneSector& sector, double accuracy) {
  return {.accuracy = accuracy, .places = sector.places(), .reach = std::ldexp(sector.core, min_octaves + 1)};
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

Matrix without_rounding(Matrix information, const QfiResult& qfi, double max_radius, double tolerance) {
  for (Index mu = 0; mu < information.rows(); ++mu) {
    const double floor = qfi.information(mu, mu) / 1000;
    const double growth = max_radius < parabolic_radius || qfi.growth.size() == 0 ? 0 : qfi.growth[mu];
    const double noise = outcome_rounding * std::sqrt(qfi.information_scale[mu] + growth);
    const double error = 2 * noise / std::sqrt(information(mu, mu) + floor);
    if (floor > 0 && error > tolerance / 2) fail_in_rounding(2 * error, tolerance);
    // What lies in peaks narrower than any box is under the tolerance, and vanishes with the size.
    const double unresolved = max_radius < narrowest_peak ? tolerance * floor / 10 : 0;
    if (information(mu, mu) <= square(16 * noise) + unresolved) zero_parameter(information, mu);
  }
  return information;
}

Matrix own_information(const OwnSolution& own, const Source& source, const RoundPupil& pupil,
                       double tolerance) {
  const double accuracy = tolerance * own.qfi.weakest_share() / 1000;
  SourceQuadrature quadrature = source.quadrature(accuracy);
  const bool round = source.symmetry().round;
  const PlaneSector sector = prepare(quadrature, round, pupil);
  Moments moments(quadrature);
  for (Index mu = 0; mu < moments.parameters(); ++mu) {
    if (own.qfi.information(mu, mu) == 0 || (round && (quadrature.derivatives[mu].parity & mirror_y) != 0))
      moments.weights.middleCols(1 + 3 * mu, 3).setZero();
  }
  if (quadrature.max_radius() < parabolic_radius) moments.growth_as_motion();
  ImageDemand demand = plane_demand(sector, accuracy);
  demand.regrids = sector.spread > sector.ring / 8 && quadrature.contrast() < 1e3;
  PointSpread spread = pupil.point_spread();
  ImagePlane image(std::move(moments), spread, demand);
  PlaneIntegral integral(image, spread, sector);

  const Vector floor = own.qfi.information.diagonal() / 1000;
  Extrapolation limit;
  for (int octaves = 1; octaves <= max_octaves && limit.error > tolerance / 2; ++octaves) {
    integral.add_octave();
    if (octaves < min_octaves) continue;
    // The first pass only finds the scale. Kronrod's estimates are far above the errors that they leave.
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
  if (limit.error <= tolerance / 2)
    return without_rounding(limit.value, own.qfi, quadrature.max_radius(), tolerance);
  throw PointError(fmt::format(
      "the tail of direct imaging reached an accuracy of {:.0e}, not {:g}; raise tolerance above that",
      2 * limit.error, tolerance));
}

constexpr Rate direct_calls{"direct_calls", 0.00036, true};
constexpr Rate direct_planes{"direct_planes", 0.0022, true};
constexpr Rate direct_valleys{"direct_valleys", 0.017, true};
constexpr Rate direct_samples{"direct_samples", 6.4e-09, true};

// About how many times farther than the least the octaves go. Behind an obstruction they must span its own
// image, and many beats of the two rims.
double tail_factor(const RoundPupil& pupil, double core, double tolerance) {
  const double obstruction = pupil.shape().obstruction, least = std::ldexp(core, min_octaves);
  if (obstruction == 0) return 1;
  const double own_image = unseen_obstruction(pupil, 0) > tolerance / 2 ? 1.5 / obstruction : 0;
  return std::clamp(std::max(own_image, 100 / (1 - obstruction)) / least, 2.0,
                    std::ldexp(1, max_octaves - min_octaves));
}

// The peaks of its integrand then lie at known radii.
bool has_sharp_rings(const Observation& observation) {
  return observation.has_round_pupil() && observation.thermal.sky == 0 &&
         observation.source.point[bandwidth_key] == 0;
}

class DirectImaging final : public Measurement {
 public:
  Footprint footprint() const override { return {.direct = true}; }

  std::string conflict(const Observation& observation) const override {
    if (observation.thermal.occupation > 0)
      return "direct cannot be combined with occupation; only a sorter's bunched counts are known";
    if (observation.thermal.sky > 0 && observation.source.point[psf_sigma_key] > 0)
      return "direct cannot be combined with sky and psf_sigma, since a pupil with no rim has infinitely "
             "many modes in any area; give waist";
    return {};
  }

  void add_cost(const Observation& observation, Cost& cost) const override {
    if (!has_sharp_rings(observation)) {
      add_shell_cost(observation, cost);
      return;
    }
    Observation coarse = observation;
    coarse.tolerance = std::max(direct_tolerance, observation.tolerance) / 10;
    const MatrixSizes sizes(coarse, cost.formula_mirrors);
    const bool round = observation.symmetry().round;
    const RoundPupil& pupil = observation.round_pupil();
    const Mirrors mirrors = sizes.blocks == 4 ? both_mirrors : sizes.blocks == 2 || sizes.flat ? mirror_y : 0;
    const PlaneSector sector =
        plane_sector(mirrors, round, {sizes.radius, sizes.radius / 2, sizes.radius / 2}, pupil);
    ImageDemand demand = plane_demand(sector, coarse.tolerance / 200);
    const double farther = tail_factor(pupil, sector.core, 10 * coarse.tolerance),
                 parts = mirrors == both_mirrors ? 4
                         : mirrors == 0          ? 1
                                                 : 2;
    demand.reach *= farther / 2;
    // Boxes are cut where it is nearly dark: along the rings of a tiny source, and abreast of a line.
    const bool line = sizes.flat && sizes.traits.nodes == 0;
    const double cuts = round ? 1 : line ? 3 : std::clamp(1 + std::log(0.1 / sizes.radius), 1.0, 4.0);
    demand.places *= cuts;
    const ImageWork work =
        demand.work(sizes.radius, pupil.edge(), sizes.grid_nodes / (round ? 2 : 1), sizes.rows);
    add_sampling_cost(sizes, true, cost);
    cost.add(round ? direct_calls : direct_planes, farther * (round ? 1 : cuts / parts));
    // The dark rings of a few points cross, the more often the farther apart they are.
    if (sizes.traits.nodes > 1) cost.add(direct_valleys, farther * sizes.radius * (1 + sizes.rows) / parts);
    cost.add(direct_samples, work.nodes);
    cost.hold(work.values);
  }

  Matrix information(IncidentLight& incident) const override {
    if (!has_sharp_rings(incident)) return information_by_shells(incident);
    OwnSolution& own = *incident.own;
    if (!own.direct) {
      own.direct = own_information(own, incident.source.estimating(own.frame.parameters()),
                                   incident.round_pupil(), std::max(direct_tolerance, incident.tolerance));
    }
    return own.frame.in_instrument(*own.direct, incident.placement.angle);
  }
};

MeasurementPointer make_direct(MeasurementArgument argument, const Settings& /*settings*/) {
  if (argument) throw InputError("direct takes nothing after a colon");
  return std::make_shared<DirectImaging>();
}

}  // namespace

MeasurementKind direct_measurement() { return {"direct", "direct", make_direct}; }

}  // namespace subray
