#include "state/solvers/outline/transition_modes.hpp"

#include "linalg/symmetric.hpp"
#include "pupil/modes/noll.hpp"
#include "state/solvers/outline/density_rows.hpp"

namespace subray {
namespace {

// Between the radial orders p, for any m up to them: ρ of a disk, scaled so that its plateau is 1.
Matrix disk_shares(double radius, int max_order) {
  const Matrix bessel = bessel_for_tails(Array::Constant(1, radius), max_order);
  const Matrix radial = clear_radial(bessel, max_order), tails = radial_integrals(bessel, max_order);
  Matrix shares(max_order + 1, max_order + 1);
  for (int p = 0; p <= max_order; ++p) {
    for (int q = 0; q <= max_order; ++q) {
      shares(p, q) = p == q ? tails(0, p)
                            : radius * (radial(1, p) * radial(0, q) - radial(0, p) * radial(1, q)) /
                                  (square(p + 1) - square(q + 1));
    }
  }
  return 2 * square(pi * radius) * shares;
}

// The Zernike modes of one angular factor, and where they and their mixtures begin in a block.
struct TransitionGroup {
  const Matrix* kept;
  Index from, to;
};

}  // namespace

// The edge strays from its nodes by less than the margins.
BoundingDisks::BoundingDisks(const Outline& outline) {
  const Array squares = outline.x.square() + outline.y.square();
  const bool holds_axis = std::abs((outline.swept() / squares).sum() - two_pi) < 1;
  inner = holds_axis ? std::max(0.0, std::sqrt(squares.minCoeff()) - 0.1) : 0;
  outer = std::sqrt(squares.maxCoeff()) + 0.1;
}

TransitionModes::TransitionModes(const BoundingDisks& disks, int max_order, double level) {
  const Matrix both = disk_shares(disks.inner, max_order) + disk_shares(disks.outer, max_order);
  for (int m = 0; m <= max_order; ++m) {
    const auto orders = Eigen::seq(m, max_order, 2);
    const Eigensystem system = eigensystem(both(orders, orders));
    const Index dark = (system.values.array() < level).count(),
                full = (system.values.array() > 2 - level).count();
    kept_.emplace_back(system.vectors.middleCols(dark, system.values.size() - dark - full));
    filled_ += (m > 0 ? 2 : 1) * full;
  }
}

EdgeFactor TransitionModes::factor(const OutlineDensity& density, Mirrors parity) const {
  std::vector<Index> modes;
  std::vector<TransitionGroup> groups;
  Index count = 0;
  for (int m = 0; m < std::ssize(kept_); ++m) {
    for (int sine = 0; sine <= std::min(m, 1) && kept_[m].cols() > 0; ++sine) {
      if ((zernike_parity(m, sine == 1) & density.mirrors()) != parity) continue;
      groups.push_back({&kept_[m], std::ssize(modes), count});
      for (int p = m; p < std::ssize(kept_); p += 2) modes.push_back(noll_index(p, m, sine == 1));
      count += kept_[m].cols();
    }
  }
  const DensityRows rows(density, modes);
  Matrix lower(count, count), edge(count, density.nodes());
  for (auto right = groups.begin(); right != groups.end(); ++right) {
    const Matrix& kept = *right->kept;
    Matrix elements(std::ssize(modes) - right->from, kept.rows());
    rows.elements(right->from, right->from, elements);
    const Matrix half = product(elements, kept);
    for (auto left = right; left != groups.end(); ++left) {
      multiply(*left->kept, Side::transposed, half.middleRows(left->from - right->from, left->kept->rows()),
               Side::plain, lower.block(left->to, right->to, left->kept->cols(), kept.cols()));
    }
    multiply(kept, Side::transposed, rows.edge().middleCols(right->from, kept.rows()), Side::transposed,
             edge.middleRows(right->to, kept.cols()));
  }
  const Pivots pivots = pivoted_cholesky(lower, density.min_light());
  lower.conservativeResize(Eigen::NoChange, pivots.rank);
  lower.triangularView<Eigen::StrictlyUpper>().setZero();
  return {{}, std::move(lower), edge(pivots.rows, Eigen::seqN(0, edge.cols()))};
}

}  // namespace subray
