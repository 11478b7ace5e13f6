#include "scene/source_quadrature.hpp"

#include "base/numbers.hpp"

namespace subray {
namespace {

void append_image(Array& values, double sign) {
  const Index count = values.size();
  values.conservativeResize(2 * count);
  values.tail(count) = sign * values.head(count);
}

void keep_lit(Array& values, const Array& weight) {
  if (values.size() == 0) return;
  Index kept = 0;
  for (Index k = 0; k < weight.size(); ++k) {
    if (weight[k] > 0) values[kept++] = values[k];
  }
  values.conservativeResize(kept);
}

}  // namespace

SourceQuadrature SourceQuadrature::subset(std::span<const Index> chosen) const {
  const auto of = [&](const Array& values) { return values.size() > 0 ? Array(values(chosen)) : Array(); };
  SourceQuadrature some{of(x), of(y), of(weight), mirrors, {}, error, moving_edges, of(z), of(emitter)};
  for (const NodeDerivative& each : derivatives)
    some.derivatives.push_back({of(each.vx), of(each.vy), of(each.log_derivative), each.parity, of(each.vz)});
  return some;
}

void SourceQuadrature::normalise() {
  if ((weight <= 0).any()) {
    const Array all = weight;
    for (Array* values : {&x, &y, &z, &emitter, &weight}) keep_lit(*values, all);
    for (NodeDerivative& derivative : derivatives) {
      for (Array* values : {&derivative.vx, &derivative.vy, &derivative.vz, &derivative.log_derivative})
        keep_lit(*values, all);
    }
  }
  weight /= weight.sum();
  for (NodeDerivative& derivative : derivatives) {
    if ((derivative.parity & mirrors) != 0) continue;
    const double mean = (weight * derivative.log_derivative).sum();
    derivative.log_derivative -= mean;
    // A parameter that only scales the total light leaves rounding errors, which are not information.
    if ((weight * derivative.log_derivative.square()).sum() < square(256 * epsilon * mean))
      derivative.log_derivative.setZero();
  }
}

void SourceQuadrature::add_depths() {
  if (z.size() == 0) z.setZero(size());
  for (NodeDerivative& derivative : derivatives) {
    if (derivative.vz.size() == 0) derivative.vz.setZero(size());
  }
}

void SourceQuadrature::unfold(Mirrors which) {
  for (const Mirrors mirror : {mirror_x, mirror_y}) {
    if ((which & mirrors & mirror) == 0) continue;
    mirrors &= ~mirror;
    // Nodes on the mirror are their own images.
    if (((mirror == mirror_x ? x : y) == 0).all()) continue;
    const double along_x = mirror_sign(mirror_x, mirror), along_y = mirror_sign(mirror_y, mirror);
    append_image(x, along_x);
    append_image(y, along_y);
    append_image(z, 1);
    append_image(emitter, 1);
    weight /= 2;
    append_image(weight, 1);
    for (NodeDerivative& derivative : derivatives) {
      const double sign = mirror_sign(derivative.parity, mirror);
      append_image(derivative.vx, sign * along_x);
      append_image(derivative.vy, sign * along_y);
      append_image(derivative.vz, sign);
      append_image(derivative.log_derivative, sign);
    }
  }
}

void rotate(Array& x, Array& y, double cosine, double sine) {
  Array turned = cosine * x - sine * y;
  y = sine * x + cosine * y;
  x = std::move(turned);
}

void SourceQuadrature::turn(double cosine, double sine) {
  rotate(x, y, cosine, sine);
  for (NodeDerivative& derivative : derivatives) rotate(derivative.vx, derivative.vy, cosine, sine);
}

double SourceQuadrature::contrast() const {
  double largest = 1;
  for (const NodeDerivative& derivative : derivatives) {
    const Array change = weight * derivative.log_derivative.abs();
    if (const double sum = change.sum(); sum > 0)
      largest =
          std::max(largest, (change / sum * derivative.log_derivative.abs()).sum() * weight.sum() / sum);
  }
  return largest;
}

SourceQuadrature folded(const SourceQuadrature& nodes, Mirrors mirrors) {
  Array images = Array::Ones(nodes.size());
  if ((mirrors & mirror_x) != 0) images *= 1 + nodes.x.sign();
  if ((mirrors & mirror_y) != 0) images *= 1 + nodes.y.sign();
  std::vector<Index> kept;
  for (Index k = 0; k < nodes.size(); ++k) {
    if (images[k] > 0) kept.push_back(k);
  }
  SourceQuadrature half = nodes.subset(kept);
  half.weight *= images(kept);
  half.mirrors = mirrors;
  return half;
}

SourceQuadrature joined(const std::vector<SourceQuadrature>& parts) {
  Index count = 0;
  for (const SourceQuadrature& part : parts) count += part.size();
  SourceQuadrature whole{Array(count), Array(count), Array(count), parts.front().mirrors,
                         std::vector(parts.front().derivatives.size(), NodeDerivative::still(count))};
  if (parts.front().z.size() > 0) whole.add_depths();
  if (parts.front().emitter.size() > 0) whole.emitter.resize(count);
  count = 0;
  for (const SourceQuadrature& part : parts) {
    const auto copy = [&](Array& to, const Array& from) {
      if (from.size() > 0) to.segment(count, from.size()) = from;
    };
    copy(whole.z, part.z);
    copy(whole.emitter, part.emitter);
    copy(whole.x, part.x);
    copy(whole.y, part.y);
    copy(whole.weight, part.weight);
    for (size_t mu = 0; mu < part.derivatives.size(); ++mu) {
      copy(whole.derivatives[mu].vx, part.derivatives[mu].vx);
      copy(whole.derivatives[mu].vy, part.derivatives[mu].vy);
      copy(whole.derivatives[mu].vz, part.derivatives[mu].vz);
      copy(whole.derivatives[mu].log_derivative, part.derivatives[mu].log_derivative);
    }
    count += part.size();
  }
  return whole;
}

}  // namespace subray
