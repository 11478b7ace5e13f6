// With D = ∂P and the counts' covariance C, the CFI is F = Dᵀ C⁻¹ D. In the task's units a point's score is
// tr W F⁻¹, whose derivatives are -2 Y G by D and Y G Yᵀ by C, with Y = C⁻¹ D and G = F⁻¹ W F⁻¹. A Chernoff
// exponent is a maximum over s, so its derivatives are those at a fixed s. The chain rule does the rest.
#include "inference/design/score.hpp"

#include <Eigen/Cholesky>

#include "math/divergences.hpp"

namespace subray {
namespace {

// The remaining light is a difference, whose rounding must not pass for information.
constexpr double least_rest = 1e-13, least_light = 1e-20;

// Adds the light of each column, and its derivatives, to that row of (output, part).
void add_powers(ComplexView amplitudes, Index nodes, Matrix& powers) {
  for (Index k = 0; k < amplitudes.cols(); ++k) {
    const auto column = amplitudes.col(k);
    for (Index part = 0; part < powers.cols(); ++part)
      powers(k, part) +=
          (part > 0 ? 2 : 1) * column.head(nodes).dot(column.segment(part * nodes, nodes)).real();
  }
}

// The gradient by the amplitudes, from that by their powers.
ComplexMatrix through_powers(ComplexView amplitudes, Index nodes, const Matrix& by_powers) {
  ComplexMatrix gradient = ComplexMatrix::Zero(amplitudes.rows(), amplitudes.cols());
  for (Index k = 0; k < amplitudes.cols(); ++k) {
    for (Index part = 0; part < by_powers.cols(); ++part) {
      gradient.col(k).head(nodes) += 2 * by_powers(k, part) * amplitudes.col(k).segment(part * nodes, nodes);
      if (part > 0)
        gradient.col(k).segment(part * nodes, nodes) = 2 * by_powers(k, part) * amplitudes.col(k).head(nodes);
    }
  }
  return gradient;
}

class PointScore {
 public:
  // `sorted` is the task's table in the sorter's modes.
  PointScore(const DesignPoint& point, const ComplexMatrix& sorted, bool ideal)
      : point_(point), parts_(1 + point.qfi.rows()), outputs_(mixes() ? point.mixing.cols() : sorted.cols()) {
    const Index channels = point.background.cols();
    transfer_ =
        ideal ? Matrix::Identity(outputs_ + 1, outputs_ + 1 + point.transfer.cols() - point.transfer.rows())
              : point.transfer;
    counts_.assign(channels, Matrix::Zero(outputs_ + 1, parts_));
    if (bunches()) bunching_.assign(channels, Matrix::Zero(outputs_, outputs_));
    for (const LightBlock& block : point.blocks) {
      const auto own = sorted.middleRows(block.first, block.nodes * parts_);
      const ComplexMatrix& amplitudes =
          amplitudes_.emplace_back(mixes() ? complex_product(own, point.mixing) : ComplexMatrix(own));
      add_powers(amplitudes, block.nodes, counts_[block.channel]);
      counts_[block.channel].row(outputs_) += block.total.transpose();
      if (bunches())
        bunching_[block.channel] +=
            point.thermal.occupation * block.share * coherence(block, amplitudes).cwiseAbs2();
    }
    for (Index channel = 0; channel < channels; ++channel) {
      Matrix& counts = counts_[channel];
      counts.row(outputs_) -= counts.topRows(outputs_).colwise().sum();
      counts(outputs_, 0) = std::max(counts(outputs_, 0), 0.0) + least_rest;
      if (!ideal) counts = inner_product(transfer_, counts);
      counts.conservativeResize(transfer_.cols(), Eigen::NoChange);
      counts.col(0).array() += least_light;
      if (!ideal) counts.col(0) += point.background.col(channel);
    }
  }

  // Returns the point's part of the score, and writes its rows of the gradient by `sorted`.
  double evaluate(double softening, ComplexMatrix& gradient) const {
    std::vector<CountGradient> by_channel;
    const double score =
        point_.detects() ? detection_score(softening, by_channel) : estimate_score(softening, by_channel);
    for (size_t i = 0; i < amplitudes_.size(); ++i) {
      const LightBlock& block = point_.blocks[i];
      gradient.middleRows(block.first, block.nodes * parts_) =
          block_gradient(block, amplitudes_[i], by_channel[block.channel]);
    }
    return score;
  }

 private:
  // By one channel's counts, and by its bunching.
  struct CountGradient {
    Matrix counts, bunching = {};
  };

  double estimate_score(double softening, std::vector<CountGradient>& by_channel) const {
    const Index parameters = parts_ - 1, estimated = point_.weights.size(),
                unknowns = parameters + (point_.has_unknown_background ? 1 : 0);
    Matrix information = Matrix::Zero(unknowns, unknowns);
    information.topLeftCorner(parameters, parameters) = softening * point_.qfi;
    // The nuisances need not be independent of each other.
    information.diagonal().segment(estimated, parameters - estimated).array() += softening;
    std::vector<Matrix> weighted;
    for (size_t channel = 0; channel < counts_.size(); ++channel) {
      Matrix changes = Matrix::Ones(counts_[channel].rows(), unknowns);
      changes.leftCols(parameters) = counts_[channel].rightCols(parameters);
      information +=
          changes.transpose().lazyProduct(weighted.emplace_back(over_covariance(channel, changes)));
    }
    const Matrix bounds = information.llt().solve(Matrix::Identity(unknowns, estimated));
    const Matrix by_information =
        Matrix(bounds * point_.weights.asDiagonal()).lazyProduct(bounds.transpose());
    for (const Matrix& own : weighted) {
      const Matrix pulled = own.lazyProduct(by_information);
      CountGradient& by = by_channel.emplace_back(CountGradient{Matrix(own.rows(), parts_)});
      by.counts << pulled.cwiseProduct(own).rowwise().sum(), -2 * pulled.leftCols(parameters);
      if (bunches())
        by.bunching = outer_product(product(transfer_.topRows(outputs_), pulled),
                                    product(transfer_.topRows(outputs_), own));
    }
    return point_.weights.dot(bounds.diagonal());
  }

  double detection_score(double softening, std::vector<CountGradient>& by_channel) const {
    const size_t channels = counts_.size() / 2;
    Divergences comparison;
    double total = 0;
    for (size_t channel = 0; channel < channels; ++channel) {
      const Matrix &p = counts_[channel], &q = counts_[channels + channel];
      for (Index k = 0; k < p.size(); ++k) comparison.add(1, p(k), q(k), p(k) - q(k));
      total += p.sum();
    }
    const double s = comparison.chernoff_power(), exponent = comparison.chernoff(point_.is_multinomial),
                 softened = exponent + softening * point_.quantum_chernoff,
                 score = point_.weights[0] * point_.quantum_chernoff / softened,
                 by_sum = -score / softened * (point_.is_multinomial ? std::exp(exponent / total) : 1);
    for (size_t channel = 0; channel < 2 * channels; ++channel) {
      const double power = channel < channels ? s : 1 - s;
      const Array ratios = counts_[(channel + channels) % (2 * channels)].array() / counts_[channel].array();
      by_channel.push_back({-by_sum * power * ((1 - power) * ratios.log()).expm1()});
    }
    return score;
  }

  bool mixes() const { return point_.mixing.size() > 0; }
  bool bunches() const { return point_.thermal.occupation > 0; }

  ComplexMatrix coherence(const LightBlock& block, const ComplexMatrix& amplitudes) const {
    const ComplexMatrix sky = mixes() ? complex_inner_product(point_.mixing, point_.mixing)
                                      : ComplexMatrix::Identity(outputs_, outputs_);
    return complex_inner_product(amplitudes.topRows(block.nodes), amplitudes.topRows(block.nodes)) /
               block.share +
           point_.thermal.sky * sky;
  }

  // Y
  Matrix over_covariance(size_t channel, const Matrix& changes) const {
    const Matrix& counts = counts_[channel];
    if (!bunches()) return counts.col(0).cwiseInverse().asDiagonal() * changes;
    Matrix covariance =
        inner_product(transfer_.topRows(outputs_), product(bunching_[channel], transfer_.topRows(outputs_)));
    covariance.diagonal() += counts.col(0);
    return covariance.llt().solve(changes);
  }

  ComplexMatrix block_gradient(const LightBlock& block, const ComplexMatrix& amplitudes,
                               const CountGradient& by) const {
    Matrix by_powers = transfer_.lazyProduct(by.counts);
    by_powers.topRows(outputs_).rowwise() -= by_powers.row(outputs_).eval();
    ComplexMatrix gradient = through_powers(amplitudes, block.nodes, by_powers);
    if (bunches()) {
      const ComplexMatrix by_coherence =
          4 * point_.thermal.occupation * by.bunching.cwiseProduct(coherence(block, amplitudes));
      gradient.topRows(block.nodes) += complex_product(amplitudes.topRows(block.nodes), by_coherence);
    }
    return mixes() ? complex_outer_product(gradient, point_.mixing) : gradient;
  }

  const DesignPoint& point_;
  Index parts_, outputs_;
  Matrix transfer_;
  std::vector<ComplexMatrix> amplitudes_;  // of each block, in the outputs
  std::vector<Matrix> counts_, bunching_;  // of each channel: (detector, part), and between the outputs
};

// R⁻¹, for columns = Q R. Empty if they are dependent.
ComplexMatrix inverse_triangle(const ComplexMatrix& columns) {
  const Eigen::LLT<ComplexMatrix> factor(complex_inner_product(columns, columns));
  if (factor.info() != Eigen::Success) return {};
  return factor.matrixU().solve(ComplexMatrix::Identity(columns.cols(), columns.cols()));
}

}  // namespace

ComplexMatrix orthonormalised(const ComplexMatrix& columns) {
  ComplexMatrix modes = columns;
  for (Index k = 0; k < modes.cols(); ++k) {
    for (int pass = 0; pass < 2; ++pass) {
      for (Index j = 0; j < k; ++j) modes.col(k) -= modes.col(j).dot(modes.col(k)) * modes.col(j);
      modes.col(k).normalize();
    }
  }
  return modes;
}

SmoothScore smooth_score(const DesignTask& task, const ComplexMatrix& columns, double softening) {
  const ComplexMatrix inverse = inverse_triangle(columns);
  if (inverse.size() == 0) return {infinity, ComplexMatrix::Zero(columns.rows(), columns.cols())};
  const auto table = task.table.leftCols(columns.rows());
  const ComplexMatrix modes = complex_product(columns, inverse), sorted = complex_product(table, modes);
  ComplexMatrix by_sorted(sorted.rows(), sorted.cols());
  double value = 0;
  for (const DesignPoint& point : task.points)
    value += PointScore(point, sorted, task.ideal).evaluate(softening, by_sorted);

  // Through Gram-Schmidt, which takes away what a column gains of itself and of those before it.
  const ComplexMatrix by_modes = complex_inner_product(table, by_sorted);
  ComplexMatrix within = complex_inner_product(modes, by_modes);
  for (Index k = 0; k < within.cols(); ++k) {
    within(k, k) = within(k, k).real();
    for (Index j = 0; j < k; ++j) within(k, j) = std::conj(within(j, k));
  }
  return {value, complex_outer_product(by_modes - complex_product(modes, within), inverse)};
}

}  // namespace subray
