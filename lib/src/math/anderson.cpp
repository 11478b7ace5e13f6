#include "math/anderson.hpp"

#include <Eigen/Cholesky>

namespace subray {
namespace {

// Half as many do nearly as well on the Nagaoka-Hayashi programme.
constexpr Index anderson_memory = 10;

}  // namespace

AndersonMixing::AndersonMixing(Index size)
    : change_steps_(size, anderson_memory),
      goal_steps_(size, anderson_memory),
      overlaps_(anderson_memory, anderson_memory) {}

Vector AndersonMixing::next(const Vector& place, const Vector& change) {
  if (steps_ > 0 && !(change.norm() <= 2 * change_.norm())) {
    steps_ = -1;
    return goal_;
  }
  const Index slot = steps_ % anderson_memory, known = std::min(++steps_, anderson_memory);
  if (known > 0) {
    change_steps_.col(slot) = change - change_;
    goal_steps_.col(slot) = place + change - goal_;
    overlaps_.col(slot).head(known) = inner_product(change_steps_.leftCols(known), change_steps_.col(slot));
    overlaps_.row(slot).head(known) = overlaps_.col(slot).head(known).transpose().eval();
  }
  change_ = change;
  goal_ = place + change;
  if (known == 0) return goal_;
  Matrix damped = overlaps_.topLeftCorner(known, known);
  damped.diagonal().array() += 1e-10 * damped.trace() + 1e-300;
  const Matrix shares = damped.llt().solve(inner_product(change_steps_.leftCols(known), change));
  return goal_ - product(goal_steps_.leftCols(known), shares);
}

}  // namespace subray
