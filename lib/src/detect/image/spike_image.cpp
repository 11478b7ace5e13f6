#include "detect/image/spike_image.hpp"

#include <map>

#include "base/cancel.hpp"
#include "pupil/carrier.hpp"

namespace subray {
namespace {

constexpr Index profile_batch = 64;

// (end, 3): u along the edges, v across them, and the sign of the end's wave; by rising u.
Eigen::ArrayX3d turned_ends(const ParallelEdges& edges) {
  Eigen::ArrayX3d ends(edges.ends.size(), 3);
  const double cosine = std::cos(edges.angle), sine = std::sin(edges.angle);
  for (Index j = 0; j < ends.rows(); ++j) {
    const auto [x, y] = edges.ends[j];
    ends.row(j) << x * cosine + y * sine, y * cosine - x * sine, j % 2 == 0 ? -1 : 1;
  }
  std::vector<Index> order = all_indices(ends.rows());
  std::ranges::stable_sort(order, {}, [&](Index j) { return ends(j, 0); });
  return ends(order, Eigen::all);
}

}  // namespace

std::vector<ParallelEdges> parallel_edges(const PupilBoundary& boundary) {
  std::vector<ParallelEdges> families;
  for (const StraightEdge& edge : boundary.edges) {
    const double dx = edge.to.x - edge.from.x, dy = edge.to.y - edge.from.y, angle = std::atan2(dy, dx);
    auto family = std::ranges::find_if(
        families, [&](const ParallelEdges& each) { return std::abs(std::sin(each.angle - angle)) < 1e-6; });
    if (family == families.end()) family = families.insert(family, {angle});
    family->length += std::hypot(dx, dy);
    family->ends.insert(family->ends.end(), {edge.from, edge.to});
  }
  return families;
}

Array blurred(const Array& point, double step, const Array& places, const Array& weights) {
  const Index size = point.size();
  std::map<Index, double> shifts;
  for (Index k = 0; k < places.size(); ++k) shifts[std::lround(places[k] / step)] += weights[k];
  Array spread = Array::Zero(size);
  for (const auto& [shift, weight] : shifts) {
    if (const Index length = size - std::abs(shift); length > 0)
      spread.segment(std::max<Index>(shift, 0), length) +=
          weight * point.segment(std::max<Index>(-shift, 0), length);
  }
  for (int pass = 0; pass < 6; ++pass)
    spread.segment(1, size - 2) =
        (spread.head(size - 2) + spread.segment(1, size - 2) + spread.tail(size - 2)).eval() / 3;
  return spread;
}

SpikeImage::EndCoordinate::EndCoordinate(const Array& values) {
  std::map<long, Index> known;
  for (const double value : values) {
    const auto [place, added] = known.try_emplace(std::lround(value * 1e12), std::ssize(known));
    if (added) distinct_.push_back(value);
    places_.push_back(place->second);
  }
}

ComplexArray SpikeImage::EndCoordinate::waves(double x) const {
  return phase_factors(-two_pi * x *
                       Eigen::Map<const Array>(distinct_.data(), std::ssize(distinct_)))(places_);
}

SpikeImage::SpikeImage(const Eigen::ArrayX3d& ends, SourceQuadrature nodes)
    : nodes_(std::move(nodes)),
      u_(ends.col(0)),
      v_(ends.col(1)),
      signs_(ends.col(2)),
      across_(u_),
      along_(v_) {}

SpikeImage::SpikeImage(const ParallelEdges& edges, const SourceQuadrature& nodes)
    : SpikeImage(turned_ends(edges), nodes) {
  nodes_.turn(std::cos(edges.angle), -std::sin(edges.angle));
  const Index count = nodes_.size();
  shifts_.resize(2 * u_.size(), 2 * count);
  for (Index k = 0; k < count; ++k) {
    stop_if_cancelled();
    const ComplexArray wave = across_.waves(nodes_.x[k]) * along_.waves(nodes_.y[k]);
    shifts_.col(k) << wave.real(), wave.imag();
    shifts_.col(count + k) << -wave.imag(), wave.real();
  }
}

// By Parseval's theorem, it is the integral of the squared sum of the edges' waves, each over its own extent.
double SpikeImage::light_across(double y) const {
  const ComplexArray waves = along_.waves(y);
  Complex sum = 0;
  double light = 0;
  for (Index j = 0; j + 1 < u_.size(); ++j) {
    sum += signs_[j] * waves[j];
    light += (square(sum.real()) + square(sum.imag())) * (u_[j + 1] - u_[j]);
  }
  return light;
}

Matrix SpikeImage::at(const Array& x, const Array& y) const {
  Matrix waves(2 * u_.size(), 3 * x.size());
  for (Index i = 0; i < x.size(); ++i) {
    const ComplexArray wave = signs_ * across_.waves(x[i]) * along_.waves(y[i]);
    const Array real = wave.real(), imaginary = wave.imag();
    // The wave, and its slopes as a node moves.
    waves.col(3 * i) << real, imaginary;
    waves.col(3 * i + 1) << -two_pi * u_ * imaginary, two_pi * u_ * real;
    waves.col(3 * i + 2) << -two_pi * v_ * imaginary, two_pi * v_ * real;
  }
  const Matrix sums = inner_product(shifts_, waves);
  const Index count = nodes_.size();
  Matrix image(1 + std::ssize(nodes_.derivatives), x.size());
  for (Index i = 0; i < x.size(); ++i) {
    const Array inverse = (x[i] - nodes_.x).inverse(), weight = nodes_.weight * inverse.square();
    const auto with = [&](Index part) -> Array {
      const Array products = sums.col(3 * i).cwiseProduct(sums.col(3 * i + part));
      return weight * (products.head(count) + products.tail(count));
    };
    const Array light = with(0), along_x = 2 * (with(1) + light * inverse), along_y = 2 * with(2);
    image(0, i) = light.sum();
    for (Index mu = 0; mu + 1 < image.rows(); ++mu) {
      const NodeDerivative& change = nodes_.derivatives[mu];
      image(1 + mu, i) = (change.log_derivative * light + change.vx * along_x + change.vy * along_y).sum();
    }
  }
  return image;
}

Array SpikeImage::profile(const Array& x, const Array& y) const {
  Array point(x.size());
  ComplexMatrix along(u_.size(), y.size()), across(u_.size(), profile_batch);
  for (Index i = 0; i < y.size(); ++i) along.col(i) = signs_ * along_.waves(y[i]);
  for (Index first = 0; first < x.size(); first += profile_batch) {
    const Index count = std::min(profile_batch, x.size() - first);
    for (Index i = 0; i < count; ++i) across.col(i) = across_.waves(-x[first + i]);
    point.segment(first, count) =
        complex_inner_product(across.leftCols(count), along).rowwise().squaredNorm().array() /
        x.segment(first, count).square();
  }
  return blurred(point, x[1] - x[0], nodes_.x, nodes_.weight);
}

}  // namespace subray
