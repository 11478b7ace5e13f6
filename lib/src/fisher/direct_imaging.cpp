// An infinite image plane without pixels. Moving or turning the source changes nothing, so it works in the
// own frame. The tail falls only as 1/radius, and is extrapolated from the octaves by Richardson's method.
#include <fmt/format.h>

#include "base/errors.hpp"
#include "fisher/measurement.hpp"
#include "fisher/plane_integral.hpp"
#include "optics/mode_light.hpp"

namespace subray {
namespace {

constexpr double direct_tolerance = 1e-5;
// Under this reach the cubic terms of the intensity are 1e-10 of the linear ones.
constexpr double parabolic_reach = 1e-6;
constexpr int least_octaves = 4;
constexpr int most_octaves = 12;

struct Extrapolation {
  Matrix value;
  double error = infinity;  // relative to the diagonal of value + floor
};

// The order that has settled best. Rings of two periods, as behind an obstruction, favour a low one.
Extrapolation extrapolated_limit(std::vector<Matrix> sums, const Vector& floor) {
  Extrapolation best;
  for (int order = 0; order <= 3 && sums.size() >= 2; ++order) {
    const size_t last = sums.size() - 1;
    const Vector scale = sums[last].diagonal().cwiseAbs() + floor;
    const double latest = relative_difference(sums[last], sums[last - 1], scale);
    // Two values can agree by chance, so the step before counts too.
    const double error =
        last >= 2
            ? std::max(latest, relative_difference(sums[last - 1], sums[last - 2], scale) / (2 << order))
            : 4 * latest;
    if (error < best.error) best = {sums[last], error};
    for (size_t i = 0; i < last; ++i) sums[i] = sums[i + 1] + (sums[i + 1] - sums[i]) / ((2 << order) - 1);
    sums.pop_back();
  }
  return best;
}

// Centres the cloud on its light, and unfolds it.
PlaneSector prepare(Cloud& cloud, bool round, const Pupil& pupil) {
  if ((cloud.mirrors & mirror_x) == 0) cloud.x -= (cloud.weight * cloud.x).sum();
  if ((cloud.mirrors & mirror_y) == 0) cloud.y -= (cloud.weight * cloud.y).sum();
  const double resolution = two_pi / std::sqrt(pupil.point_information());
  PlaneSector sector{.from = cloud.mirrors == mirror_x ? -pi / 2 : 0,
                     .to = round                       ? 0
                           : cloud.mirrors == 0        ? two_pi
                           : cloud.mirrors == mirror_y ? pi
                                                       : pi / 2,
                     .core = 3 * resolution + cloud.reach(),
                     .ring = 0.5 / pupil.edge(),
                     .spread = std::sqrt((cloud.weight * (cloud.x.square() + cloud.y.square())).sum())};
  sector.harmonics = 2 * two_pi * std::min(cloud.reach(), 3 * sector.spread) * pupil.edge();
  cloud.unfold(round ? mirror_x : both_mirrors);
  return sector;
}

// Elements between unequal parities cancel over the whole circle. A round source was seen along x alone,
// where a shift shows twice its mean.
void complete(Matrix& information, const Cloud& cloud, Mirrors mirrors, bool round) {
  double shift = 0;
  for (Index mu = 0; mu < information.rows(); ++mu) {
    if (cloud.flows[mu].parity == mirror_x) shift = information(mu, mu) / 2;
    for (Index nu = 0; nu < information.rows(); ++nu) {
      if (((cloud.flows[mu].parity ^ cloud.flows[nu].parity) & mirrors) != 0) information(mu, nu) = 0;
    }
  }
  for (Index mu = 0; round && mu < information.rows(); ++mu) {
    if (cloud.flows[mu].parity != 0) information(mu, mu) = cloud.flows[mu].parity == both_mirrors ? 0 : shift;
  }
}

Matrix without_rounding(Matrix information, const Quantum& quantum, double reach, double tolerance) {
  for (Index mu = 0; mu < information.rows(); ++mu) {
    const double floor = quantum.information(mu, mu) / 1000;
    const double growth = reach < parabolic_reach || quantum.growth.size() == 0 ? 0 : quantum.growth[mu];
    const double noise = outcome_rounding * std::sqrt(quantum.ceiling[mu] + growth);
    const double error = 2 * noise / std::sqrt(information(mu, mu) + floor);
    if (floor > 0 && error > tolerance / 2) fail_in_rounding(2 * error, tolerance);
    // What lies in peaks narrower than any box is under the tolerance, and vanishes with the size.
    const double unresolved = reach < narrowest_peak ? tolerance * floor / 10 : 0;
    if (information(mu, mu) <= square(16 * noise) + unresolved) zero_parameter(information, mu);
  }
  return information;
}

Matrix own_information(const OwnSolution& own, const Source& source, const Pupil& pupil, double tolerance) {
  const double accuracy = tolerance * own.quantum.weakest_share() / 1000;
  Cloud cloud = source.cloud(accuracy);
  const Mirrors mirrors = cloud.mirrors;
  const bool round = stays_round(source);
  const PlaneSector sector = prepare(cloud, round, pupil);
  Moments moments(cloud);
  for (Index mu = 0; mu < moments.parameters(); ++mu) {
    if (own.quantum.information(mu, mu) == 0 || (round && (cloud.flows[mu].parity & mirror_y) != 0))
      moments.weights.middleCols(1 + 3 * mu, 3).setZero();
  }
  if (cloud.reach() < parabolic_reach) moments.growth_as_motion();
  if (sector.spread > sector.ring / 8 && cloud.contrast() < 1e3) moments.regrid(accuracy);
  ImagePlane image(std::move(moments), pupil.point_spread());
  PlaneIntegral integral(image, pupil.point_spread(), sector);

  const Vector floor = own.quantum.information.diagonal() / 1000;
  Extrapolation limit;
  for (int octaves = 1; octaves <= most_octaves && limit.error > tolerance / 2; ++octaves) {
    integral.add_octave();
    if (octaves < least_octaves) continue;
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
    for (Matrix& sum : sums) complete(sum, cloud, mirrors, round);
    limit = extrapolated_limit(std::move(sums), floor);
  }
  if (limit.error <= tolerance / 2)
    return without_rounding(limit.value, own.quantum, cloud.reach(), tolerance);
  throw PointError(fmt::format(
      "the tail of direct imaging reached an accuracy of {:.0e}, not {:g}; raise tolerance above that",
      2 * limit.error, tolerance));
}

class DirectImaging final : public Measurement {
 public:
  Workload workload() const override { return {.direct = true}; }

  Matrix information(Scene& scene) const override {
    OwnSolution& own = *scene.own;
    if (!own.direct) {
      own.direct = own_information(own, {scene.source.shape, scene.source.form, own.frame.parameters()},
                                   scene.pupil, std::max(direct_tolerance, scene.tolerance));
    }
    return own.frame.in_instrument(*own.direct, scene.placement.angle);
  }
};

}  // namespace

MeasurementPointer make_direct(std::optional<std::string_view> argument, const MeasurementInput& /*input*/) {
  if (argument) throw InputError("direct takes nothing after a colon");
  return std::make_shared<DirectImaging>();
}

}  // namespace subray
