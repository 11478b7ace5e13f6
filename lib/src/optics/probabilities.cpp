#include "optics/probabilities.hpp"

#include "base/simd.hpp"
#include "linalg/symmetric.hpp"

namespace subray {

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
  const Index rows = table.rows();
  for (Index row = 0; row < rows; ++row) {
    // In runs, as below, each on four sums so that the additions overlap.
    for (Index run = first; run < first + count; run += 1024) {
      const Index length = std::min<Index>(1024, first + count - run);
      const double* at = &table(row, run);
      Pack part = {};
      Index j = 0;
      for (; j + pack_size <= length; j += pack_size, at += pack_size * rows) {
        part += Pack{at[0], at[rows], at[2 * rows], at[3 * rows]};
      }
      for (; j < length; ++j, at += rows) part[0] += *at;
      sum[row] += total(part);
    }
  }
}

// Scaled by the roots of P, the covariance is 1 plus a bounded part.
Matrix Probabilities::bunched_information() const {
  Probabilities dark(parameters, outcomes(), has_dark());
  Vector scale = Vector::Zero(outcomes());
  for (Index j = 0; j < outcomes(); ++j) {
    if (table(0, j) > 1e-290) {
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

Matrix Probabilities::information() const {
  if (bunching.size() > 0) return bunched_information();
  Matrix result(parameters, parameters);
  const bool dark = has_dark();
  for (Index mu = 0; mu < parameters; ++mu) {
    for (Index nu = 0; nu <= mu; ++nu) {
      // Summed in runs, or a million modes would pile up their roundings.
      double sum = 0;
      for (Index first = 0; first < outcomes(); first += 512) {
        double run = 0;
        for (Index j = first; j < std::min(first + 512, outcomes()); ++j) {
          const double* column = &table(0, j);
          if (column[0] > 1e-290) {
            run += column[1 + mu] / column[0] * column[1 + nu];
          } else if (dark) {
            run += column[1 + parameters * (1 + mu) + nu];
          }
        }
        sum += run;
      }
      result(mu, nu) = result(nu, mu) = sum;
    }
  }
  return result;
}

}  // namespace subray
