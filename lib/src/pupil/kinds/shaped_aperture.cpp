#include "pupil/kinds/shaped_aperture.hpp"

#include "base/cancel.hpp"
#include "linalg/svd.hpp"
#include "pupil/modes/basis.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/zernike.hpp"

namespace subray {
namespace {

// The nodes on one side of a mirror, with their images' weights. A Gauss rule across a dark gap has a faint
// node in the middle, whose place is known to few digits, so the nodes near the mirror all stay as they are.
PupilRule one_side(PupilRule rule, Mirrors mirror, double radius) {
  const Array& across = mirror == mirror_x ? rule.u : rule.v;
  const double middle = 1e-6 * radius;
  std::vector<Index> kept;
  for (Index k = 0; k < across.size(); ++k) {
    if (across[k] > middle) rule.weights[k] *= 2;
    if (across[k] >= -middle) kept.push_back(k);
  }
  return {rule.u(kept), rule.v(kept), rule.weights(kept)};
}

// Halves the rule in each of these mirrors in which it is its own image, for integrands that are even. An
// even wave that is far too fast for the rule keeps its sum only if the nodes pair off.
PupilRule folded(PupilRule rule, Mirrors mirrors, double radius) {
  for (const Mirrors mirror : {mirror_x, mirror_y}) {
    if ((mirrors & mirror) == 0) continue;
    PupilRule half = one_side(rule, mirror, radius);
    const auto even_wave = [&](const PupilRule& nodes, double band) {
      const Array &across = mirror == mirror_x ? nodes.u : nodes.v,
                  &along = mirror == mirror_x ? nodes.v : nodes.u;
      return (nodes.weights * (band * across).cos() * (0.7 * band * along + 1).cos()).sum();
    };
    const auto change = [&](double band) { return std::abs(even_wave(half, band) - even_wave(rule, band)); };
    if (change(500 / radius) + change(811 / radius) <= 1e-13 * rule.weights.sum()) rule = std::move(half);
  }
  return rule;
}

}  // namespace

ShapedAperture::ShapedAperture(OpenArea area) : area_(std::move(area)), radius_(area_.max_radius()) {
  // Waves that are fast enough to tell any asymmetry that the modes would feel.
  const double band = 20 / radius_;
  const PupilRule light = area_.rule(2, band, 2);
  light_ = light.weights.sum();
  if (!(light_ > 1e-250)) throw InputError("no light passes the pupil");
  point_information_ =
      2 * square(two_pi) * (light.weights * (light.u.square() + light.v.square())).sum() / light_;
  for (int i = 1; i <= 12; ++i) {
    stop_if_cancelled();
    const Array along_u = band * i / 12 * std::cos(2.4 * i) * light.u,
                along_v = band * i / 12 * std::sin(2.4 * i) * light.v;
    const auto vanishes = [&](const Array& odd) {
      return std::abs((light.weights * odd).sum()) < 1e-13 * light_;
    };
    inversion_ = inversion_ && vanishes((along_u + along_v).sin());
    if (!vanishes(along_u.sin() * (along_v + 1).cos())) mirrors_ &= ~mirror_x;
    if (!vanishes(along_v.sin() * (along_u + 1).cos())) mirrors_ &= ~mirror_y;
  }
  open_area_ = area_.rule(0, 0, 0).weights.sum();
}

std::pair<double, double> ShapedAperture::widths() const {
  Box all = area_.openings.front().box();
  for (const Region& opening : area_.openings) {
    const Box& box = opening.box();
    all = {std::min(all.left, box.left), std::max(all.right, box.right), std::min(all.bottom, box.bottom),
           std::max(all.top, box.top)};
  }
  return {std::min(all.right - all.left, 2 * radius_), std::min(all.top - all.bottom, 2 * radius_)};
}

PupilRule ShapedAperture::rule(int degree, double band, int power) const {
  PupilRule rule = area_.rule(degree, band, power);
  rule.weights /= power == 2 ? light_ : std::sqrt(light_);
  return rule;
}

std::shared_ptr<const Matrix> ShapedAperture::zernike_map(int max_order) const {
  return remembered<Matrix>("zernike map", {static_cast<double>(max_order)},
                            [&] { return make_map(max_order); });
}

Matrix ShapedAperture::make_map(int max_order) const {
  const PupilRule nodes = folded(rule(2 * max_order, 0, 2), mirrors_, radius_);
  // Modes that a symmetry tells apart stay apart.
  std::vector<std::vector<Index>> blocks(both_mirrors + 1);
  const Basis basis = Basis::zernike(max_order);
  for (Index j = 0; j < mode_count(max_order); ++j) {
    const Mode& mode = basis.modes()[j];
    blocks[mirrors_ != 0 ? mode.parity & mirrors_ : inversion_ ? mode.order % 2 : 0].push_back(j);
  }
  std::erase_if(blocks, [](const std::vector<Index>& block) { return block.empty(); });
  std::vector<StreamingSvd> factors;
  factors.reserve(blocks.size());
  for (const std::vector<Index>& block : blocks)
    factors.emplace_back(std::max(nodes.u.size(), std::ssize(block) + 1), std::ssize(block), 0);
  constexpr Index batch = 256;
  for (Index first = 0; first < nodes.u.size(); first += batch) {
    stop_if_cancelled();
    const Index count = std::min(batch, nodes.u.size() - first);
    const Matrix samples = nodes.weights.segment(first, count).sqrt().matrix().asDiagonal() *
                           zernike_table(max_order, nodes.u.segment(first, count) / radius_,
                                         nodes.v.segment(first, count) / radius_);
    for (size_t i = 0; i < blocks.size(); ++i)
      factors[i].next_rows(count) = samples(Eigen::seqN(0, count), blocks[i]);
  }
  Matrix map = Matrix::Zero(mode_count(max_order), mode_count(max_order));
  for (size_t i = 0; i < blocks.size(); ++i) map(blocks[i], blocks[i]) = factors[i].triangle();
  for (Index j = 0; j < map.rows(); ++j) {
    if (map(j, j) < 0) map.row(j) *= -1;
  }
  return map;
}

}  // namespace subray
