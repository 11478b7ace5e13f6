#include "state/solvers/outline/edge_factor.hpp"

#include <algorithm>
#include <numeric>

#include "base/simd.hpp"
#include "linalg/symmetric.hpp"
#include "state/solvers/outline/density_rows.hpp"

namespace subray {
namespace {

// A pivot may be this much smaller than the largest diagonal element, so that a panel takes many at once.
constexpr double pivot_share = 1.0 / 8;

SUBRAY_VECTORISED void subtract_squares(double* __restrict left, const double* __restrict column,
                                        Index count) {
  for (Index i = 0; i < count; ++i) left[i] -= column[i] * column[i];
}

// The rows are kept in the order of their pivots, so that each panel works on fewer of them.
class PanelCholesky {
 public:
  PanelCholesky(const OutlineDensity& density, const BlockModes& block, bool faint_rows)
      : density_(density),
        source_(density, block.modes),
        rows_(faint_rows ? std::ssize(block.modes) : block.lit),
        left_(rows_),
        factor_(rows_, 0) {
    for (Index i = 0; i < rows_; ++i) left_[i] = density.light(block.modes[i]);
  }

  EdgeFactor finish() {
    while (add_panel()) continue;
    factor_.conservativeResize(Eigen::NoChange, rank_);
    return {source_.modes(), std::move(factor_), source_.edge().transpose()};
  }

 private:
  // False if no diagonal element is above the floor.
  bool add_panel() {
    std::vector<Index> bright;
    for (Index i = rank_; i < rows_; ++i) {
      if (left_[i] > density_.least_pivot(source_.modes()[i])) bright.push_back(i);
    }
    if (bright.empty()) return false;
    const Index count = std::min(std::ssize(bright), std::clamp<Index>(rows_ / 8, 32, 128));
    double floor = density_.min_light();
    if (count < std::ssize(bright)) {
      std::nth_element(bright.begin(), bright.begin() + count, bright.end(), [&](Index one, Index other) {
        return std::pair(left_[one], other) > std::pair(left_[other], one);
      });
      floor = std::max(floor, pivot_share * left_[bright[count]]);
      bright.resize(count);
      std::ranges::sort(bright);
    }
    // A pivot may be half as large as it had to be as a candidate.
    for (const Index i : bright) floor = std::max(floor, density_.least_pivot(source_.modes()[i]) / 2);
    bring_forward(bright);

    Matrix corner(count, count);
    remainder(rank_, corner);
    corner.diagonal() = left_.segment(rank_, count);
    const Pivots pivots = pivoted_cholesky(corner, floor);
    bring_forward(swaps_for(pivots.rows));

    const Index width = pivots.rank, below = rows_ - rank_ - count;
    if (rank_ + width > factor_.cols())
      factor_.conservativeResize(Eigen::NoChange, std::min(rows_, 2 * rank_ + count));
    auto panel = factor_.middleCols(rank_, width);
    panel.topRows(rank_).setZero();
    panel.middleRows(rank_, count) = corner.leftCols(width).triangularView<Eigen::Lower>();
    remainder(rank_ + count, panel.bottomRows(below));
    over_transposed_triangle(panel.bottomRows(below), corner.topLeftCorner(width, width));
    for (Index j = 0; j < width; ++j) subtract_squares(&left_[rank_], &panel(rank_, j), rows_ - rank_);
    rank_ += width;
    return true;
  }

  // The swaps that put the rows from rank_ on into this order.
  std::vector<Index> swaps_for(const std::vector<Index>& order) const {
    std::vector<Index> present(order.size()), swaps;
    std::iota(present.begin(), present.end(), 0);
    for (size_t i = 0; i < order.size(); ++i) {
      const auto found = std::ranges::find(present, order[i]);
      swaps.push_back(rank_ + (found - present.begin()));
      std::swap(*found, present[i]);
    }
    return swaps;
  }

  // Swaps row rank_ + i with rows[i], one after another.
  void bring_forward(const std::vector<Index>& rows) {
    const auto swap_in = [&](auto* values) {
      for (Index i = 0; i < std::ssize(rows); ++i) std::swap(values[rank_ + i], values[rows[i]]);
    };
    swap_in(left_.data());
    for (Index j = 0; j < rank_; ++j) swap_in(&factor_(0, j));
    for (Index i = 0; i < std::ssize(rows); ++i) source_.swap(rank_ + i, rows[i]);
  }

  // ρ - L Lᵀ, in the rows from `first` on and the columns from rank_ on.
  void remainder(Index first, const MatrixSpan& out) const {
    source_.elements(first, rank_, out);
    if (rank_ == 0) return;
    multiply(factor_.block(first, 0, out.rows(), rank_), Side::plain,
             factor_.block(rank_, 0, out.cols(), rank_), Side::transposed, out, -1, 1);
  }

  const OutlineDensity& density_;
  DensityRows source_;
  Index rows_, rank_ = 0;
  Array left_;  // the diagonal of ρ - L Lᵀ
  Matrix factor_;
};

}  // namespace

Matrix EdgeFactor::overlaps() const {
  constexpr Index band = 256;
  const Index rank = factor.cols();
  Matrix sum = Matrix::Zero(rank, rank);
  Index first = 0;
  for (; triangular && first + band < rank; first += band)
    add_gram(factor.block(first, 0, band, first + band), sum.topLeftCorner(first + band, first + band));
  add_gram(factor.bottomRows(factor.rows() - first), sum);
  return sum;
}

void EdgeFactor::apply(const PupilMap& map) {
  triangular = false;
  if (modes.empty()) return;
  std::vector<Index> row_of(std::ranges::max(modes) + 1, -1), rows;
  for (Index i = 0; i < std::ssize(modes); ++i) row_of[modes[i]] = i;
  std::vector<const ModeGroup*> groups;
  modes.clear();
  for (const ModeGroup& group : map.groups) {
    if (group.modes[0] >= std::ssize(row_of) || row_of[group.modes[0]] < 0) continue;
    groups.push_back(&group);
    for (const Index mode : group.modes) {
      modes.push_back(mode);
      rows.push_back(row_of[mode]);
    }
  }
  constexpr Index band = 128;
  for (Matrix* amplitudes : {&factor, &edge}) {
    for (Index first = 0; first < amplitudes->cols(); first += band) {
      auto part = amplitudes->middleCols(first, std::min(band, amplitudes->cols() - first));
      const Matrix clear = part(rows, Eigen::seqN(0, part.cols()));
      Index row = 0;
      for (const ModeGroup* group : groups) {
        const Index count = std::ssize(group->modes);
        multiply(group->matrix(), Side::transposed, clear.middleRows(row, count), Side::plain,
                 part.middleRows(row, count));
        row += count;
      }
    }
  }
}

EdgeFactor edge_factor(const OutlineDensity& density, Mirrors parity, bool faint_rows) {
  return PanelCholesky(density, density.blocks()[parity], faint_rows).finish();
}

}  // namespace subray
