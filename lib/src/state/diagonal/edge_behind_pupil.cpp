#include "state/diagonal/edge_behind_pupil.hpp"

#include "linalg/symmetric.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/pupil_map.hpp"
#include "scene/outline.hpp"
#include "state/solvers/outline/density_rows.hpp"

namespace subray {
namespace {

struct EdgeLight {
  Probabilities light;  // with Σ W (B M)² for ∂P
  Vector bound;         // what P would be if nothing cancelled
};

// Adds what some of a group's modes give all of them. `map` has their rows of the group's map.
void add_group(const OutlineDensity& density, const Matrix& velocities, const std::vector<Index>& from,
               const std::vector<Index>& to, MatrixView map, EdgeLight& sums) {
  const DensityRows rows(density, from);
  const Index count = map.rows(), nodes = density.nodes();
  Matrix clear(count + nodes, count);
  rows.elements(0, 0, clear.topRows(count));
  clear.bottomRows(nodes) = rows.edge();
  const Vector amplitudes = clear.diagonal().cwiseAbs().cwiseSqrt();
  const Matrix mapped =
      product(clear, map.leftCols(std::ranges::lower_bound(to, sums.light.outcomes()) - to.begin()));
  for (Index k = 0; k < mapped.cols(); ++k) {
    auto own = sums.light.table.col(to[k]);
    own[0] += mapped.col(k).head(count).dot(map.col(k));
    for (Index mu = 0; mu < velocities.cols(); ++mu)
      own[1 + mu] += velocities.col(mu).dot(mapped.col(k).tail(nodes).cwiseAbs2());
    sums.bound[to[k]] += square(map.col(k).cwiseAbs().dot(amplitudes));
  }
}

EdgeLight edge_light(const OutlineDensity& density, const Matrix& velocities, const PupilMap& map,
                     Index modes) {
  EdgeLight sums{Probabilities(velocities.cols(), modes), Vector::Zero(modes)};
  for (const ModeGroup& group : map.groups) {
    if (group.modes[0] >= modes) continue;
    const auto odd = [&](Index mode) { return density.order(mode) % 2 == 1; };
    if (std::ranges::all_of(group.modes, odd) || std::ranges::none_of(group.modes, odd)) {
      add_group(density, velocities, group.modes, group.modes, group.matrix(), sums);
      continue;
    }
    // The real and the imaginary part.
    for (const bool part : {false, true}) {
      std::vector<Index> rows, from;
      for (Index k = 0; k < std::ssize(group.modes); ++k) {
        if (odd(group.modes[k]) != part) continue;
        rows.push_back(k);
        from.push_back(group.modes[k]);
      }
      add_group(density, velocities, from, group.modes,
                (*group.map)(rows, Eigen::seqN(0, group.modes.size())), sums);
    }
  }
  return sums;
}

}  // namespace

std::optional<int> edge_map_order(const ModeRequest& request, double reach) {
  const Observation& observation = request.observation;
  const int order =
      std::max(request.orders_for(reach).first + 2, mapped_order(reach, 200 * request.accuracy));
  // For a few modes, the general route needs a map only of the source's own order.
  const bool is_far = !observation.aperture.symmetry().round &&
                      request.coverage != ModeCoverage::every_mode &&
                      observation.placement.offset() > observation.source.max_radius();
  return !is_far && map_pays(observation.aperture, order, observation.placement.offset() < 1 ? order : 0)
             ? std::optional(order)
             : std::nullopt;
}

std::optional<Probabilities> probabilities_behind_pupil(Outline outline, const ModeRequest& request) {
  const Aperture& aperture = request.observation.aperture;
  const double tolerance = request.observation.tolerance;
  magnify(outline, aperture.enclosing_radius());
  const double reach = std::sqrt((outline.x.square() + outline.y.square()).maxCoeff());
  const int lit = request.orders_for(reach).first, max_order = edge_map_order(request, reach).value_or(0);
  if (max_order == 0) return std::nullopt;
  const std::shared_ptr<const PupilMap> map = pupil_map(aperture, max_order);

  const double area = outline.swept().sum() / 2;
  Matrix velocities(outline.x.size(), std::ssize(outline.velocities));
  for (Index mu = 0; mu < velocities.cols(); ++mu) velocities.col(mu) = outline.velocities[mu].outward / area;
  auto [light, bound] = edge_light(OutlineDensity(outline, Basis::zernike(max_order), 0), velocities,
                                   map->trimmed(lit + 2, reach, 100 * request.accuracy), mode_count(lit));
  const Index parameters = light.parameters;
  light.table.bottomRows(parameters) -= velocities.colwise().sum().transpose() * light.table.row(0);

  // A mode that is not known to the tolerance may hold only a negligible part of the information. The light
  // of order p changes at about p times the rate at which the edge sweeps the area.
  const Vector blur = aperture.symmetry().round ? Vector::Zero(light.outcomes())
                                                : mode_errors(map->diagonal(light.outcomes()));
  const Array rates = max_order * velocities.cwiseAbs().colwise().sum().transpose().array();
  Array information = Array::Zero(parameters), doubtful = information;
  for (Index j = 0; j < light.outcomes(); ++j) {
    const double own = light.table(0, j), error = 8 * epsilon * bound[j] + blur[j] * std::abs(own);
    const auto changes = light.table.col(j).tail(parameters).array();
    if (own > 4 * error) information += changes.square() / own;
    if (error < own * tolerance / 4) continue;
    if (j < mode_count(request.wanted_order)) return std::nullopt;
    if (own > 4 * error) {
      doubtful += (changes / own).square() * error;
    } else {
      doubtful += 5 * error * rates.square();
      light.table.col(j).setZero();
    }
  }
  if (!(doubtful <= information * tolerance / 4000).all()) return std::nullopt;
  return std::move(light);
}

}  // namespace subray
