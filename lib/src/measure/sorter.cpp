#include "measure/sorter.hpp"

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

// In the order of the outputs.
Matrix arranged(const CrosstalkFile& file, const SorterOutputs& outputs) {
  return outputs.family == SorterOutputs::named
             ? file.arranged(outputs.names)
             : file.arranged(outputs.numbers, outputs.family == SorterOutputs::mode_file);
}

}  // namespace

std::optional<CrosstalkFile> read_crosstalk(const Settings& settings) {
  const Setting* given = settings.file(crosstalk_key);
  if (given == nullptr) return std::nullopt;
  return given->blame([&, name = given->text()] {
    CrosstalkFile file(settings.context().inputs.bytes(name), name);
    check_crosstalk(file.matrix(), name);
    return file;
  });
}

Sorter::Sorter(SorterOutputs outputs, const Settings& settings)
    : outputs_(std::move(outputs)),
      counts_all_(settings.flag(remainder_key)),
      remainder_(counts_all_ && !outputs_.complete) {
  const std::optional<CrosstalkFile> file = read_crosstalk(settings);
  if (!file) return;
  const Index modes = std::ssize(outputs_.numbers);
  const Matrix measured = arranged(*file, outputs_);
  settings.take_notes(*settings.find(crosstalk_key),
                      {.corrected = file->notes().corrected || measured != file->matrix()});
  if (measured.rows() != modes || measured.cols() != modes) {
    throw InputError(
        fmt::format("the crosstalk matrix has the wrong size: it is {} x {}, but {} modes need {} x {}",
                    measured.rows(), measured.cols(), modes, modes, modes));
  }
  const Array lost = 1 - measured.colwise().sum().transpose().array();
  transfer_.setIdentity(modes + 1, modes + 1);
  transfer_.topLeftCorner(modes, modes) = measured;
  transfer_.row(modes).head(modes) = (lost > sum_slack).select(lost, 0).transpose();
  remainder_ = remainder_ || (counts_all_ && (lost > sum_slack).any());
}

Probabilities Sorter::outcomes(IncidentLight& incident) const {
  Probabilities light = sorted(incident);
  const Index modes = light.outcomes() - 1;
  if (transfer_.size() > 0) light.table = outer_product(light.table, transfer_);
  if (incident.source.point[crosstalk_key] > 0 && modes > 1)
    spread_evenly(light.table.leftCols(modes), incident.source.point[crosstalk_key]);
  if (!remainder_) light.table.conservativeResize(Eigen::NoChange, modes);
  light.table.row(0).array() += incident.source.point[background_key];
  return light;
}

}  // namespace subray
