#include "scene/jitter/thinning.hpp"

#include <algorithm>

#include "base/numbers.hpp"
#include "base/plan.hpp"
#include "math/gauss_rule.hpp"
#include "math/recombination.hpp"

namespace subray {
namespace {

// Recombination costs the cube of the functions, and beyond this many more than it saves.
constexpr Index max_kept_functions = 320;
constexpr int max_kept_degree = 48;
// Of a moment's own scale. A rule that misses one by more is not taken.
constexpr double moment_rounding = 256 * epsilon;

bool moves_as_one(const NodeDerivative& each) {
  return (each.vx == each.vx[0]).all() && (each.vy == each.vy[0]).all() &&
         (each.log_derivative == each.log_derivative[0]).all();
}

class GroupThinner {
 public:
  GroupThinner(const SourceQuadrature& fine, const SourceQuadrature& group, Mirrors mirrors, const Blur& blur,
               int least_degree, double faintest_share)
      : fine_(fine), group_(group), mirrors_(mirrors), band_(blur.band), light_(group.weight.sum()) {
    if ((mirrors & mirror_x) == 0) x_ = group.x[0] + (group.weight * (group.x - group.x[0])).sum() / light_;
    if ((mirrors & mirror_y) == 0) y_ = group.y[0] + (group.weight * (group.y - group.y[0])).sum() / light_;
    squares_ = (fine.x - x_).square() + (fine.y - y_).square();
    spread_ = std::sqrt((fine.weight * squares_).sum() / light_);
    allowed_ = blur.accuracy * std::min(1.0, square(band_ * spread_) / 16 / faintest_share) / 2;
    // The term of an even degree bounds the rest of a wave's series.
    for (Array terms = fine.weight / light_;
         degree_ <= max_kept_degree && (degree_ == 0 || terms.sum() > allowed_);) {
      degree_ += 2;
      terms *= square(band_) * squares_ / (degree_ * (degree_ - 1));
    }
    degree_ = std::max(degree_, least_degree) + blur.extra_degree + blur.extra_degree % 2;
  }

  SourceQuadrature coarse_rule() const {
    const bool pays =
        degree_ <= max_kept_degree && (degree_ == 2 ? 1 : degree_ * ((degree_ + 3) / 4)) < fine_.size();
    return pays && spread_ > 0 && has_polar_rule() ? polar_rule(degree_) : fine_;
  }

  SourceQuadrature thinned() const {
    const int angles = (degree_ + 3) / 4 * 4;
    if (degree_ > max_kept_degree || 4 * fine_.size() <= Index{angles} * angles)
      return folded(fine_, mirrors_);
    if (has_polar_rule()) return folded(polar_rule(angles), mirrors_);
    return recombine(folded(fine_, mirrors_));
  }

 private:
  // A moment of the light, or of one parameter's change to it, in Hermite polynomials.
  struct Moment {
    Index parameter;  // negative for the light
    int along_x, along_y;
    double scale;
  };

  // Whether the moments of z^m |z|^2j are too small to show in any wave, or are only rounding.
  bool is_round() const {
    const Eigen::ArrayXcd z = (group_.x - x_) + std::complex<double>(0, 1) * (group_.y - y_);
    const Array radii = z.abs();
    const double rounding = 4 * epsilon * (1 + std::hypot(x_, y_) / spread_);
    Eigen::ArrayXcd harmonic = group_.weight / light_;
    Array harmonic_size = group_.weight / light_;
    for (int m = 1; m < degree_; ++m) {
      harmonic *= band_ * z / m;
      harmonic_size *= band_ * radii / m;
      Array factor = Array::Ones(z.size());
      for (int n = m; n < degree_; n += 2) {
        if (std::abs((harmonic * factor).sum()) >
            allowed_ + rounding * (n + 4) * (harmonic_size * factor).sum())
          return false;
        factor *= (band_ * radii).square() / ((n + 1) * (n + 2));
      }
    }
    return true;
  }

  bool has_polar_rule() const { return std::ranges::all_of(group_.derivatives, moves_as_one) && is_round(); }

  // It is exact below the degree `angles`, which is even. The centre alone serves below degree 2.
  SourceQuadrature polar_rule(int angles) const {
    if (angles == 2) {
      SourceQuadrature centre = fine_.subset(std::vector<Index>{0});
      centre.x[0] = x_;
      centre.y[0] = y_;
      centre.weight[0] = light_;
      return centre;
    }
    const Matrix none(fine_.size(), 0);
    const MovingRule rings =
        compressed({squares_ / square(spread_), fine_.weight, none, none}, (angles + 3) / 4);
    SourceQuadrature rule = fine_.subset(std::vector<Index>(rings.nodes.size() * angles));
    for (Index k = 0; k < rule.size(); ++k) {
      const Index ring = k / angles;
      const double radius = spread_ * std::sqrt(rings.nodes[ring]),
                   angle = two_pi * (as_double(k % angles) + 0.5) / angles;
      rule.x[k] = x_ + radius * std::cos(angle);
      rule.y[k] = y_ + radius * std::sin(angle);
      rule.weight[k] = rings.weights[ring] / angles;
    }
    return rule;
  }

  // Those that the mirrors do not settle. A parameter that moves the group as one needs none of its own.
  std::vector<Moment> moments(const SourceQuadrature& nodes) const {
    std::vector<Moment> list;
    const auto add = [&](Index parameter, Mirrors parity, int degree, double scale) {
      for (int total = 0; total <= degree; ++total) {
        for (int a = 0; a <= total; ++a) {
          const Mirrors own = (a % 2 == 1 ? mirror_x : 0) | ((total - a) % 2 == 1 ? mirror_y : 0);
          if (((own ^ parity) & mirrors_) == 0) list.push_back({parameter, a, total - a, scale});
        }
      }
    };
    add(-1, 0, degree_, 1);
    for (Index mu = 0; mu < std::ssize(nodes.derivatives); ++mu) {
      if (moves_as_one(group_.derivatives[mu])) continue;
      const NodeDerivative& each = nodes.derivatives[mu];
      const Array squares =
          each.log_derivative.square() + (each.vx.square() + each.vy.square()) / square(spread_);
      if (const double scale = std::sqrt((nodes.weight * squares).sum() / light_); scale > 0)
        add(mu, each.parity, degree_, scale);
    }
    return list;
  }

  // (degree, node): the orthonormal Hermite polynomials for the spread of these places, and their slopes.
  std::pair<Matrix, Matrix> hermite_table(const Array& places, const Array& weights) const {
    const double width = std::sqrt((weights * places.square()).sum() / light_);
    Matrix values = Matrix::Ones(degree_ + 1, places.size()), slopes = 0 * values;
    for (int n = 1; n <= degree_; ++n) {
      values.row(n) = (places.transpose() / width * values.row(n - 1).array() -
                       std::sqrt(n - 1) * values.row(std::max(0, n - 2)).array()) /
                      std::sqrt(n);
      slopes.row(n) = std::sqrt(n) / width * values.row(n - 1);
    }
    return {std::move(values), std::move(slopes)};
  }

  SourceQuadrature recombine(SourceQuadrature nodes) const {
    const std::vector<Moment> list = moments(nodes);
    const Index count = std::ssize(list);
    if (count > max_kept_functions || 2 * count > nodes.size()) return nodes;
    const std::pair<Matrix, Matrix> across = hermite_table(nodes.x - x_, nodes.weight),
                                    up = hermite_table(nodes.y - y_, nodes.weight);
    const NodeFunctions evaluate = [&](Index k, Vector& values) {
      for (Index i = 0; i < count; ++i) {
        const auto [parameter, a, b, scale] = list[i];
        values[i] = across.first(a, k) * up.first(b, k);
        if (parameter < 0) continue;
        const NodeDerivative& each = nodes.derivatives[parameter];
        values[i] = (each.log_derivative[k] * values[i] + each.vx[k] * across.second(a, k) * up.first(b, k) +
                     each.vy[k] * across.first(a, k) * up.second(b, k)) /
                    scale;
      }
    };
    const Array weights = recombined(nodes.weight, count, evaluate);
    Vector values(count), miss = Vector::Zero(count), size = miss;
    std::vector<Index> kept;
    for (Index k = 0; k < nodes.size(); ++k) {
      evaluate(k, values);
      miss += (weights[k] - nodes.weight[k]) * values;
      size += nodes.weight[k] * values.cwiseAbs();
      if (weights[k] > 0) kept.push_back(k);
    }
    if (!(miss.array().abs() <= moment_rounding * (size.array() + light_)).all()) return nodes;
    nodes.weight = weights;
    return nodes.subset(kept);
  }

  const SourceQuadrature &fine_, &group_;
  Mirrors mirrors_;
  double band_, light_;
  double x_ = 0, y_ = 0;  // the centre
  Array squares_;         // of the fine nodes' distances from it
  double spread_, allowed_;
  int degree_ = 0;
};

}  // namespace

SourceQuadrature thinned(const SourceQuadrature& fine, const SourceQuadrature& group, Mirrors mirrors,
                         const Blur& blur) {
  return GroupThinner(fine, group, mirrors, blur, 6, 1).thinned();
}

SourceQuadrature coarse_round_rule(const SourceQuadrature& group, double band, double accuracy,
                                   double faintest_share) {
  return GroupThinner(group, group, 0, {0, band, accuracy}, 2, faintest_share).coarse_rule();
}

}  // namespace subray
