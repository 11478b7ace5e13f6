#include "measure/plane_integral.hpp"

#include <algorithm>

#include "base/numbers.hpp"
#include "math/kronrod.hpp"

namespace subray {
namespace {

enum SumColumn { plain_sum, windowed_sum, radial_error, angular_error };

double octave_window(double share) { return std::erfc(3.5 * (2 * share - 1)) / 2; }

}  // namespace

PlaneIntegral::PlaneIntegral(ImagePlane& image, const PointSpread& spread, const PlaneSector& sector)
    : image_(image), spread_(spread), sector_(sector) {
  add_annulus(-1, 0, sector.core);
}

void PlaneIntegral::add_octave() {
  add_annulus(octaves_, std::ldexp(sector_.core, octaves_), std::ldexp(sector_.core, octaves_ + 1));
  ++octaves_;
}

void PlaneIntegral::add_annulus(int octave, double inner, double outer) {
  image_.extend(outer + sector_.ring);
  const auto add_even = [&](double from, double to) {
    const int count = static_cast<int>(std::ceil((to - from) / sector_.ring - 0.01));
    for (int i = 0; i < std::max(count, 1) && to > from; ++i) {
      add_boxes({octave, 0, 0, std::lerp(from, to, 1.0 * i / std::max(count, 1)),
                 std::lerp(from, to, (i + 1.0) / std::max(count, 1)), 0, 0});
    }
  };
  double reached = inner;
  if (sector_.spread < sector_.ring / 8) {
    const double width = std::max(sector_.spread, narrowest_peak), side = 0.55 * sector_.ring;
    const std::vector<double> zeros = spread_.zeros(std::max(0.0, inner - side), outer + side);
    for (size_t i = 0; i < zeros.size(); ++i) {
      const double zero = zeros[i], from = std::clamp(zero - side, reached, outer);
      const double to = std::clamp(
          i + 1 < zeros.size() ? std::min(zero + side, (zero + zeros[i + 1]) / 2) : zero + side, from, outer);
      add_even(reached, from);
      const double middle = std::clamp(zero, from, to);
      for (const auto& [low, high] : {std::pair(from, middle), std::pair(middle, to)}) {
        if (high > low)
          add_boxes({octave, zero, width, std::asinh((low - zero) / width), std::asinh((high - zero) / width),
                     0, 0});
      }
      reached = to;
    }
  }
  add_even(reached, outer);
}

void PlaneIntegral::add_boxes(Box radial) {
  const int count = 1 + static_cast<int>((sector_.to - sector_.from) * sector_.harmonics / 12);
  for (int i = 0; i < count; ++i) {
    radial.first_angle = std::lerp(sector_.from, sector_.to, 1.0 * i / count);
    radial.last_angle = std::lerp(sector_.from, sector_.to, (i + 1.0) / count);
    integrate(boxes_.emplace_back(radial));
  }
}

void PlaneIntegral::integrate(Box& box) {
  const KronrodRule& rule = kronrod_rule();
  const Index count = image_.parameters(), order = rule.nodes.size(),
              directions = sector_.to > sector_.from ? order : 1;
  const Array angles = (box.first_angle + box.last_angle) / 2 +
                       (box.last_angle - box.first_angle) / 2 * rule.nodes.head(directions);
  const Array cosines = angles.cos(), sines = angles.sin();
  const double arc =
      directions == 1 ? two_pi : pi * (box.last_angle - box.first_angle) / (sector_.to - sector_.from);
  box.sums.setZero(count * count, 4);
  Vector light(1 + count), ring(count * count), ring_error(count * count);
  for (Index i = 0; i < order; ++i) {
    const double t = (box.from + box.to) / 2 + (box.to - box.from) / 2 * rule.nodes[i];
    const double radius = box.crowding > 0 ? box.anchor + box.crowding * std::sinh(t) : t;
    const double area =
        arc * radius * (box.to - box.from) / 2 * (box.crowding > 0 ? box.crowding * std::cosh(t) : 1);
    ring.setZero();
    ring_error.setZero();
    for (Index j = 0; j < directions; ++j) {
      image_.intensity(radius * cosines[j], radius * sines[j], light.data());
      if (!(light[0] > 1e-290)) continue;
      const double weight = directions == 1 ? 1 : rule.weights[j],
                   difference = directions == 1 ? 0 : rule.differences[j];
      for (Index mu = 0; mu < count; ++mu) {
        const double score = light[1 + mu] / light[0];
        for (Index nu = 0; nu <= mu; ++nu) {
          ring[mu + count * nu] += weight * score * light[1 + nu];
          ring_error[mu + count * nu] += difference * score * light[1 + nu];
        }
      }
    }
    const double window =
        box.octave < 0 ? 1 : octave_window(std::ldexp(radius / sector_.core, -box.octave) - 1);
    box.sums.col(plain_sum) += rule.weights[i] * area * ring;
    box.sums.col(windowed_sum) += rule.weights[i] * area * window * ring;
    box.sums.col(radial_error) += rule.differences[i] * area * ring;
    box.sums.col(angular_error) += rule.weights[i] * area * ring_error.cwiseAbs();
  }
}

bool PlaneIntegral::refine(const Vector& allowed) {
  const Vector units = (allowed.array() > 0).select(allowed.cwiseSqrt().cwiseInverse(), 0);
  const Vector scale = outer_product(units, units).reshaped();
  const auto error_of = [&](const Box& box, SumColumn column) {
    return box.sums.col(column).cwiseAbs().cwiseProduct(scale).maxCoeff();
  };
  double error = 0;
  const auto rate = [&](Box& box) {
    error += box.priority = error_of(box, radial_error) + error_of(box, angular_error);
  };
  std::ranges::for_each(boxes_, rate);
  std::ranges::make_heap(boxes_, {}, &Box::priority);
  const size_t max_boxes = 3 * boxes_.size() + 10'000'000 / (image_.nodes() + 10);
  while (error > 1) {
    if (boxes_.size() > std::min<size_t>(max_boxes, 2'000'000)) return false;
    std::ranges::pop_heap(boxes_, {}, &Box::priority);
    Box first = std::move(boxes_.back()), second = first;
    boxes_.pop_back();
    error -= first.priority;
    if (error_of(first, radial_error) >= error_of(first, angular_error)) {
      first.to = second.from = (first.from + first.to) / 2;
    } else {
      first.last_angle = second.first_angle = (first.first_angle + first.last_angle) / 2;
    }
    for (Box* half : {&first, &second}) {
      integrate(*half);
      rate(*half);
      boxes_.push_back(std::move(*half));
      std::ranges::push_heap(boxes_, {}, &Box::priority);
    }
  }
  return true;
}

std::vector<Matrix> PlaneIntegral::windowed_sums() const {
  const Index count = image_.parameters();
  Matrix sums = Matrix::Zero(count * count, octaves_);
  for (const Box& box : boxes_) {
    for (int octave = std::max(box.octave, 0); octave < octaves_; ++octave)
      sums.col(octave) += box.sums.col(octave == box.octave ? windowed_sum : plain_sum);
  }
  std::vector<Matrix> result;
  result.reserve(octaves_);
  for (int octave = 0; octave < octaves_; ++octave)
    result.emplace_back(Matrix(sums.col(octave).reshaped(count, count)).selfadjointView<Eigen::Lower>());
  return result;
}

}  // namespace subray
