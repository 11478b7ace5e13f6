#include "information/source_modes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "information/evaluator.hpp"
#include "linalg/svd.hpp"
#include "linalg/symmetric.hpp"
#include "measure/fixed_modes.hpp"
#include "optics/amplitudes.hpp"
#include "optics/noll.hpp"

namespace subray {
namespace {

// The modes of a smaller source are these, to within this size.
constexpr double min_design_size = 1e-9;
constexpr double optimal_tolerance = 1e-6;

Svd factor_quadrature(const SourceQuadrature& quadrature, const Basis& basis, const RoundPupil& pupil,
                      bool with_derivative) {
  const Index count = std::ssize(basis.modes());
  StreamingSvd svd(quadrature.size(), count, with_derivative ? count : 0);
  for (Index first = 0; first < quadrature.size(); first += batch_length) {
    const Amplitudes amplitudes(quadrature, first, basis, pupil);
    MatrixSpan rows = svd.next_rows(amplitudes.size());
    for (Index j = 0; j < count; ++j) {
      amplitudes.value(basis.modes()[j], &rows(0, j));
      if (with_derivative) amplitudes.derivative(basis.modes()[j], 0, &rows(0, count + j));
    }
  }
  return svd.finish();
}

// L_ij = 2 ∂ρ_ij/(λ_i + λ_j), damped where both eigenvalues are rounding errors.
Matrix logarithmic_derivative(const Svd& factors) {
  const Vector& sigma = factors.values;
  const double floor = square(1e-14);
  Matrix inside = inner_product(factors.vectors, factors.companions);
  Matrix half = factors.companions - product(factors.vectors, inside);
  // Once more, since what rounding left within the range is about to be divided by small singular values.
  half -= product(factors.vectors, inner_product(factors.vectors, half));
  for (Index j = 0; j < sigma.size(); ++j) {
    half.col(j) *= 2 * sigma[j] / (square(sigma[j]) + floor);
    for (Index i = 0; i <= j; ++i) {
      inside(i, j) = inside(j, i) =
          (inside(i, j) * sigma[j] + inside(j, i) * sigma[i]) / (square(sigma[i]) + square(sigma[j]) + floor);
    }
  }
  half = outer_product(half + product(factors.vectors, inside), factors.vectors);
  return half + half.transpose();
}

std::vector<Index> by_falling(const Vector& values) {
  std::vector<Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Index i) { return values[i]; });
  return order;
}

// Each with its largest coefficient positive, and without the rounding errors that stand for zeros.
Matrix chosen_columns(const Matrix& vectors, const std::vector<Index>& chosen) {
  Matrix result(vectors.rows(), std::ssize(chosen));
  for (Index k = 0; k < result.cols(); ++k) {
    const auto column = vectors.col(chosen[k]);
    result.col(k) = column.maxCoeff() >= -column.minCoeff() ? Vector(column) : Vector(-column);
  }
  return (result.array().abs() < 16 * epsilon).select(0, result);
}

// A mode of probability p and eigenvalue l of L has ∂p = p l. To part it from a remainder whose other light
// is q, with the mean eigenvalue m, adds p q (l - m)²/(p + q). Its own p l² would overlook a bright mode that
// blinds the remainder's detector.
void order_by_gain(std::vector<Index>& modes, const Vector& probabilities, const Vector& eigenvalues) {
  const auto light = [&](Index k) {
    return Eigen::Array2d(probabilities[k], probabilities[k] * eigenvalues[k]);
  };
  // Sums from both ends, since to subtract a bright mode from the total would leave rounding.
  std::vector<Eigen::Array2d> after(modes.size(), Eigen::Array2d::Zero());
  for (size_t next = 0; next + 1 < modes.size(); ++next) {
    for (size_t i = modes.size() - 1; i > next; --i) after[i - 1] = after[i] + light(modes[i]);
    Eigen::Array2d before = Eigen::Array2d::Zero();
    size_t best = next;
    double most = 0;
    for (size_t i = next; i < modes.size(); ++i) {
      const Eigen::Array2d others = before + after[i];
      const double p = probabilities[modes[i]], q = others[0];
      const double gain = q > 0 ? p * q * square(eigenvalues[modes[i]] - others[1] / q) / (p + q) : 0;
      // Partners of equal gain keep their order, whatever the rounding.
      if (gain > most * (1 + 1e-9)) {
        most = gain;
        best = i;
      }
      before += light(modes[i]);
    }
    std::rotate(&modes[next], &modes[best], &modes[best] + 1);
  }
}

// For each count of leading outcomes, with all later ones on one detector.
Vector truncated_information(const Probabilities& all) {
  Vector information(all.outcomes() - 1);
  for (Index count = 1; count <= information.size(); ++count) {
    Probabilities kept(1, count + 1, true);
    kept.table.leftCols(count) = all.table.leftCols(count);
    all.add_outcomes(count, all.outcomes() - count, &kept.table(0, count));
    information[count - 1] = kept.information()(0, 0);
  }
  return information;
}

void add_optimal_modes(SourceModes& modes, const Svd& factors, const SourceQuadrature& quadrature,
                       const RoundPupil& pupil) {
  const double qfi = modes.qfi(0, 0);
  if (qfi == 0)
    throw PointError(
        "the light says nothing about this parameter here (its QFI is 0), so no measurement is optimal");
  const Eigensystem sld = eigensystem(logarithmic_derivative(factors));
  const Matrix amplitudes = inner_product(factors.vectors * factors.values.asDiagonal(), sld.vectors);
  const Vector probabilities = amplitudes.colwise().squaredNorm(),
               information = probabilities.cwiseProduct(sld.values.cwiseAbs2());
  std::vector<Index> chosen = by_falling(information);
  std::erase_if(chosen, [&](Index k) { return information[k] < 1e-12 * qfi && probabilities[k] < 1e-9; });
  order_by_gain(chosen, probabilities, sld.values);
  modes.optimal_modes = chosen_columns(sld.vectors, chosen);
  modes.information = information(chosen);
  modes.probabilities = probabilities(chosen);

  const auto truncations = [&](const Matrix& sorter) {
    return truncated_information(
        fixed_mode_probabilities(quadrature, sorter, pupil, radial_order(sorter.rows() - 1)));
  };
  modes.truncated_cfi = truncations(modes.optimal_modes);
  modes.zernike_cfi = truncations(Matrix::Identity(modes.optimal_modes.rows(), modes.optimal_modes.cols()));

  const double miss = std::abs(modes.truncated_cfi[modes.truncated_cfi.size() - 1] / qfi - 1);
  if (miss <= optimal_tolerance) return;
  throw PointError(
      fmt::format("the optimal modes reach the QFI only to {:.0e}, not {:g}; design them for a larger source",
                  miss, optimal_tolerance));
}

}  // namespace

SourceModes source_modes(const Problem& problem, const ParameterSet& point) {
  const ParameterSet design = point.with(size_key, std::max(point[size_key], min_design_size));
  Problem qfi_only = problem;
  qfi_only.measurements.clear();
  qfi_only.tolerance = std::min(problem.tolerance, optimal_tolerance / 10);
  qfi_only.eigenvalue_count = qfi_only.probability_count = 0;
  SourceModes modes;
  modes.qfi = Evaluator(qfi_only).evaluate(design).qfi;

  const RoundPupil pupil(RoundProfile::of(point));
  const bool optimal = problem.parameters.size() == 1;
  // The coefficients are amplitudes, so they need the square of the tolerance in light.
  const double accuracy = std::clamp(square(problem.tolerance), 1e-20, 1e-14);
  const SourceQuadrature quadrature =
      instrument_quadrature({*problem.shape, design, problem.parameters}, Placement::of(design), accuracy);
  modes.max_radius = quadrature.max_radius();
  const Svd factors = factor_quadrature(quadrature, Basis::zernike(max_order_for(modes.max_radius, accuracy)),
                                        pupil, optimal);
  std::vector<Index> largest = by_falling(factors.values);
  // Under this, an eigenvector is lost in the rounding of the larger ones.
  std::erase_if(largest, [&](Index i) { return factors.values[i] < 1e-12; });
  largest.resize(std::min<size_t>(largest.size(), problem.eigenvalue_count));
  modes.eigenvalues = factors.values(largest).cwiseAbs2();
  modes.eigenmodes = chosen_columns(factors.vectors, largest);
  if (optimal) add_optimal_modes(modes, factors, quadrature, pupil);
  return modes;
}

double source_modes_bytes(const Problem& problem, const ParameterSet& point) {
  const double max_radius = Source(*problem.shape, point).max_radius() + Placement::of(point).offset();
  return 8 * 12 * square(static_cast<double>(mode_count(max_order_for(max_radius, 1e-20))));
}

}  // namespace subray
