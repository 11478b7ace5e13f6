#include "linalg/symmetric.hpp"

#include <algorithm>

#include "base/cancel.hpp"
#include "base/simd.hpp"
#include "linalg/checked_factorisation.hpp"
#include "linalg/lapack.hpp"
#include "linalg/tridiagonal.hpp"

namespace subray {
namespace {

struct Tridiagonal {
  Vector diagonal, beside;
};

// Householder reduction, applied to the probes as well.
Tridiagonal reduce(ProbedMatrix& problem) {
  stop_if_cancelled();
  const Index order = problem.matrix.rows(), count = problem.probes.cols();
  Tridiagonal result{Vector(order), Vector::Zero(order)};
  if (order == 0) return result;
  Vector scales(order), work(64 * std::max(order, count) + 65L * 64);
  int info = 0;
  dsytrd_("L", Int(order), problem.matrix.data(), Int(order), result.diagonal.data(), result.beside.data(),
          scales.data(), work.data(), Int(work.size()), &info, 1);
  check_lapack("dsytrd", info);
  dormtr_("L", "L", "T", Int(order), Int(count), problem.matrix.data(), Int(order), scales.data(),
          problem.probes.data(), Int(order), work.data(), Int(work.size()), &info, 1, 1, 1);
  check_lapack("dormtr", info);
  return result;
}

}  // namespace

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

Matrix low_rank_factor(Matrix matrix, double floor) {
  const Index order = matrix.rows();
  if (order == 0 || matrix.diagonal().maxCoeff() <= floor) return Matrix(order, 0);
  std::vector<int> pivots(order);
  Vector work(2 * order);
  int rank = 0, info = 0;
  dpstrf_("L", Int(order), matrix.data(), Int(order), pivots.data(), &rank, &floor, work.data(), &info, 1);
  check_lapack("dpstrf", std::min(info, 0));
  Matrix factor = Matrix::Zero(order, rank);
  for (Index j = 0; j < rank; ++j) {
    for (Index i = j; i < order; ++i) factor(pivots[i] - 1, j) = matrix(i, j);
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

std::vector<ProbedSpectrum> probed_spectra(std::vector<ProbedMatrix> problems) {
  const Index count = problems.front().probes.cols();
  Index longest = 0;
  for (const ProbedMatrix& problem : problems) longest = std::max(longest, problem.matrix.rows());

  // Each matrix is reversed, after the padding.
  TridiagonalLanes lanes(pack_size, longest, count);

  for (int lane = 0; lane < std::ssize(problems); ++lane) {
    ProbedMatrix& problem = problems[lane];
    const Tridiagonal reduced = reduce(problem);
    problem.matrix.resize(0, 0);
    const Index order = reduced.diagonal.size();

    for (Index i = 0; i < order; ++i) {
      const Index at = longest - 1 - i;
      lanes.diagonal(lane, at) = reduced.diagonal[i];
      if (i + 1 < order) lanes.beside(lane, at - 1) = reduced.beside[i];
      for (Index k = 0; k < count; ++k) lanes.probe(lane, k, at) = problem.probes(i, k);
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

}  // namespace subray
