#include "information/marginal.hpp"

#include "information/bounds.hpp"

namespace subray {
namespace {

struct Complement {
  Matrix information;
  Matrix directions;  // a column for each kept parameter: the joint change that hides it best
};

// A pivoted Cholesky factorisation of the others, the best determined first.
Complement schur_complement(const Matrix& joint, Index kept) {
  const Index count = joint.rows();
  Matrix rest = joint, directions = Matrix::Identity(count, count);
  for (Index step = kept; step < count; ++step) {
    const Array shares =
        (joint.diagonal().array() > 0).select(rest.diagonal().array() / joint.diagonal().array(), 0);
    Index pivot = 0;
    if (!(shares.tail(count - kept).maxCoeff(&pivot) > least_information_share)) break;
    pivot += kept;
    const double root = std::sqrt(rest(pivot, pivot));
    const Vector column = rest.col(pivot) / root, direction = directions.col(pivot) / root;
    rest -= column * column.transpose();
    directions -= direction * column.transpose();
    zero_parameter(rest, pivot);
  }
  Complement found{rest.topLeftCorner(kept, kept), directions.leftCols(kept)};
  for (Index mu = 0; mu < kept; ++mu) {
    if (!(found.information(mu, mu) > least_information_share * joint(mu, mu)))
      zero_parameter(found.information, mu);
  }
  return found;
}

// An error that is relative to the roots of `joint_scale` becomes so many times as large, relative to those
// of `scale`.
double error_gain(const Complement& complement, const Vector& joint_scale, const Vector& scale) {
  const Array sums =
      (complement.directions.cwiseAbs().transpose() * joint_scale.cwiseSqrt()).array().square();
  return std::max(1.0, (scale.array() > 0).select(sums / scale.array(), 0).maxCoeff());
}

}  // namespace

PointResult marginal_result(PointResult joint, Index estimated) {
  const Complement limit = schur_complement(joint.qfi, estimated);
  const Matrix joint_scale = joint.qfi_scale();
  joint.qfi = limit.information;
  if (joint.least_scale.size() > 0) joint.least_scale.conservativeResize(estimated);
  const Matrix kept_scale = joint.qfi_scale();
  for (size_t i = 0; i < joint.cfi.size(); ++i) {
    Complement own = schur_complement(joint.cfi[i], estimated);
    const Vector scale = whole_error_scale(joint.cfi[i], joint_scale);
    for (Index mu = 0; mu < estimated; ++mu) {
      if (limit.information(mu, mu) == 0) zero_parameter(own.information, mu);
    }
    joint.cfi_error[i] *= error_gain(own, scale, error_scale(own.information, kept_scale));
    joint.cfi[i] = std::move(own.information);
    joint.crb[i].conservativeResize(estimated);
  }
  joint.qfi_error *= error_gain(limit, joint_scale.diagonal(), kept_scale.diagonal());
  joint.qcrb.conservativeResize(estimated);
  return joint;
}

}  // namespace subray
