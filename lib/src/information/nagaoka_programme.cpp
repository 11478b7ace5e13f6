// Douglas-Rachford splitting between the semidefinite cone and the linear constraints, with Anderson's
// acceleration (Fu, Zhang and Boyd, SIAM J. Sci. Comput. 42, A3560, 2020). A step takes one eigenproblem for
// each block. The rows and columns are rescaled from time to time, so that the primal and the dual matrix
// have the same diagonal; without that, faint modes would hardly converge.
#include "information/nagaoka_programme.hpp"

#include <Eigen/Cholesky>

#include "base/cancel.hpp"
#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "base/plan.hpp"
#include "linalg/symmetric.hpp"
#include "math/anderson.hpp"

namespace subray {
namespace {

// A certificate costs about as much as five steps.
constexpr int steps_between_certificates = 25;
// Diagonal elements under this add too little to the bound to be worth balancing.
constexpr double least_balanced = 1e-7;
// The sum of n³ over all steps, which takes about ten minutes; but never fewer or more steps than these.
constexpr double most_work = 3e12, fewest_steps = 600, most_steps = 40'000;
constexpr int conjugate_gradient_steps = 40;

// A matrix for each block.
using BlockMatrices = std::vector<Matrix>;

// Minus the part of a symmetric matrix that has its negative eigenvalues.
Matrix negative_part(Matrix matrix) {
  const auto [values, vectors] = eigensystem(std::move(matrix));
  const Index count = (values.array() < 0).count();
  const Matrix root = vectors.leftCols(count) * (-values.head(count)).cwiseSqrt().asDiagonal();
  return outer_product(root, root);
}

// L_νμ in the place of each L_μν.
Matrix swap_blocks(Matrix matrix, Index side) {
  for (Index mu = 0; mu < matrix.rows(); mu += side) {
    for (Index nu = 0; nu < mu; nu += side)
      matrix.block(mu, nu, side, side).swap(matrix.block(nu, mu, side, side));
  }
  return matrix;
}

// The estimators of one block, side by side in a (mode, parameter and lit mode) matrix, as in B.
class Estimators {
 public:
  Estimators(const ProgrammeBlock& block, Index parameters)
      : constraints(block.constraints),
        lit(block.eigenvalues.size()),
        modes(constraints.rows() / lit),
        width(parameters * lit) {
    const Array& light = block.eigenvalues;
    Matrix own = Matrix::Ones(modes, lit);
    for (Index j = 0; j < lit; ++j) own.col(j).head(lit) = (2 * light[j] / (light + light[j])).sqrt();
    gains = own.replicate(1, parameters);
  }

  Index side() const { return width + modes; }
  Matrix symmetrised(Matrix x) const {
    for (Index first = 0; first < width; first += lit)
      x.block(0, first, lit, lit) =
          (x.block(0, first, lit, lit) + x.block(0, first, lit, lit).transpose()).eval() / 2;
    return x;
  }
  // B from x, and the adjoint of that map, which is also its inverse.
  Matrix products(const Matrix& x) const { return x.cwiseProduct(gains); }
  Matrix from_products(const Matrix& b) const { return symmetrised(b.cwiseProduct(gains)); }
  // (constraint, parameter), and the sum of the constraints with such weights.
  Matrix overlaps(const Matrix& x) const {
    return inner_product(constraints, Eigen::Map<const Matrix>(x.data(), modes * lit, width / lit));
  }
  Matrix combination(const Matrix& weights) const {
    return product(constraints, weights).reshaped(modes, width);
  }

  const Matrix& constraints;
  Index lit, modes, width;
  Matrix gains;
};

class Programme {
 public:
  Programme(const std::vector<ProgrammeBlock>& blocks, const Matrix& targets)
      : targets_(targets), overlaps_(Matrix::Zero(targets.rows(), targets.rows())) {
    for (const ProgrammeBlock& block : blocks) {
      blocks_.emplace_back(block, targets.cols());
      overlaps_ += gram(block.constraints);
    }
  }

  const std::vector<Estimators>& blocks() const { return blocks_; }
  const Matrix& targets() const { return targets_; }

  // Adds the least change that gives x these overlaps with the constraints. Returns that change's weights.
  Matrix meet(BlockMatrices& x, Matrix wanted) const {
    for (size_t b = 0; b < x.size(); ++b) wanted -= blocks_[b].overlaps(x[b]);
    Matrix weights = solve_definite(overlaps_, std::move(wanted));
    for (size_t b = 0; b < x.size(); ++b) x[b] += blocks_[b].combination(weights);
    return weights;
  }

  // For any Y = 1 + Z that is positive definite, with Z_μν = -Z_νμ, the least tr B Y Bᵀ over unbiased
  // estimators is under the bound. So is 2 tr Λᵀ targets - tr T Y⁻¹ Tᵀ, for any T whose estimators are the
  // combination Λ of the constraints. The two are equal at T = B Y, for the best B.
  double dual_value(BlockMatrices x, const BlockMatrices& y) const {
    minimise(x, y);
    BlockMatrices stray = weighed(x, y);
    const Matrix multipliers = -meet(stray, 0 * targets_);
    double value = 2 * multipliers.cwiseProduct(targets_).sum();
    for (size_t b = 0; b < x.size(); ++b) {
      const Matrix t = (product(blocks_[b].products(x[b]), y[b]) - blocks_[b].products(stray[b])).transpose();
      value -= t.cwiseProduct(solve_definite(y[b], t)).sum();
    }
    return value;
  }

 private:
  static double inner(const BlockMatrices& one, const BlockMatrices& other) {
    double sum = 0;
    for (size_t b = 0; b < one.size(); ++b) sum += one[b].cwiseProduct(other[b]).sum();
    return sum;
  }

  // Half the gradient of tr B Y Bᵀ.
  BlockMatrices weighed(BlockMatrices x, const BlockMatrices& y) const {
    for (size_t b = 0; b < x.size(); ++b)
      x[b] = blocks_[b].from_products(product(blocks_[b].products(x[b]), y[b]));
    return x;
  }

  // By conjugate gradients, among the changes that keep the estimators unbiased.
  void minimise(BlockMatrices& x, const BlockMatrices& y) const {
    BlockMatrices gradient = weighed(x, y);
    meet(gradient, 0 * targets_);
    BlockMatrices direction = gradient;
    double norm = inner(gradient, gradient);
    for (int step = 0; step < conjugate_gradient_steps && norm > 1e-16; ++step) {
      BlockMatrices change = weighed(direction, y);
      meet(change, 0 * targets_);
      const double length = norm / inner(direction, change), before = norm;
      for (size_t b = 0; b < x.size(); ++b) {
        x[b] -= length * direction[b];
        gradient[b] -= length * change[b];
      }
      norm = inner(gradient, gradient);
      for (size_t b = 0; b < x.size(); ++b) direction[b] = gradient[b] + norm / before * direction[b];
    }
  }

  const Matrix& targets_;
  Matrix overlaps_;
  std::vector<Estimators> blocks_;
};

// A primal and a dual matrix for each block, without scaling.
struct Solution {
  BlockMatrices primal, dual;
};

Matrix bordered(const Matrix& corner, const Matrix& border, const Matrix& rest) {
  Matrix whole(corner.rows() + rest.rows(), corner.rows() + rest.rows());
  whole << corner, border.transpose(), border, rest;
  return whole;
}

// The estimators of the quantum Cramér-Rao bound, which are the solution where they commute.
Solution first_solution(const Programme& programme) {
  BlockMatrices x;
  for (const Estimators& block : programme.blocks()) x.push_back(Matrix::Zero(block.modes, block.width));
  programme.meet(x, programme.targets());
  Solution first;
  for (size_t b = 0; b < x.size(); ++b) {
    const Estimators& block = programme.blocks()[b];
    const Matrix products = block.products(x[b]), squares = gram(products);
    first.primal.push_back(bordered((squares + swap_blocks(squares, block.lit)) / 2, products,
                                    Matrix::Identity(block.modes, block.modes)));
    first.dual.push_back(
        bordered(Matrix::Identity(block.width, block.width), -products, outer_product(products, products)));
  }
  return first;
}

// The splitting under one scaling. Its variable holds each block's scaled primal minus its scaled dual.
class Splitting {
 public:
  Splitting(const Programme& programme, const Solution& near)
      : programme_(programme),
        blocks_(programme.blocks()),
        overlaps_(programme.targets().cols(),
                  Matrix::Zero(programme.targets().rows(), programme.targets().rows())) {
    for (size_t b = 0; b < blocks_.size(); ++b) {
      const Estimators& block = blocks_[b];
      const Vector scale =
          stacked((near.primal[b].diagonal().head(block.width).array().max(0) + least_balanced).pow(-0.25),
                  (near.dual[b].diagonal().tail(block.modes).array().max(0) + least_balanced).pow(0.25));
      const Matrix& scales = scales_.emplace_back(scale * scale.transpose());
      const Matrix& slack = slack_.emplace_back(
          block.from_products(block.products(scales.bottomLeftCorner(block.modes, block.width).cwiseAbs2()))
              .cwiseInverse());
      for (size_t mu = 0; mu < overlaps_.size(); ++mu) {
        const Vector own = slack.middleCols(static_cast<Index>(mu) * block.lit, block.lit).reshaped();
        overlaps_[mu] += inner_product(block.constraints, own.asDiagonal() * block.constraints);
      }
      size_ += scales.size();
    }
  }

  Vector variable(const Solution& solution) const {
    Vector all(size_);
    for (size_t b = 0; b < blocks_.size(); ++b)
      part(all, b) = solution.primal[b].cwiseProduct(scales_[b]) - solution.dual[b].cwiseQuotient(scales_[b]);
    return all;
  }

  // Returns the change of the variable in one step. In `reached`, the primal meets the linear constraints and
  // the dual is semidefinite.
  Vector step(Vector variable, Solution& reached) const {
    BlockMatrices reflected;
    for (size_t b = 0; b < blocks_.size(); ++b) {
      auto own = part(variable, b);
      const Matrix negative = negative_part(own);
      own += negative;
      reached.dual[b] = negative.cwiseProduct(scales_[b]);
      Matrix& next = reflected.emplace_back((own + negative).cwiseQuotient(scales_[b]));
      next.diagonal().head(blocks_[b].width) -=
          scales_[b].diagonal().head(blocks_[b].width).cwiseAbs2().cwiseInverse();
    }
    reached.primal = nearest_feasible(reflected);
    for (size_t b = 0; b < blocks_.size(); ++b)
      part(variable, b) = reached.primal[b].cwiseProduct(scales_[b]) - part(variable, b);
    return variable;
  }

  // Each side is made feasible at a cost that vanishes with its violation N. Both use that N is at most p
  // times its diagonal blocks.
  Bracket certificate(const Solution& solution, double gap) const {
    const double parameters = as_double(programme_.targets().cols());
    double upper = 0;
    BlockMatrices x, y;
    for (size_t b = 0; b < blocks_.size(); ++b) {
      const Estimators& block = blocks_[b];
      const Index width = block.width, lit = block.lit;
      const Matrix scales = scales_[b].topLeftCorner(width, width),
                   squares = solution.primal[b].topLeftCorner(width, width),
                   products = solution.primal[b].bottomLeftCorner(block.modes, width);
      upper +=
          squares.trace() +
          parameters *
              negative_part((squares - gram(products)).cwiseProduct(scales)).cwiseQuotient(scales).trace();
      x.push_back(block.from_products(products));

      const Matrix dual = solution.dual[b].topLeftCorner(width, width), one = Matrix::Identity(width, width);
      Matrix z = (dual - swap_blocks(dual, lit)) / 2;
      const Matrix violation = negative_part((one + z).cwiseQuotient(scales)).cwiseProduct(scales);
      // The margin keeps Y invertible, and costs that share of the bound.
      Matrix room = (1 + gap / 10) * Matrix::Identity(lit, lit);
      for (Index first = 0; first < width; first += lit)
        room += parameters * violation.block(first, first, lit, lit);
      const Matrix root = room.llt().matrixL();
      for (int side = 0; side < 2; ++side, z.transposeInPlace()) {
        for (Index first = 0; first < width; first += lit)
          over_transposed_triangle(z.middleCols(first, lit), root);
      }
      y.push_back(one + z);
    }
    return {programme_.dual_value(std::move(x), y), upper};
  }

 private:
  Eigen::Map<Matrix> part(Vector& all, size_t b) const {
    Index first = 0;
    for (size_t earlier = 0; earlier < b; ++earlier) first += scales_[earlier].size();
    return {&all[first], scales_[b].rows(), scales_[b].cols()};
  }

  // In the scaled norm, where each constraint but those of bias joins only two elements.
  BlockMatrices nearest_feasible(const BlockMatrices& matrices) const {
    BlockMatrices x, nearest;
    Matrix missing = programme_.targets();
    for (size_t b = 0; b < blocks_.size(); ++b) {
      const Estimators& block = blocks_[b];
      const Matrix weighted =
          matrices[b]
              .bottomLeftCorner(block.modes, block.width)
              .cwiseProduct(scales_[b].bottomLeftCorner(block.modes, block.width).cwiseAbs2());
      missing -= block.overlaps(x.emplace_back(block.from_products(weighted).cwiseProduct(slack_[b])));
    }
    for (Index mu = 0; mu < missing.cols(); ++mu)
      missing.col(mu) = solve_definite(overlaps_[mu], missing.col(mu));
    for (size_t b = 0; b < blocks_.size(); ++b) {
      const Estimators& block = blocks_[b];
      const Matrix weights = scales_[b].topLeftCorner(block.width, block.width).cwiseAbs2(),
                   weighted = matrices[b].topLeftCorner(block.width, block.width).cwiseProduct(weights);
      nearest.push_back(bordered((weighted + swap_blocks(weighted, block.lit))
                                     .cwiseQuotient(weights + swap_blocks(weights, block.lit)),
                                 block.products(x[b] + block.combination(missing).cwiseProduct(slack_[b])),
                                 Matrix::Identity(block.modes, block.modes)));
    }
    return nearest;
  }

  const Programme& programme_;
  const std::vector<Estimators>& blocks_;
  BlockMatrices scales_;
  BlockMatrices slack_;           // 1 over the weight of each element of x in the scaled norm
  std::vector<Matrix> overlaps_;  // of the constraints under that, for each parameter
  Index size_ = 0;
};

}  // namespace

Bracket solve_nagaoka_programme(const std::vector<ProgrammeBlock>& blocks, const Matrix& targets,
                                double gap) {
  const Programme programme(blocks, targets);
  double work = 0;
  for (const Estimators& block : programme.blocks()) work += std::pow(as_double(block.side()), 3);
  const double last_step = std::clamp(most_work / work, fewest_steps, most_steps);
  Solution solution = first_solution(programme);
  Bracket best{0, infinity};
  // The scaling is renewed whenever the number of steps has doubled.
  for (int step = 0; step < last_step;) {
    const Splitting splitting(programme, solution);
    Vector variable = splitting.variable(solution);
    AndersonMixing mixing(variable.size());
    for (const int end = std::max(2 * step, steps_between_certificates); step < end && step < last_step;) {
      stop_if_cancelled();
      variable = mixing.next(variable, splitting.step(variable, solution));
      if (++step % steps_between_certificates != 0) continue;
      const Bracket found = splitting.certificate(solution, gap);
      best = {std::max(best.lower, found.lower), std::min(best.upper, found.upper)};
      if (best.gap() <= gap) return best;
    }
  }
  return best;
}

}  // namespace subray
