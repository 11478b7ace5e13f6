#include "linalg/svd.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "base/cancel.hpp"
#include "base/numbers.hpp"
#include "base/simd.hpp"
#include "linalg/checked_factorisation.hpp"
#include "linalg/lapack.hpp"

namespace subray {
namespace {

// Householder QR of the first `columns` columns with pivoting, applied to all `width` of them. Gives the
// rank. `floors` may hold a squared norm for each column, under which what is left of it becomes 0; the floor
// is then marked by a minus sign.
SUBRAY_VECTORISED Index pivoted_qr(double* a, Index rows, Index columns, Index width, Index* order,
                                   double* floors) {
  const Index steps = std::min(rows, columns);
  for (Index step = 0; step < steps; ++step) {
    const Index length = rows - step;
    Index best = step;
    double largest = 0;
    for (Index j = step; j < columns; ++j) {
      const double norm = dot(a + j * rows + step, a + j * rows + step, length);
      if (floors != nullptr && norm > 0 && norm < floors[order[j]]) {
        std::fill_n(a + j * rows + step, length, 0.0);
        floors[order[j]] *= -1;
      } else if (norm > largest) {
        largest = norm, best = j;
      }
    }
    if (largest < (floors != nullptr ? least_graded_square : 1e-140)) return step;
    if (best != step) std::swap_ranges(a + step * rows, a + (step + 1) * rows, a + best * rows);
    std::swap(order[step], order[best]);
    double* reflector = a + step * rows + step;
    const double head = -std::copysign(std::sqrt(largest), reflector[0]);
    reflector[0] -= head;
    const double scale = 1 / (head * reflector[0]);
    for (Index j = step + 1; j < width; ++j) {
      double* column = a + j * rows + step;
      add_scaled(column, scale * dot(reflector, column, length), reflector, length);
    }
    reflector[0] = head;
  }
  return steps;
}

// Rotates whole columns until their first `length` elements are orthogonal.
SUBRAY_VECTORISED bool orthogonalise(double* a, Index rows, Index length, Index columns, double* norms) {
  const double limit = square(epsilon) * static_cast<double>(length);
  for (int sweep = 0; sweep < 60; ++sweep) {
    bool settled = true;
    for (Index j = 0; j < columns; ++j) norms[j] = dot(a + j * rows, a + j * rows, length);
    for (Index i = 0; i < columns; ++i) {
      for (Index j = i + 1; j < columns; ++j) {
        double *left = a + i * rows, *right = a + j * rows;
        const double overlap = dot(left, right, length);
        // No product of two squared norms is formed, since that could underflow.
        if (overlap / norms[i] * overlap <= limit * norms[j]) continue;
        settled = false;
        const double unit = 1 / (norms[i] + norms[j]), half = unit * (norms[j] - norms[i]) / 2,
                     coupling = unit * overlap;
        const double tangent =
            coupling / (half + std::copysign(std::sqrt(square(half) + square(coupling)), half));
        const double cosine = 1 / std::sqrt(1 + square(tangent)), sine = cosine * tangent;
        for (Index k = 0; k < rows; ++k) {
          const double x = left[k], y = right[k];
          left[k] = cosine * x - sine * y;
          right[k] = sine * x + cosine * y;
        }
        norms[i] -= tangent * overlap;
        norms[j] += tangent * overlap;
      }
    }
    if (settled) return true;
  }
  return false;
}

Svd by_jacobi(Matrix& both, Index columns, double* floors = nullptr) {
  const Index width = both.cols();
  std::vector<Index> order(width);
  std::iota(order.begin(), order.end(), 0);
  const Index rank = pivoted_qr(both.data(), both.rows(), columns, width, order.data(), floors);
  Matrix turned = Matrix::Zero(width, rank);
  for (Index j = 0; j < width; ++j) {
    for (Index i = 0; i < std::min(rank, j + 1); ++i) turned(order[j], i) = both(i, j);
  }
  Vector values(rank);
  if (!orthogonalise(turned.data(), width, columns, rank, values.data())) {
    throw PointError("the Jacobi iteration did not converge");
  }
  values = values.cwiseSqrt();
  Matrix vectors = turned.topRows(columns) * values.cwiseInverse().asDiagonal();
  return {std::move(values), std::move(vectors), turned.bottomRows(width - columns)};
}

Svd by_lapack(Matrix& both, Index columns, bool keep_null_space) {
  const auto [left, values, right] = checked_factorisation(both.leftCols(columns), svd_drivers());
  const Index kept = (values.array() > 1e-70).count();
  return {values.head(kept), right.leftCols(kept),
          inner_product(both.rightCols(both.cols() - columns),
                        left.leftCols(keep_null_space ? left.cols() : kept)),
          false};
}

}  // namespace

StreamingSvd::StreamingSvd(Index rows, Index columns, Index companion_columns, bool keep_null_space)
    : columns_(columns),
      keep_null_space_(keep_null_space),
      pending_(rows <= columns ? rows : std::min(rows, pending_limit), columns + companion_columns) {}

MatrixSpan StreamingSvd::next_rows(Index count) {
  if (filled_ + count > pending_.rows()) compress();
  filled_ += count;
  return pending_.middleRows(filled_ - count, count);
}

void StreamingSvd::compress() {
  const Index rows = filled_, companions = pending_.cols() - columns_, panel = std::min<Index>(columns_, 32);
  filled_ = 0;
  if (columns_ == 0) return keep_null_rows(pending_.topRows(rows));
  if (reduced_.size() == 0) reduced_.setZero(columns_, pending_.cols());
  Matrix reflectors(panel, columns_), work(panel, pending_.cols());
  int info = 0;
  dtpqrt_(Int(rows), Int(columns_), Int(0), Int(panel), reduced_.data(), Int(columns_), pending_.data(),
          Int(pending_.rows()), reflectors.data(), Int(panel), work.data(), &info);
  check_lapack("dtpqrt", info);
  if (companions == 0) return;
  dtpmqrt_("L", "T", Int(rows), Int(companions), Int(columns_), Int(0), Int(panel), pending_.data(),
           Int(pending_.rows()), reflectors.data(), Int(panel), &reduced_(0, columns_), Int(columns_),
           &pending_(0, columns_), Int(pending_.rows()), work.data(), &info, 1, 1);
  check_lapack("dtpmqrt", info);
  keep_null_rows(pending_.topRightCorner(rows, companions));
}

void StreamingSvd::keep_null_rows(MatrixView companions) {
  if (keep_null_space_) null_companions_.emplace_back(companions.transpose());
}

GradedSvd graded_svd(Matrix matrix) {
  Vector floors = square(64 * epsilon) * matrix.colwise().squaredNorm().transpose();
  Svd factors = by_jacobi(matrix, matrix.cols(), floors.data());
  return {std::move(factors.values), std::move(factors.vectors),
          std::sqrt(std::max(0.0, -floors.minCoeff()))};
}

Svd StreamingSvd::finish() {
  if (reduced_.size() > 0 || (filled_ > columns_ && columns_ > jacobi_limit)) {
    compress();
    pending_ = std::move(reduced_);
  } else if (filled_ < pending_.rows()) {
    pending_.conservativeResize(filled_, Eigen::NoChange);
  }
  const bool small = std::min(pending_.rows(), columns_) <= jacobi_limit;
  Svd factors = small ? by_jacobi(pending_, columns_) : by_lapack(pending_, columns_, keep_null_space_);
  if (!keep_null_space_) return factors;
  // The QR leaves them under its triangle.
  if (small)
    keep_null_rows(
        pending_.bottomRightCorner(pending_.rows() - factors.values.size(), pending_.cols() - columns_));
  for (const Matrix& more : null_companions_) {
    factors.companions.conservativeResize(Eigen::NoChange, factors.companions.cols() + more.cols());
    factors.companions.rightCols(more.cols()) = more;
  }
  return factors;
}

void reduce_to_triangle(Matrix& matrix) {
  stop_if_cancelled();
  const Index rank = std::min(matrix.rows(), matrix.cols());
  Vector scales(rank), work(64 * matrix.cols());
  int info = 0;
  dgeqrf_(Int(matrix.rows()), Int(matrix.cols()), matrix.data(), stride(matrix.rows()), scales.data(),
          work.data(), Int(work.size()), &info);
  check_lapack("dgeqrf", info);
  matrix.conservativeResize(rank, Eigen::NoChange);
  for (Index j = 0; j < rank; ++j) matrix.col(j).tail(rank - j - 1).setZero();
}

void append_rows_to_qr(MatrixSpan triangle, Matrix rows) {
  stop_if_cancelled();
  if (rows.size() == 0) return;
  const Index columns = triangle.cols(), panel = std::min<Index>(columns, 32);
  Matrix reflectors(panel, columns), work(panel, columns);
  int info = 0;
  dtpqrt_(Int(rows.rows()), Int(columns), Int(0), Int(panel), triangle.data(), Int(triangle.outerStride()),
          rows.data(), Int(rows.rows()), reflectors.data(), Int(panel), work.data(), &info);
  check_lapack("dtpqrt", info);
}

}  // namespace subray
