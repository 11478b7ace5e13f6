#include "scene/source_mirrors.hpp"

#include <algorithm>

namespace subray {
namespace {

constexpr Index max_matched_nodes = 200;

bool are_images(const SourceQuadrature& nodes, Mirrors mirror, Index one, Index other) {
  const double along_x = mirror_sign(mirror_x, mirror), along_y = mirror_sign(mirror_y, mirror);
  return nodes.x[other] == along_x * nodes.x[one] && nodes.y[other] == along_y * nodes.y[one] &&
         nodes.weight[other] == nodes.weight[one] &&
         std::ranges::all_of(nodes.derivatives, [&](const NodeDerivative& change) {
           const double sign = mirror_sign(change.parity, mirror);
           return change.log_derivative[other] == sign * change.log_derivative[one] &&
                  change.vx[other] == sign * along_x * change.vx[one] &&
                  change.vy[other] == sign * along_y * change.vy[one];
         });
}

bool has_mirror(const SourceQuadrature& nodes, Mirrors mirror) {
  std::vector<bool> matched(nodes.size());
  for (Index one = 0; one < nodes.size(); ++one) {
    if (matched[one]) continue;
    Index other = one;
    while (other < nodes.size() && (matched[other] || !are_images(nodes, mirror, one, other))) ++other;
    if (other == nodes.size()) return false;
    matched[other] = true;
  }
  return true;
}

}  // namespace

Mirrors all_mirrors(const SourceQuadrature& quadrature) {
  Mirrors mirrors = quadrature.mirrors;
  if (quadrature.size() > max_matched_nodes || quadrature.z.size() > 0) return mirrors;
  for (const Mirrors mirror : {mirror_x, mirror_y}) {
    if ((mirrors & mirror) == 0 && has_mirror(quadrature, mirror)) mirrors |= mirror;
  }
  return mirrors;
}

}  // namespace subray
