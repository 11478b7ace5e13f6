#include "linalg/symmetric.hpp"

#include <algorithm>
#include <numeric>

#include "base/cancel.hpp"
#include "base/simd.hpp"
#include "linalg/checked_factorisation.hpp"
#include "linalg/lapack.hpp"
#include "linalg/tridiagonal.hpp"

namespace subray {

Eigensystem eigensystem(Matrix matrix) {
  // Up to this order dsyevd does not divide, and is dsyev.
  constexpr Index largest_undivided = 25;
  const Index order = matrix.rows();
  if (order > largest_undivided) {
    matrix = matrix.selfadjointView<Eigen::Lower>();
    Factorisation factors = checked_factorisation(matrix, symmetric_drivers());
    return {std::move(factors.values), std::move(factors.left)};
  }
  Vector values(order), work(1 + 34 * order);
  int info = 0;
  dsyev_("V", "L", Int(order), matrix.data(), stride(order), values.data(), work.data(), Int(work.size()),
         &info, 1, 1);
  check_lapack("dsyev", info);
  return {std::move(values), std::move(matrix)};
}

void add_gram(MatrixView a, MatrixSpan sum) {
  stop_if_cancelled();
  const double one = 1;
  dsyrk_("L", "T", Int(a.cols()), Int(a.rows()), &one, a.data(), stride(a.outerStride()), &one, sum.data(),
         stride(sum.outerStride()), 1, 1);
}

void times_triangle(MatrixSpan a, MatrixView triangle) {
  stop_if_cancelled();
  const double one = 1;
  dtrmm_("R", "L", "N", "N", Int(a.rows()), Int(a.cols()), &one, triangle.data(),
         stride(triangle.outerStride()), a.data(), stride(a.outerStride()), 1, 1, 1, 1);
}

void over_triangle(MatrixSpan a, MatrixView triangle) {
  const double one = 1;
  dtrsm_("R", "L", "N", "N", Int(a.rows()), Int(a.cols()), &one, triangle.data(),
         stride(triangle.outerStride()), a.data(), stride(a.outerStride()), 1, 1, 1, 1);
}

void over_transposed_triangle(MatrixSpan a, MatrixView triangle) {
  const double one = 1;
  dtrsm_("R", "L", "T", "N", Int(a.rows()), Int(a.cols()), &one, triangle.data(),
         stride(triangle.outerStride()), a.data(), stride(a.outerStride()), 1, 1, 1, 1);
}

Pivots pivoted_cholesky(Matrix& matrix, double floor) {
  const Index order = matrix.rows();
  std::vector<int> rows(order);
  std::iota(rows.begin(), rows.end(), 1);
  int rank = 0, info = 0;
  if (order > 0 && matrix.diagonal().maxCoeff() > floor) {
    Vector work(2 * order);
    dpstrf_("L", Int(order), matrix.data(), Int(order), rows.data(), &rank, &floor, work.data(), &info, 1);
    check_lapack("dpstrf", std::min(info, 0));
  }
  Pivots pivots{rank, {rows.begin(), rows.end()}};
  for (Index& row : pivots.rows) --row;
  return pivots;
}

Matrix low_rank_factor(Matrix matrix, double floor) {
  const auto [rank, rows] = pivoted_cholesky(matrix, floor);
  Matrix factor = Matrix::Zero(matrix.rows(), rank);
  for (Index j = 0; j < rank; ++j) {
    for (Index i = j; i < matrix.rows(); ++i) factor(rows[i], j) = matrix(i, j);
  }
  return factor;
}

Matrix solve_definite(Matrix matrix, Matrix right) {
  int info = 0;
  dposv_("L", Int(matrix.rows()), Int(right.cols()), matrix.data(), stride(matrix.rows()), right.data(),
         stride(right.rows()), &info, 1);
  check_lapack("dposv", info);
  return right;
}

ProbedTridiagonal::ProbedTridiagonal(ProbedMatrix problem)
    : diagonal(problem.matrix.rows()),
      beside(Vector::Zero(diagonal.size())),
      probes(std::move(problem.probes)) {
  stop_if_cancelled();
  const Index order = diagonal.size(), count = probes.cols();
  if (order == 0) return;
  Vector scales(order), work(64 * std::max(order, count) + 65L * 64);
  int info = 0;
  dsytrd_("L", Int(order), problem.matrix.data(), Int(order), diagonal.data(), beside.data(), scales.data(),
          work.data(), Int(work.size()), &info, 1);
  check_lapack("dsytrd", info);
  dormtr_("L", "L", "T", Int(order), Int(count), problem.matrix.data(), Int(order), scales.data(),
          probes.data(), Int(order), work.data(), Int(work.size()), &info, 1, 1, 1);
  check_lapack("dormtr", info);
}

std::vector<ProbedSpectrum> probed_spectra(const std::vector<ProbedTridiagonal>& problems) {
  const Index count = problems.front().probes.cols();
  Index longest = 0;
  for (const ProbedTridiagonal& problem : problems) longest = std::max(longest, problem.diagonal.size());

  // Each matrix is reversed, after the padding.
  TridiagonalLanes lanes(pack_size, longest, count);

  for (int lane = 0; lane < std::ssize(problems); ++lane) {
    const ProbedTridiagonal& reduced = problems[lane];
    const Index order = reduced.diagonal.size();

    for (Index i = 0; i < order; ++i) {
      const Index at = longest - 1 - i;
      lanes.diagonal(lane, at) = reduced.diagonal[i];
      if (i + 1 < order) lanes.beside(lane, at - 1) = reduced.beside[i];
      for (Index k = 0; k < count; ++k) lanes.probe(lane, k, at) = reduced.probes(i, k);
    }
  }
  lanes.diagonalise_graded();

  std::vector<ProbedSpectrum> spectra;
  for (int lane = 0; lane < std::ssize(problems); ++lane) {
    const Index order = problems[lane].probes.rows();
    ProbedSpectrum spectrum{Vector(order), Matrix(count, order)};
    for (Index i = 0; i < order; ++i) {
      const Index at = longest - 1 - i;
      spectrum.values[i] = lanes.diagonal(lane, at);
      for (Index k = 0; k < count; ++k) spectrum.projections(k, i) = lanes.probe(lane, k, at);
    }
    spectra.push_back(std::move(spectrum));
  }
  return spectra;
}

std::vector<Eigensystem> graded_eigensystems(std::vector<Matrix> matrices) {
  // Beyond it the rotations of the vectors cost more than LAPACK's products.
  constexpr Index largest_in_lanes = 160;
  Index longest = 0;
  for (const Matrix& matrix : matrices) longest = std::max(longest, matrix.rows());
  std::vector<Eigensystem> systems;
  if (longest > largest_in_lanes || matrices.back().size() == 0) {
    for (Matrix& matrix : matrices) systems.push_back(eigensystem(std::move(matrix)));
    return systems;
  }
  std::vector<ProbedTridiagonal> problems;
  for (Matrix& matrix : matrices) {
    const Index order = matrix.rows();
    problems.emplace_back(ProbedMatrix{std::move(matrix), Matrix::Identity(order, longest)});
  }
  for (ProbedSpectrum& spectrum : probed_spectra(problems)) {
    const Index order = spectrum.values.size();
    systems.push_back({std::move(spectrum.values), spectrum.projections.topRows(order)});
  }
  return systems;
}

}  // namespace subray
