#include "fisher/sorter.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"

namespace subray {
namespace {

// What typing a matrix in decimals can leave of an exact sum.
constexpr double sum_slack = 1e-12;

// The others' light is summed from both ends: a total less one's own would lose the faint modes in the bright
// one.
void spread_evenly(MatrixSpan modes, double share) {
  const Index count = modes.cols();
  Matrix others = Matrix::Zero(modes.rows(), count);
  Vector after = Vector::Zero(modes.rows());
  for (Index k = 1; k < count; ++k) others.col(k) = others.col(k - 1) + modes.col(k - 1);
  for (Index k = count - 1; k >= 0; after += modes.col(k--)) others.col(k) += after;
  modes = (1 - share) * modes + share / static_cast<double>(count - 1) * others;
}

}  // namespace

void check_crosstalk(const Matrix& matrix, std::string_view name) {
  for (Index mode = 0; mode < matrix.cols(); ++mode) {
    for (Index detector = 0; detector < matrix.rows(); ++detector) {
      const double share = matrix(detector, mode);
      if (share >= 0 && share < infinity) continue;
      throw InputError(
          fmt::format("{}: row {}, column {} of the matrix is {} ({}); a share of the light is from 0 to 1",
                      name, detector + 1, mode + 1, share < 0 ? "negative" : "not a finite number", share));
    }
  }
  for (Index mode = 0; mode < matrix.cols(); ++mode) {
    if (matrix.col(mode).sum() <= 1 + sum_slack) continue;
    const char* guess =
        (matrix.rowwise().sum().array() < 1.001).all() && matrix.col(mode).sum() > 1.001
            ? "; if the rows are the modes, transpose it"
        : matrix.maxCoeff() > 2
            ? "; write percentages with their sign, as in 95%, and divide counts by their mode's total"
            : "";
    throw InputError(
        fmt::format("{}: column {} of the matrix sums to {:.12g}, so it creates light; a mode's shares (its "
                    "column) sum to at most 1{}",
                    name, mode + 1, matrix.col(mode).sum(), guess));
  }
}

Sorter::Sorter(Index modes, const MeasurementInput& input) : remainder_(input.remainder) {
  const Matrix& measured = input.crosstalk;
  if (measured.size() == 0) return;
  if (measured.rows() != modes || measured.cols() != modes) {
    throw InputError(
        fmt::format("the crosstalk matrix has the wrong size: it is {} x {}, but {} modes need {} x {}",
                    measured.rows(), measured.cols(), modes, modes, modes));
  }
  const Array lost = 1 - measured.colwise().sum().transpose().array();
  transfer_.setIdentity(modes + 1, modes + 1);
  transfer_.topLeftCorner(modes, modes) = measured;
  transfer_.row(modes).head(modes) = (lost > sum_slack).select(lost, 0).transpose();
}

Light Sorter::outcomes(Scene& scene) const {
  Light light = sorted(scene);
  const Index modes = light.outcomes() - 1;
  if (transfer_.size() > 0) light.table = outer_product(light.table, transfer_);
  if (scene.detectors.crosstalk > 0 && modes > 1)
    spread_evenly(light.table.leftCols(modes), scene.detectors.crosstalk);
  if (!remainder_) light.table.conservativeResize(Eigen::NoChange, modes);
  light.table.row(0).array() += scene.detectors.background;
  return light;
}

}  // namespace subray
