#include "linalg/rank_one.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "base/simd.hpp"

namespace subray {
namespace {

// Of z². Under it, a root's distance from its pole could underflow.
constexpr double least_pole_weight = 1e-145;

// Σ z²/(d - λ) over the poles on one side, as constant + weight/(nearest - λ) with the same slope.
struct PoleSum {
  double value = 0, constant = 0, weight = 0;
};

SUBRAY_VECTORISED PoleSum pole_sum(const double* weights, const double* poles, Index count, double root,
                                   double nearest) {
  const double distance = nearest - root;
  Pack values = {}, near = {};
  Index j = 0;
  for (; j + pack_size <= count; j += pack_size) {
    const Pack inverse = 1 / (load(poles + j) - root), term = load(weights + j) * inverse;
    values += term;
    near += term * (distance * inverse);
  }
  double value = total(values), part = total(near);
  for (; j < count; ++j) {
    const double inverse = 1 / (poles[j] - root), term = weights[j] * inverse;
    value += term;
    part += term * (distance * inverse);
  }
  return {value, value - part, part * distance};
}

// The root between 0 and 1 of constant - near/x + far/(1 - x).
double root_between_poles(double constant, double near, double far) {
  const double scale = 1 / (std::abs(constant) + near + far), c = scale * constant, s = scale * near,
               t = scale * far, sum = c + s + t, width = std::sqrt(square(c - s + t) + 4 * s * t);
  return sum > 0 ? 2 * s / (sum + width) : (sum - width) / (2 * c);
}

// The root λ above the ascending pole i. It leaves d - λ in `distances`.
double secular_root(const Array& poles, const Array& weights, Index i, Eigen::Ref<Array> distances) {
  const Index above = poles.size() - i - 1;
  const double gap = above > 0 ? poles[i + 1] - poles[i] : 4 * weights.sum();
  // The root is the origin's pole plus side times a length between low and high.
  double side = 1, length = gap / 2, low = 0, high = length;
  distances = poles - poles[i];
  for (int step = 0; step < 200; ++step) {
    const PoleSum left = pole_sum(weights.data(), distances.data(), i + 1, side * length, distances[i]),
                  right = above > 0 ? pole_sum(&weights[i + 1], &distances[i + 1], above, side * length,
                                               distances[i + 1])
                                    : PoleSum();
    const double value = 1 + left.value + right.value, constant = 1 + left.constant + right.constant;
    if (step == 0 && value < 0) {
      side = -1;
      distances = poles - poles[i + 1];
    }
    (side * value > 0 ? high : low) = length;
    if (std::abs(value) <= 8 * epsilon * (1 - left.value + right.value) || high - low <= 2 * epsilon * high) {
      distances -= side * length;
      return poles[side > 0 ? i : i + 1] + side * length;
    }
    const double next = above == 0 ? left.weight / constant
                        : side > 0
                            ? gap * root_between_poles(constant, left.weight / gap, right.weight / gap)
                            : gap * root_between_poles(-constant, right.weight / gap, left.weight / gap);
    length = next > low && next < high ? next : low > 0 ? std::sqrt(low) * std::sqrt(high) : high / 1024;
  }
  throw PointError("the secular equation did not converge");
}

// For distinct ascending poles, which become the eigenvalues.
Matrix secular_eigenvectors(Array& poles, const Array& z) {
  const Index count = poles.size();
  const Array weights = z.square();
  Eigen::ArrayXXd distances(count, count);
  Array roots(count), exact = Array::Ones(count), steps(count);
  // From the top, so that no partial product underflows.
  for (Index i = count - 1; i >= 0; --i) {
    roots[i] = secular_root(poles, weights, i, distances.col(i));
    steps = poles - poles[i];
    steps[i] = -1;
    exact *= distances.col(i) / steps;
  }
  exact = exact.sqrt() * z.sign();
  Matrix vectors(count, count);
  for (Index i = 0; i < count; ++i) {
    const double nearest = distances.col(i).segment(i, std::min<Index>(2, count - i)).abs().minCoeff();
    vectors.col(i) = exact * (nearest / distances.col(i));
    vectors.col(i) *= 1 / vectors.col(i).norm();
  }
  poles = roots;
  return vectors;
}

}  // namespace

Matrix add_rank_one(Vector& diagonal, Vector z) {
  std::vector<Index> order(diagonal.size()), moved;
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index j) { return diagonal[j]; });
  // Within equal poles, a rotation gathers z in one.
  struct Rotation {
    Index kept, emptied;
    double cosine, sine;
  };
  std::vector<Rotation> rotations;
  const double total = z.squaredNorm(),
               least_pole = diagonal.size() > 0 ? (diagonal.array() > 0).select(diagonal, 1).minCoeff() : 1;
  for (const Index j : order) {
    // A root lies at least z² d/Σz² from its pole d, or from a pole at 0 with the least other d. Where that
    // would underflow, z turns no eigenvector by more than 1e-22.
    if (square(z[j]) < std::max(least_pole_weight, total * (1e-295 / std::max(diagonal[j], least_pole))))
      continue;
    if (moved.empty() || diagonal[j] - diagonal[moved.back()] > 2 * epsilon * diagonal[j]) {
      moved.push_back(j);
      continue;
    }
    const Index kept = moved.back();
    const double length = std::sqrt(square(z[kept]) + square(z[j]));
    rotations.push_back({kept, j, z[kept] / length, z[j] / length});
    z[kept] = length;
  }
  Matrix vectors = Matrix::Identity(diagonal.size(), diagonal.size());
  Array poles = diagonal(moved);
  const Matrix own = secular_eigenvectors(poles, z(moved));
  for (Index i = 0; i < own.cols(); ++i) {
    diagonal[moved[i]] = poles[i];
    for (Index j = 0; j < own.rows(); ++j) vectors(moved[j], moved[i]) = own(j, i);
  }
  for (auto each = rotations.rbegin(); each != rotations.rend(); ++each) {
    for (Index i = 0; i < vectors.cols(); ++i) {
      double &kept = vectors(each->kept, i), &emptied = vectors(each->emptied, i);
      const double before = kept;
      kept = each->cosine * before - each->sine * emptied;
      emptied = each->sine * before + each->cosine * emptied;
    }
  }
  return vectors;
}

}  // namespace subray
