#include "state/solvers/outline/outline_density.hpp"

#include <algorithm>

#include "base/numbers.hpp"
#include "base/simd.hpp"

namespace subray {
namespace {

// The diagonal of ρ.
SUBRAY_VECTORISED void mode_lights(const std::vector<Mode>& modes, const Matrix& tails, const Matrix& angular,
                                   double* out) {
  const Index nodes = tails.rows();
  for (const Mode& mode : modes) {
    const double *tail = &tails(0, mode.order), *factor = &angular(0, mode.column);
    Pack sum = {};
    Index k = 0;
    for (; k + pack_size <= nodes; k += pack_size)
      sum += load(tail + k) * load(factor + k) * load(factor + k);
    for (; k < nodes; ++k) sum[0] += tail[k] * factor[k] * factor[k];
    *out++ = total(sum);
  }
}

}  // namespace

OutlineDensity::OutlineDensity(const Outline& outline, Basis basis, double floor, bool half_turn,
                               const PupilMap* map)
    : mirrors_(outline.mirrors),
      points_(outline.x, outline.y),
      weight_(2 * outline.swept() / outline.swept().sum()),
      basis_(std::move(basis)),
      angular_(basis_.angular(points_)),
      light_(std::ssize(basis_.modes())) {
  const Matrix bessel = bessel_for_tails(points_.radius, basis_.max_order());
  radial_ = clear_radial(bessel, basis_.max_order());
  tails_ = weight_.matrix().asDiagonal() * radial_integrals(bessel, basis_.max_order());
  mode_lights(basis_.modes(), tails_, angular_, light_.data());

  min_light_ = floor * light_.maxCoeff();
  for (BlockModes& block : blocks_) block.modes.reserve(light_.size() / (mirrors_ == both_mirrors ? 3 : 1));
  std::vector<char> mapped(map != nullptr ? light_.size() : 0);
  for (size_t i = 0; map != nullptr && i < map->groups.size(); ++i) {
    for (const Index mode : map->groups[i].modes) mapped[mode] = 1;
  }
  for (const bool bright : {true, false}) {
    for (Index j = 0; j < light_.size(); ++j) {
      if ((light_[j] > min_light_) != bright || (map != nullptr && mapped[j] == 0)) continue;
      BlockModes& block = blocks_[half_turn ? order(j) % 2 : basis_.modes()[j].parity & mirrors_];
      block.modes.push_back(j);
      block.lit += bright ? 1 : 0;
    }
  }
}

}  // namespace subray
