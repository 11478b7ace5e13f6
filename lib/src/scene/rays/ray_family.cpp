#include "scene/rays/ray_family.hpp"

#include <numeric>

#include "base/numbers.hpp"
#include "base/plan.hpp"
#include "math/pieces.hpp"

namespace subray {
namespace {

// The fastest waves in these many directions stand for all waves.
constexpr int probe_directions = 6;

// A ray's light, its derivatives and its motions, each alone and times the probe waves.
Integrands ray_integrands(RayIntegrator& integrator, const RayFamily& family, const FormulaRun* shaping) {
  const Sampling& sampling = integrator.sampling();
  const Index parameters = std::ssize(sampling.reshaping), groups = 1 + 2 * parameters,
              size = 1 + 2 * probe_directions;
  const double band_x = sampling.probe_band(sampling.band_x), band_y = sampling.probe_band(sampling.band_y);
  const auto sample = [=, &integrator, &family](double where, double* out) {
    Ray ray = family(where);
    const double shape_indicator = shaping != nullptr ? shaping->peak_indicator() : 0;
    ray.pixels = {};
    // Along a uniform ray the waves vary most at its ends.
    const bool ends = integrator.brightness().uniform();
    const MovingRule rule =
        ends ? MovingRule{Array::LinSpaced(2, 0, 1),
                          Array::LinSpaced(2, 0.3, 1) * ray.width[0],
                          (ray.width.tail(parameters) / ray.width[0]).matrix().transpose().replicate(2, 1),
                          {}}
             : integrator.fine_rule(ray);
    const Jet span = ray.to - ray.from;
    Matrix waves(rule.nodes.size(), size), weights(rule.nodes.size(), groups);
    const Array along = ray.from[0] + span[0] * rule.nodes;
    waves.col(0).setOnes();
    for (Index j = 0; j < probe_directions; ++j) {
      const double direction = pi * static_cast<double>(j) / probe_directions;
      const double kx = band_x * std::cos(direction), ky = band_y * std::sin(direction);
      for (Index k = 0; k < along.size(); ++k) {
        const double phase = (kx * ray.along_x + ky * ray.along_y) * along[k] + ky * ray.height;
        waves(k, 1 + 2 * j) = std::cos(phase);
        waves(k, 2 + 2 * j) = std::sin(phase);
      }
    }
    weights.col(0) = rule.weights;
    for (Index mu = 0; mu < parameters; ++mu) {
      weights.col(1 + 2 * mu) = rule.weights * rule.log_derivative.col(mu).array();
      weights.col(2 + 2 * mu) = rule.weights * (ray.from[1 + mu] + span[1 + mu] * rule.nodes);
    }
    Eigen::Map<Matrix>(out, size, groups) = inner_product(waves, weights);
    out[size * groups] = shape_indicator + (ends ? 0 : integrator.peak_indicator());
  };
  // The rays' own errors are noise here, so they are made smaller than this.
  return {groups, size, sample, 4 * sampling.accuracy};
}

// Hundreds of groups need the same samples as a few sums of them do, if each has about the same size in its
// sum. The weights are unequal, so that no two cancel. The light itself stays apart. A survey over so many
// angles finds the sizes.
Integrands pooled(Integrands each, int survey) {
  constexpr Index pools = 16;
  if (each.groups <= 4 * pools) return each;
  Matrix values(each.count(), survey);
  for (Index j = 0; j < survey; ++j) each.sample(two_pi * (as_double(j) + 0.37) / survey - pi, &values(0, j));
  const Vector sizes = largest_by_group(each, values).rowwise().mean();
  // The last pool is for the groups that were not seen.
  Matrix weights = Matrix::Zero(each.groups, pools + 2);
  for (Index group = 0; group < each.groups; ++group) {
    const double uneven = 1 + std::fmod(std::numbers::phi * as_double(group), 1.0);
    const bool seen = sizes[group] > 0;
    weights(group, group == 0 ? 0
                   : seen     ? 1 + group % pools
                              : pools + 1) = uneven / (seen ? sizes[group] : 1);
  }
  const auto sample = [each, weights](double where, double* out) {
    Vector all(each.count());
    each.sample(where, all.data());
    Eigen::Map<Matrix> sums(out, each.group_size, weights.cols());
    multiply(Eigen::Map<Matrix>(all.data(), each.group_size, each.groups), Side::plain, weights, Side::plain,
             sums);
    out[sums.size()] = all[all.size() - 1];
  };
  return {weights.cols(), each.group_size, sample, each.accuracy};
}

Partition resolve_rays(RayIntegrator& integrator, Integrands integrands, const std::vector<double>& breaks,
                       const FormulaRun* shaping) {
  // A first look finds any step, before the depth is chosen.
  integrands.deepest = 0;
  Partition partition = resolve_panels(integrands, breaks);
  if (relative_error(partition) < integrands.accuracy && integrator.brightness().peak_indicator() == 0 &&
      shaping == nullptr)
    return partition;
  integrands.deepest = integrator.deepest();
  return resolve_panels(integrands, breaks);
}

// `breaks` holds the ends, and the rays on which the integrands may be singular.
RayRule rule_between(RayIntegrator& integrator, const Integrands& integrands,
                     const std::vector<double>& breaks, const std::vector<double>& plain_breaks,
                     const FormulaRun* shaping) {
  if (breaks.size() > 2) {
    Integrands in_tau = integrands;
    in_tau.sample = [&](double tau, double* out) {
      const auto [place, slope] = clustered_place(breaks, tau);
      integrands.sample(place, out);
      Eigen::Map<Array>(out, integrands.count()) *= slope;
    };
    const Partition partition = resolve_pieces(in_tau, breaks.size() - 1);
    Rule rule = joined_rule(partition.panels);
    for (Index j = 0; j < rule.nodes.size(); ++j) {
      const auto [place, slope] = clustered_place(breaks, rule.nodes[j]);
      rule.nodes[j] = place;
      rule.weights[j] *= slope;
    }
    return {std::move(rule), relative_error(partition)};
  }
  const Partition partition = resolve_rays(integrator, integrands, plain_breaks, shaping);
  return {joined_rule(partition.panels), relative_error(partition)};
}

std::vector<double> critical_angles(RayIntegrator& integrator, const RayFamily& fan,
                                    const FormulaRun* shaping) {
  std::vector<double> angles = critical_rays(fan, integrator.brightness(), -pi, pi), distances;
  fan(0);
  if (shaping == nullptr || shaping->switches().empty()) return angles;
  const auto at = [&](double share) -> auto& {
    fan(std::lerp(-pi, pi, share));
    distances.clear();
    for (const Switch& each : shaping->switches()) distances.push_back(each.distance[0]);
    return distances;
  };
  for (const Crossing& crossing : sign_changes(at, 720).crossings)
    angles.push_back(std::lerp(-pi, pi, crossing.place));
  return distinct_breaks(std::move(angles), -pi, pi);
}

bool nearly(const Array& one, const Array& other, double scale) {
  return ((one - other).abs() <= 64 * epsilon * scale).all();
}

// Whether two rays from the origin carry the same light, with the same derivatives.
bool same_profile(const SourceQuadrature& one, const SourceQuadrature& other, double heaviest) {
  if (one.size() != other.size()) return false;
  if (one.size() == 0) return true;
  const auto radial = [](const SourceQuadrature& quadrature, const Array& x, const Array& y) -> Array {
    return quadrature.weight * (quadrature.x * x + quadrature.y * y);
  };
  const auto agree = [&](const Array& a, const Array& b) {
    return nearly(a, b, std::max(a.abs().maxCoeff(), 1e-30 * heaviest) * 8);
  };
  bool same =
      agree(one.weight, other.weight) && agree(radial(one, one.x, one.y), radial(other, other.x, other.y));
  for (size_t mu = 0; same && mu < one.derivatives.size(); ++mu) {
    const NodeDerivative &a = one.derivatives[mu], &b = other.derivatives[mu];
    const Array light = one.weight * a.log_derivative, motion = radial(one, a.vx, a.vy);
    const double scale = 8 * std::max(light.abs().maxCoeff(), motion.abs().maxCoeff());
    same = nearly(light, other.weight * b.log_derivative, scale) &&
           nearly(motion, radial(other, b.vx, b.vy), scale);
  }
  return same;
}

}  // namespace

Partition resolve_family(RayIntegrator& integrator, const RayFamily& family,
                         const std::vector<double>& breaks) {
  return resolve_rays(integrator, ray_integrands(integrator, family, nullptr), breaks, nullptr);
}

RayRule resolve_strip(RayIntegrator& integrator, const RayFamily& family, std::vector<double> known) {
  for (const double ray : critical_rays(family, integrator.brightness(), 0, 1)) known.push_back(ray);
  return rule_between(integrator, ray_integrands(integrator, family, nullptr),
                      distinct_breaks(std::move(known), 0, 1), {0, 1}, nullptr);
}

RayRule resolve_fan(RayIntegrator& integrator, const RayFamily& fan, const FormulaRun* shaping) {
  const Sampling& sampling = integrator.sampling();
  // Past the few dozen numbers of any point, each may be the coefficient of one more harmonic.
  const int harmonics = std::max(0, static_cast<int>(sampling.point.entries().size()) - 32);
  const int least = static_cast<int>(sampling.probe_band(sampling.band()) *
                                     (fan(0).measure == Ray::gaussian ? 4 : fan(0).to[0])) +
                    12 + harmonics;
  const Integrands integrands = pooled(ray_integrands(integrator, fan, shaping), least);
  const std::vector<double> breaks = critical_angles(integrator, fan, shaping);
  if (const auto highest = breaks.size() > 2
                               ? std::nullopt
                               : resolve_harmonics(integrands, least, 3 * least + 150 + 12 * harmonics)) {
    // The margin is for waves between the probes' directions, and for the velocities' own harmonics.
    const Index count = 4 * ((*highest + *highest / 12 + 4) / 4 + 1 + sampling.spare_nodes);
    const double step = two_pi / static_cast<double>(count);
    const Array angles = (Array::LinSpaced(count, 0, static_cast<double>(count - 1)) + 0.5) * step;
    return {{(angles > pi).select(angles - two_pi, angles), Array::Constant(count, step)},
            std::max(integrands.accuracy, finest_sampling) / 4,
            true};
  }
  return rule_between(integrator, integrands, breaks, {-pi, -pi / 2, 0, pi / 2, pi}, shaping);
}

Mirrors fan_mirrors(Index count, const std::function<bool(Index, Index)>& alike) {
  Mirrors mirrors = both_mirrors;
  for (Index j = 0; j < count && mirrors != 0; ++j) {
    if (!alike(j, count - 1 - j)) mirrors &= ~mirror_y;
    if (!alike(j, (count + count / 2 - 1 - j) % count)) mirrors &= ~mirror_x;
  }
  return mirrors;
}

std::vector<Index> fan_sector(Index count, Mirrors mirrors) {
  std::vector<Index> sector(mirrors == 0 ? count : mirrors == both_mirrors ? count / 4 : count / 2);
  std::iota(sector.begin(), sector.end(), mirrors == mirror_x ? count / 4 : 0);
  return sector;
}

SourceQuadrature fan_quadrature(RayIntegrator& integrator, const RayFamily& fan, const RayRule& angles) {
  const Index count = angles.rule.nodes.size();
  std::vector<SourceQuadrature> rays, sector;
  double heaviest = 0;
  for (Index j = 0; j < count; ++j) {
    rays.push_back(integrator.quadrature(fan(angles.rule.nodes[j]), angles.rule.weights[j]));
    heaviest = std::max(heaviest, rays.back().weight.sum());
  }
  const Mirrors mirrors =
      angles.even_steps
          ? fan_mirrors(count, [&](Index i, Index j) { return same_profile(rays[i], rays[j], heaviest); })
          : 0;
  for (const Index j : fan_sector(count, mirrors)) sector.push_back(std::move(rays[j]));
  SourceQuadrature quadrature = integrator.finish(sector);
  quadrature.mirrors = mirrors;
  quadrature.error += angles.error;
  return quadrature;
}

}  // namespace subray
