#include "state/diagonal/probabilities.hpp"

#include "base/numbers.hpp"
#include "base/simd.hpp"
#include "linalg/symmetric.hpp"

namespace subray {
namespace {

// Sums go in runs, or a million modes would pile up their roundings.
constexpr Index outcome_run = 1024;

// A block of four columns is `rows` packs, and each lane of those stays with one row.
SUBRAY_VECTORISED void add_columns(const double* columns, Index rows, Index count, double* sum) {
  const Index blocks = count / pack_size;
  for (Index pack = 0, row = 0; pack < rows; ++pack) {
    const double* at = columns + pack * pack_size;
    Pack even = {}, odd = {};
    Index block = 0;
    for (; block + 2 <= blocks; block += 2, at += 2 * pack_size * rows) {
      even += load(at);
      odd += load(at + pack_size * rows);
    }
    if (block < blocks) even += load(at);
    even += odd;
    for (int lane = 0; lane < pack_size; ++lane, row = row + 1 < rows ? row + 1 : 0) sum[row] += even[lane];
  }
  for (Index j = blocks * pack_size; j < count; ++j) {
    for (Index row = 0; row < rows; ++row) sum[row] += columns[j * rows + row];
  }
}

// Σ ∂_μP ∂_νP/P from these rows of the columns. A dark one adds its row `limit`, unless that is 0.
SUBRAY_VECTORISED double sum_information(const double* columns, Index rows, Index count, Index first,
                                         Index second, Index limit) {
  Pack sums = {};
  Index j = 0;
  for (; j + pack_size <= count; j += pack_size, columns += pack_size * rows) {
    const double *a = columns, *b = a + rows, *c = b + rows, *d = c + rows;
    const Pack light{a[0], b[0], c[0], d[0]}, one{a[first], b[first], c[first], d[first]},
        other{a[second], b[second], c[second], d[second]};
    const Pack dark = limit > 0 ? Pack{a[limit], b[limit], c[limit], d[limit]} : Pack{};
    sums += light > Probabilities::least_light ? one / light * other : dark;
  }
  double sum = total(sums);
  for (; j < count; ++j, columns += rows)
    sum += columns[0] > Probabilities::least_light ? columns[first] / columns[0] * columns[second]
           : limit > 0                             ? columns[limit]
                                                   : 0;
  return sum;
}

}  // namespace

Probabilities Probabilities::for_sums(Index outcomes) const {
  Probabilities sums(parameters, outcomes, has_dark());
  // A sum may join about this many modes whose light is near the rounding.
  sums.rounding = 16 * rounding;
  sums.mode_error = mode_error;
  sums.count_error = count_error;
  return sums;
}

void Probabilities::align_faint_outcomes() {
  for (Index j = 0; rounding > 0 && j < outcomes(); ++j) {
    const double light = table(0, j);
    if (!(light > 0 && light * epsilon < rounding)) continue;
    auto changes = table.col(j).segment(1, parameters);
    const Eigen::Map<const Matrix> limit(&table(1 + parameters, j), parameters, parameters);
    // The parameter with the least share of its limit missing.
    const Array kept =
        (limit.diagonal().array() > 0).select(changes.array().square() / light / limit.diagonal().array(), 0);
    Index mu = 0;
    if (parameters == 0 || kept.maxCoeff(&mu) == 0 || 1 - kept[mu] > rounding / light) continue;
    changes = std::copysign(std::sqrt(light / limit(mu, mu)), changes[mu]) * limit.col(mu);
  }
}

void Probabilities::add_dark(Index outcome, MatrixView derivatives) {
  if (!has_dark()) {
    table.conservativeResize(1 + parameters * (1 + parameters), Eigen::NoChange);
    table.bottomRows(parameters * parameters).setZero();
  }
  table.col(outcome).head(1 + parameters).setZero();
  for (Index mu = 0; mu < parameters; ++mu) {
    for (Index nu = 0; nu < parameters; ++nu) {
      table(1 + parameters * (1 + mu) + nu, outcome) +=
          4 * dot(derivatives.col(mu).data(), derivatives.col(nu).data(), derivatives.rows());
    }
  }
}

void Probabilities::add_outcomes(Index first, Index count, double* sum) const {
  for (Index run = first; run < first + count; run += outcome_run)
    add_columns(&table(0, run), table.rows(), std::min(outcome_run, first + count - run), sum);
}

// Scaled by the roots of P, the covariance is 1 plus a bounded part.
Matrix Probabilities::bunched_information() const {
  Probabilities dark(parameters, outcomes(), has_dark());
  Vector scale = Vector::Zero(outcomes());
  for (Index j = 0; j < outcomes(); ++j) {
    if (table(0, j) > least_light) {
      scale[j] = 1 / std::sqrt(table(0, j));
    } else {
      dark.table.col(j) = table.col(j);
    }
  }
  Matrix covariance = scale.asDiagonal() * bunching * scale.asDiagonal();
  covariance.diagonal().array() += 1;
  const Matrix changes = scale.asDiagonal() * table.middleRows(1, parameters).transpose();
  const Matrix lit = inner_product(changes, solve_definite(std::move(covariance), changes));
  return dark.information() + (lit + lit.transpose()) / 2;
}

Matrix Probabilities::information_by_products() const {
  Matrix result = Matrix::Zero(parameters, parameters);
  for (Index run = 0; run < outcomes(); run += outcome_run) {
    Matrix changes = Matrix::Zero(std::min(outcome_run, outcomes() - run), parameters);
    for (Index j = 0; j < changes.rows(); ++j) {
      const auto outcome = table.col(run + j);
      if (outcome[0] > least_light) {
        changes.row(j) = outcome.segment(1, parameters).transpose() / std::sqrt(outcome[0]);
      } else if (has_dark()) {
        result.reshaped() += outcome.tail(parameters * parameters);
      }
    }
    add_gram(changes, result);
  }
  return result.selfadjointView<Eigen::Lower>();
}

Matrix Probabilities::information() const {
  // Up to here, a pass over the table for each element is quicker than a copy of it.
  constexpr Index most_summed_singly = 8;
  if (bunching.size() > 0) return bunched_information();
  if (parameters > most_summed_singly) return information_by_products();
  Matrix result(parameters, parameters);
  const bool dark = has_dark();
  for (Index mu = 0; mu < parameters; ++mu) {
    for (Index nu = 0; nu <= mu; ++nu) {
      double sum = 0;
      for (Index run = 0; run < outcomes(); run += outcome_run) {
        sum += sum_information(&table(0, run), table.rows(), std::min(outcome_run, outcomes() - run), 1 + mu,
                               1 + nu, dark ? 1 + parameters * (1 + mu) + nu : 0);
      }
      result(mu, nu) = result(nu, mu) = sum;
    }
  }
  return result;
}

}  // namespace subray
