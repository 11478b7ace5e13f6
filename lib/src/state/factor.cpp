#include "state/factor.hpp"

#include <fmt/format.h>

#include "base/cancel.hpp"
#include "base/errors.hpp"
#include "pupil/modes/amplitudes.hpp"
#include "state/expansion.hpp"
#include "state/microscope/radiation.hpp"
#include "state/random/limits.hpp"

namespace subray {
namespace {

// The roundings of an amplitude: a recurrence or a transform, and then the pupil's map.
constexpr double amplitude_roundings = 32;
// A batch holds about this many coefficients, or the fewest that one emitter has. Its samples take 64 MB.
constexpr Index batch_coefficients = 2'000'000;
// So few members take no time worth planning.
constexpr Index small_basis = 200;

}  // namespace

StateFactor::StateFactor(const Aperture& aperture, const Emitters& emitters, const BasisDemand& demand)
    : StateFactor(aperture, emitters, lay_out_basis(aperture, emitters, demand), demand.allowed_rounding) {}

StateFactor::StateFactor(const Aperture& aperture, Emitters emitters, BasisLayout layout,
                         double allowed_rounding)
    : aperture_(aperture),
      emitters_(std::move(emitters)),
      layout_(std::move(layout)),
      allowed_rounding_(allowed_rounding) {
  if (!layout_.is_too_wide) return;
  throw PointError(
      fmt::format("light so far from the axis needs the pupil's own Zernike modes past the limit of order {} "
                  "for a pupil that is not round; list the modes to sort, as in measure = "
                  "[\"zernike:1-10\"], and with versus give a little sky",
                  aperture.own_modes().limiting_order));
}

std::vector<StateFactor> StateFactor::by_cluster(const Aperture& aperture, Emitters emitters,
                                                 const BasisDemand& demand) {
  BasisLayout layout = lay_out_basis(aperture, emitters, demand);
  std::vector<StateFactor> factors;
  if (layout.clusters.size() == 1) {
    factors.emplace_back(aperture, std::move(emitters), std::move(layout), demand.allowed_rounding);
    return factors;
  }
  for (const Cluster& cluster : layout.clusters)
    factors.emplace_back(aperture, emitters.subset(cluster.emitters),
                         layout.of_cluster(cluster, demand.own_order), demand.allowed_rounding);
  return factors;
}

const FieldBasis& StateFactor::basis() const {
  if (basis_) return *basis_;
  if (emitters_.has_screens()) check_random_cost(plan());
  if (emitters_.objective() != nullptr && layout_.size() > small_basis) check_vector_cost(plan());
  basis_.emplace(aperture_, emitters_.aberration, layout_.families, allowed_rounding_);
  return *basis_;
}

bool StateFactor::by_bessel_functions(const Cluster& cluster) const {
  return expands_in_bessel_functions(emitters_, cluster.emitters, layout_.families[cluster.first_family]);
}

bool StateFactor::has_graded_coefficients() const {
  return emitters_.objective() == nullptr &&
         std::ranges::all_of(layout_.clusters,
                             [&](const Cluster& cluster) { return by_bessel_functions(cluster); });
}

bool StateFactor::is_real() const {
  const auto is_plain = [&](const Cluster& cluster) {
    return has_real_coefficients(emitters_, cluster.emitters, layout_.families[cluster.first_family]);
  };
  return emitters_.objective() == nullptr && std::ranges::all_of(layout_.clusters, is_plain) &&
         has_real_overlaps(aperture_, layout_.families);
}

// A later family adds its roundings to all the modes before it.
int StateFactor::last_graded_order() const {
  return !layout_.has_one_family() || emitters_.objective() != nullptr ? 0
         : has_graded_coefficients()                                   ? own_order()
                                                                       : 1;
}

// The rounding of a small source's phases is as small as they are.
double StateFactor::dark_level() const {
  double phase =
      layout_.has_one_family() && !emitters_.has_screens() && emitters_.objective() == nullptr ? 0 : 1;
  for (Index k = 0; k < emitters_.size() && phase < 1; ++k) {
    const Carrier own = emitters_.carrier(k) - layout_.families[0].carrier;
    phase = std::max(phase, own.is_plane_wave() ? two_pi * aperture_.enclosing_radius() * own.offset() : 1);
  }
  return square(amplitude_roundings * epsilon * coefficient_gain(aperture_) * std::min(1.0, phase)) *
         emitters_.nodes.weight.sum();
}

// α and β grow as fast as evanescent light fades, and cancel where it does not.
double StateFactor::depth_rounding() const {
  const Objective* objective = emitters_.objective();
  const double rate =
      objective != nullptr ? objective->depth_phase(square(aperture_.enclosing_radius())).imag() : 0;
  double step = 0;
  for (const Cluster& cluster : layout_.clusters)
    step = std::max(
        step, (emitters_.nodes.z(cluster.emitters) - layout_.families[cluster.first_family].carrier.depth)
                  .abs()
                  .maxCoeff());
  return amplitude_roundings * epsilon * std::expm1(rate * step);
}

Vector StateFactor::for_each_batch(const std::function<void(Batch)>& visit, bool minus_one) const {
  if (emitters_.has_screens()) check_random_cost(plan(false));
  std::vector<Index> starts{0};
  for (const ModeFamily& family : layout_.families) starts.push_back(starts.back() + family.size());
  const bool graded = layout_.has_one_family() && has_graded_coefficients();
  Vector light = Vector::Zero(starts.back());
  for (const Cluster& cluster : layout_.clusters) {
    const Index first_member = starts[cluster.first_family],
                members = starts[cluster.first_family + cluster.families] - first_member,
                parts = 1 + emitters_.parameters();
    const auto length =
        static_cast<size_t>(std::clamp<Index>(batch_coefficients / (members * parts), 1, batch_length));
    const bool by_bessel = by_bessel_functions(cluster);
    for (size_t first = 0; first < cluster.emitters.size(); first += length) {
      stop_if_cancelled();
      const auto chosen =
          std::span(cluster.emitters).subspan(first, std::min(length, cluster.emitters.size() - first));
      const Emitters some = emitters_.subset(chosen);
      ModalField field = expanded(some, layout_.families[cluster.first_family], by_bessel, minus_one);
      field.table.conservativeResize(Eigen::NoChange, members);
      for (size_t i = cluster.first_family + 1; i < cluster.first_family + cluster.families; ++i)
        field.table.middleCols(starts[i] - first_member, layout_.families[i].size()) =
            expanded(some, layout_.families[i], by_bessel, minus_one).table;
      if (graded) light += field.part(0).colwise().squaredNorm().transpose();
      visit({chosen, first_member, std::move(field)});
    }
  }
  if (!graded) return Vector::Constant(light.size(), dark_level());
  // An amplitude is a sum over its own order and the higher ones.
  double above = 0;
  for (int order = own_order(); order >= 0; --order) {
    auto own = light.segment(mode_count(order - 1), order + 1);
    above += own.sum();
    own.setConstant(square(amplitude_roundings * epsilon * coefficient_gain(aperture_)) * above);
  }
  return light;
}

// Each colour's screens are made once, and sampled for each family.
Plan StateFactor::plan_screens() const {
  Plan plan;
  std::vector<const Screens*> sets;
  for (const Screen& screen : emitters_.screens) {
    if (std::ranges::count(sets, screen.set.get()) > 0) continue;
    sets.push_back(screen.set.get());
    plan += screen.set->plan();
    for (const ModeFamily& family : layout_.families)
      plan += screen.set->plan_values(2.2 * as_double(family.size()));
  }
  return plan;
}

Plan StateFactor::plan(bool in_basis) const {
  const double rows = 1 + as_double(emitters_.parameters()), size = as_double(layout_.size());
  Plan plan;
  for (const Cluster& cluster : layout_.clusters) {
    const ModeFamily& family = layout_.families[cluster.first_family];
    const double members = as_double(family.size()) * as_double(cluster.families),
                 columns = rows * as_double(cluster.emitters.size()),
                 batch =
                     std::min({columns, rows * batch_length, std::max(rows, batch_coefficients / members)});
    // A transform takes four samples for each coefficient, and sums them along rings and then along radii.
    plan += by_bessel_functions(cluster)
                ? Plan{{6 * columns * members}, 6 * batch * size}
                : Plan{{60 * columns * members, 16 * columns * members * family.order},
                       batch * (24 * members + 4 * size) + 8 * members * (family.order + 40)};
  }
  if (emitters_.has_screens()) plan += plan_screens();
  if (in_basis)
    plan += FieldBasis::plan(aperture_, emitters_.aberration, layout_.families,
                             2 * rows * as_double(emitters_.size()));
  return plan;
}

ModalField StateFactor::amplitudes(Batch batch) const {
  return {batch.coefficients.nodes,
          basis().amplitudes(std::move(batch.coefficients.table), batch.first_member)};
}

ModalField StateFactor::all_amplitudes(bool minus_one) const {
  const Index parts = 1 + emitters_.parameters();
  ModalField all{emitters_.size(), ComplexMatrix(parts * emitters_.size(), basis().size())};
  for_each_batch(
      [&](Batch batch) {
        const std::span<const Index> rows = batch.emitters;
        const ModalField own = amplitudes(std::move(batch));
        for (Index part = 0; part < parts; ++part) all.part(part)(rows, Eigen::all) = own.part(part);
      },
      minus_one);
  return all;
}

bool has_distant_parts(const Observation& observation) {
  // In λ/R. Within this radius, one family is of a quick order.
  constexpr double compact_radius = 4;
  const Source& source = observation.source;
  const Traits traits = source.shape.traits();
  if (!(traits.scene || traits.nodes > 1) ||
      source.max_radius() * observation.aperture.edge() < compact_radius)
    return false;
  SourceQuadrature nodes = source.quadrature(observation.tolerance);
  nodes.unfold(both_mirrors);
  return is_scattered(observation.aperture, {std::move(nodes), observation.wavefront()},
                      observation.tolerance);
}

}  // namespace subray
