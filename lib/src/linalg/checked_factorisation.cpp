#include "linalg/checked_factorisation.hpp"

#include <array>
#include <vector>

#include "base/cancel.hpp"
#include "base/numbers.hpp"
#include "linalg/lapack.hpp"

namespace subray {
namespace {

// Two columns of norm 1, from a fixed sequence so that results keep their bits. Every element is far from 0,
// so a single bad vector cannot hide.
Matrix probe_vectors(Index length) {
  Matrix probes(length, 2);
  uint32_t state = 1;
  for (Index i = 0; i < probes.size(); ++i) {
    state = 1664525 * state + 1013904223;
    const double draw = static_cast<double>(state) / 0x1p31 - 1;
    probes(i) = draw + std::copysign(1.0, draw);
  }
  return probes / (1.5 * std::sqrt(static_cast<double>(length)));
}

std::optional<Factorisation> singular_driver(Matrix matrix, bool divide_and_conquer) {
  const Index rows = matrix.rows(), columns = matrix.cols(), rank = std::min(rows, columns);
  Vector values(rank), work(1);
  Matrix left(rows, rank), right(rank, columns);
  std::vector<int> indices(8 * rank);
  for (const bool query : {true, false}) {
    const Int room(query ? -1 : work.size());
    int info = 0;
    if (divide_and_conquer) {
      dgesdd_("S", Int(rows), Int(columns), matrix.data(), Int(rows), values.data(), left.data(), Int(rows),
              right.data(), Int(rank), work.data(), room, indices.data(), &info, 1);
    } else {
      dgesvd_("S", "S", Int(rows), Int(columns), matrix.data(), Int(rows), values.data(), left.data(),
              Int(rows), right.data(), Int(rank), work.data(), room, &info, 1, 1);
    }
    if (info != 0) return std::nullopt;
    if (query) work.resize(static_cast<Index>(work[0]));
  }
  matrix = right.transpose();
  return Factorisation{std::move(left), std::move(values), std::move(matrix)};
}

std::optional<Factorisation> symmetric_driver(Matrix matrix, bool divide_and_conquer) {
  const Index order = matrix.rows();
  Vector values(order), work(1 + 38 * order + (divide_and_conquer ? 2 * order * order : 0));
  std::vector<int> indices(3 + 5 * order);
  int info = 0;
  if (divide_and_conquer) {
    dsyevd_("V", "L", Int(order), matrix.data(), stride(order), values.data(), work.data(), Int(work.size()),
            indices.data(), Int(std::ssize(indices)), &info, 1, 1);
  } else {
    dsyev_("V", "L", Int(order), matrix.data(), stride(order), values.data(), work.data(), Int(work.size()),
           &info, 1, 1);
  }
  if (info != 0) return std::nullopt;
  return Factorisation{matrix, std::move(values), matrix};
}

template <auto Driver>
std::span<const FactorisationDriver> fast_then_safe() {
  static const std::array<FactorisationDriver, 2> drivers{
      [](Matrix matrix) { return Driver(std::move(matrix), true); },
      [](Matrix matrix) { return Driver(std::move(matrix), false); }};
  return drivers;
}

}  // namespace

double factorisation_defect(MatrixView matrix, const Factorisation& factors) {
  const Matrix probes = probe_vectors(factors.values.size());
  const Matrix left = product(factors.left, probes), right = product(factors.right, probes);
  const double largest = factors.values.cwiseAbs().maxCoeff() + 1e-300;
  const Matrix scaled = factors.values.asDiagonal() * probes;
  return (inner_product(factors.left, left) - probes).norm() +
         (inner_product(factors.right, right) - probes).norm() +
         ((product(matrix, right) - product(factors.left, scaled)) / largest).norm();
}

Factorisation checked_factorisation(MatrixView matrix, std::span<const FactorisationDriver> drivers) {
  stop_if_cancelled();
  // Sound factorisations of orders up to 2000 reach about a tenth of this.
  const double allowed =
      epsilon * (200 + 40 * std::sqrt(static_cast<double>(std::max(matrix.rows(), matrix.cols()))));
  for (const FactorisationDriver& driver : drivers) {
    std::optional<Factorisation> factors = driver(matrix);
    if (factors && factorisation_defect(matrix, *factors) <= allowed) return std::move(*factors);
  }
  throw PointError("no LAPACK driver gave a factorisation that passes its check");
}

std::span<const FactorisationDriver> svd_drivers() { return fast_then_safe<singular_driver>(); }

std::span<const FactorisationDriver> symmetric_drivers() { return fast_then_safe<symmetric_driver>(); }

}  // namespace subray
