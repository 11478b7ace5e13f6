#include "source/cloud.hpp"

#include "math/numbers.hpp"

namespace subray {
namespace {

void append_image(Array& values, double sign) {
  const Index count = values.size();
  values.conservativeResize(2 * count);
  values.tail(count) = sign * values.head(count);
}

void keep_lit(Array& values, const Array& weight) {
  Index kept = 0;
  for (Index k = 0; k < weight.size(); ++k) {
    if (weight[k] > 0) values[kept++] = values[k];
  }
  values.conservativeResize(kept);
}

}  // namespace

void Cloud::normalise() {
  if ((weight <= 0).any()) {
    const Array all = weight;
    for (Array* values : {&x, &y, &weight}) keep_lit(*values, all);
    for (Flow& flow : flows) {
      for (Array* values : {&flow.vx, &flow.vy, &flow.growth}) keep_lit(*values, all);
    }
  }
  weight /= weight.sum();
  for (Flow& flow : flows) {
    if ((flow.parity & mirrors) != 0) continue;
    const double mean = (weight * flow.growth).sum();
    flow.growth -= mean;
    // A parameter that only scales the total light leaves rounding errors, which are not information.
    if ((weight * flow.growth.square()).sum() < square(256 * epsilon * mean)) flow.growth.setZero();
  }
}

void Cloud::unfold(Mirrors which) {
  for (const Mirrors mirror : {mirror_x, mirror_y}) {
    if ((which & mirrors & mirror) == 0) continue;
    mirrors &= ~mirror;
    // Nodes on the mirror are their own images.
    if (((mirror == mirror_x ? x : y) == 0).all()) continue;
    const double along_x = mirror_sign(mirror_x, mirror), along_y = mirror_sign(mirror_y, mirror);
    append_image(x, along_x);
    append_image(y, along_y);
    weight /= 2;
    append_image(weight, 1);
    for (Flow& flow : flows) {
      const double sign = mirror_sign(flow.parity, mirror);
      append_image(flow.vx, sign * along_x);
      append_image(flow.vy, sign * along_y);
      append_image(flow.growth, sign);
    }
  }
}

void rotate(Array& x, Array& y, double cosine, double sine) {
  Array turned = cosine * x - sine * y;
  y = sine * x + cosine * y;
  x = std::move(turned);
}

void Cloud::turn(double cosine, double sine) {
  rotate(x, y, cosine, sine);
  for (Flow& flow : flows) rotate(flow.vx, flow.vy, cosine, sine);
}

double Cloud::contrast() const {
  double largest = 1;
  for (const Flow& flow : flows) {
    const Array change = weight * flow.growth.abs();
    if (const double sum = change.sum(); sum > 0)
      largest = std::max(largest, (change / sum * flow.growth.abs()).sum() * weight.sum() / sum);
  }
  return largest;
}

Cloud joined(const std::vector<Cloud>& parts) {
  Index count = 0;
  for (const Cloud& part : parts) count += part.size();
  Cloud whole{Array(count), Array(count), Array(count), 0,
              std::vector(parts.front().flows.size(), Flow::still(count))};
  count = 0;
  for (const Cloud& part : parts) {
    const auto copy = [&](Array& to, const Array& from) { to.segment(count, from.size()) = from; };
    copy(whole.x, part.x);
    copy(whole.y, part.y);
    copy(whole.weight, part.weight);
    for (size_t mu = 0; mu < part.flows.size(); ++mu) {
      copy(whole.flows[mu].vx, part.flows[mu].vx);
      copy(whole.flows[mu].vy, part.flows[mu].vy);
      copy(whole.flows[mu].growth, part.flows[mu].growth);
    }
    count += part.size();
  }
  return whole;
}

}  // namespace subray
