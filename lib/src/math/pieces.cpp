#include "math/pieces.hpp"

#include <algorithm>

#include "base/numbers.hpp"

namespace subray {
namespace {

// The finer rule is kept, so the difference of the two is well above its error.
constexpr int coarse_nodes = 14, fine_nodes = 18;
constexpr size_t max_piece_panels = 400;

struct PiecePanel {
  double from, to;  // in τ
  int depth;
  Array magnitudes, errors;  // of the integrals, by group; the peak indicator is last
  bool settled = false;      // halving no longer helps
};

PiecePanel integrate_panel(const Integrands& integrands, double from, double to, int depth) {
  Matrix sums = Matrix::Zero(integrands.count(), 2);
  Vector values(integrands.count());
  for (const int count : {coarse_nodes, fine_nodes}) {
    const Rule rule = Panel{from, to, 2 * count - 1}.rule();
    for (Index k = 0; k < count; ++k) {
      integrands.sample(rule.nodes[k], values.data());
      sums.col(0) += (count == fine_nodes ? 1 : -1) * rule.weights[k] * values;
      if (count == fine_nodes) sums.col(1) += rule.weights[k] * values.cwiseAbs();
    }
  }
  const Matrix largest = largest_by_group(integrands, sums);
  return {from, to, depth, largest.col(1), largest.col(0)};
}

}  // namespace

std::pair<double, double> clustered_place(const std::vector<double>& breaks, double tau) {
  const size_t piece = std::min(static_cast<size_t>(tau), breaks.size() - 2);
  const double share = tau - static_cast<double>(piece), length = breaks[piece + 1] - breaks[piece];
  const double sine = std::sin(pi * share / 2), cosine = std::cos(pi * share / 2);
  return {share < 0.5 ? breaks[piece] + length * sine * sine : breaks[piece + 1] - length * cosine * cosine,
          pi * length * sine * cosine};
}

Partition resolve_pieces(const Integrands& integrands, size_t pieces) {
  const Index groups = integrands.groups;
  std::vector<PiecePanel> panels;
  for (size_t i = 0; i < pieces; ++i)
    panels.push_back(integrate_panel(integrands, static_cast<double>(i), static_cast<double>(i + 1), 0));

  Array scales, errors;
  for (bool again = true; again;) {
    scales = errors = Array::Zero(groups + 1);
    for (const PiecePanel& panel : panels) scales += panel.magnitudes, errors += panel.errors;
    scales += 1e-270;
    if (integrands.min_scales.size() > 0)
      scales.head(groups) = scales.head(groups).max(integrands.min_scales);
    const auto error_of = [&](const PiecePanel& panel) {
      return (panel.errors / scales).head(groups).maxCoeff();
    };
    again = false;
    for (size_t i = 0, count = panels.size(); i < count && panels.size() < max_piece_panels; ++i) {
      const PiecePanel parent = panels[i];
      const bool coarse =
          !parent.settled && error_of(parent) > std::max(integrands.accuracy / 8, 4 * epsilon);
      const bool hiding = parent.depth < deepest_peak_search && parent.errors[groups] > 1e-6 * scales[groups];
      if (parent.depth >= integrands.deepest || !(coarse || hiding)) continue;
      const double middle = (parent.from + parent.to) / 2;
      PiecePanel left = integrate_panel(integrands, parent.from, middle, parent.depth + 1),
                 right = integrate_panel(integrands, middle, parent.to, parent.depth + 1);
      again = true;
      // Next to a singular end, closer nodes only meet more rounding.
      const bool at_end = parent.from == std::floor(parent.from) || parent.to == std::floor(parent.to);
      const double gain = error_of(parent) / (error_of(left) + error_of(right));
      if (!hiding && error_of(parent) < 1e-10 && gain < (at_end ? 3 : 1)) {
        panels[i].settled = true;
        continue;
      }
      panels[i] = std::move(left);
      panels.push_back(std::move(right));
    }
  }

  std::ranges::sort(panels, {}, &PiecePanel::from);
  Partition partition{{}, scales.head(groups), errors.head(groups)};
  for (const PiecePanel& panel : panels) {
    const Panel& part = partition.panels.emplace_back(Panel{panel.from, panel.to, 2 * fine_nodes - 1});
    partition.jumps =
        partition.jumps || (panel.depth >= jump_depth &&
                            jump_within(integrands, part, std::floor(panel.from), std::ceil(panel.to)) >
                                2e-3 * panel.magnitudes[0] / (panel.to - panel.from) + 1e-5 * scales[0]);
  }
  return partition;
}

}  // namespace subray
