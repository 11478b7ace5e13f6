#include "detect/image/plane_integral.hpp"

#include <algorithm>
#include <utility>

#include "base/numbers.hpp"
#include "base/simd.hpp"
#include "math/kronrod.hpp"

namespace subray {
namespace {

// 1 less the incomplete beta function I(12, 12) of each share. It is as smooth as erfc, and far quicker.
SUBRAY_VECTORISED ImageLanes octave_window(const ImageLanes& shares) {
  constexpr std::array<double, 12> binomials{705432, 352716, 167960, 75582, 31824, 12376,
                                             4368,   1365,   364,    78,    12,    1};
  ImageLanes window;
  for (Index i = 0; i < image_lanes; i += pack_size) {
    const Pack share = load(&shares[i]), cube = (1 - share) * (1 - share) * (1 - share);
    Pack sum = {};
    for (const double binomial : binomials) sum = sum * share + binomial;
    store(&window[i], sum * (cube * cube) * (cube * cube));
  }
  return window;
}

// For each element, the four sums of PlaneIntegral over the places of a PolarGrid. `radial` has the radii's
// weights for the first three, and for a second measure of the radial error.
SUBRAY_VECTORISED void sum_scores(MatrixView light, const std::vector<std::pair<Index, Index>>& elements,
                                  const double* weights, const double* differences,
                                  const std::array<ImageLanes, 4>& radial, double* sums) {
  constexpr Index packs = image_lanes / pack_size;
  const Index places = light.rows(), count = std::ssize(elements);
  alignas(64) std::array<double, image_lanes * image_lanes> inverses, scores;
  const double* intensity = light.data();
  for (Index k = 0; k < places; ++k) inverses[k] = intensity[k] > 1e-290 ? 1 / intensity[k] : 0;
  Index scored = -1;
  for (const auto& [mu, nu] : elements) {
    const double* changes = light.col(1 + mu).data();
    if (std::exchange(scored, mu) != mu) {
      for (Index k = 0; k < places; ++k) scores[k] = changes[k] * inverses[k];
    }
    changes = light.col(1 + nu).data();
    std::array<Pack, packs> ring = {}, error = {};
    for (Index j = 0; j < places / image_lanes; ++j) {
      for (Index p = 0, k = j * image_lanes; p < packs; ++p, k += pack_size) {
        const Pack value = load(changes + k) * load(&scores[k]);
        ring[p] += weights[j] * value;
        error[p] += differences[j] * value;
      }
    }
    std::array<Pack, 4> sum = {};
    Pack angular = {};
    for (Index p = 0; p < packs; ++p) {
      for (Index kind = 0; kind < 4; ++kind) sum[kind] += ring[p] * load(&radial[kind][p * pack_size]);
      angular += (error[p] < 0 ? -error[p] : error[p]) * load(&radial[0][p * pack_size]);
    }
    sums[0] = total(sum[0]);
    sums[count] = total(sum[1]);
    sums[2 * count] = std::max(std::abs(total(sum[2])), std::abs(total(sum[3])));
    sums[3 * count] = total(angular);
    ++sums;
  }
}

SUBRAY_VECTORISED Index darkest_place(const double* intensity, Index places) {
  std::array<Pack, image_lanes / pack_size> least;
  least.fill(splat(infinity));
  for (Index k = 0; k < places; k += image_lanes) {
    for (Index p = 0; p < std::ssize(least); ++p) {
      const Pack value = load(intensity + k + p * pack_size);
      least[p] = value < least[p] ? value : least[p];
    }
  }
  ImageLanes lanes;
  for (Index p = 0; p < std::ssize(least); ++p) store(&lanes[p * pack_size], least[p]);
  const auto darkest = std::min_element(lanes.begin(), lanes.end() - 1);
  Index k = darkest - lanes.begin();
  while (k + image_lanes < places && intensity[k] != *darkest) k += image_lanes;
  return k;
}

// The integrand is sharpest where the image is darkest, and Kronrod's nodes crowd towards an edge. So a box
// is cut through its darkest place, found by a parabola, or near it if it is on an edge already. `intensity`
// is on the line of nodes through the darkest.
double cut_share(const double* intensity, Index step, Index darkest) {
  const Array& nodes = kronrod_rule().nodes;
  const Index last = nodes.size() - 1, k = std::clamp<Index>(darkest, 1, last - 1);
  double brightest = 0;
  for (Index i = 0; i <= last; ++i) brightest = std::max(brightest, intensity[i * step]);
  if (!(intensity[darkest * step] < brightest / 20)) return 0.5;
  const auto slope = [&](Index i) {
    return (intensity[(i + 1) * step] - intensity[i * step]) / (nodes[i + 1] - nodes[i]);
  };
  const double before = slope(k - 1), after = slope(k);
  const double place =
      after > before
          ? (nodes[k - 1] + nodes[k] - before / (after - before) * (nodes[k + 1] - nodes[k - 1])) / 2
          : nodes[darkest];
  const double share = (1 + place) / 2;
  return share < 0.05 ? 0.2 : share > 0.95 ? 0.8 : share;
}

}  // namespace

double PlaneSector::places() const { return image_lanes * (to > from ? image_lanes * boxes() : 1) / ring; }

PlaneIntegral::PlaneIntegral(ImagePlane& image, const PointSpread& spread, const PlaneSector& sector)
    : image_(image), spread_(spread), sector_(sector) {
  for (Index mu = 0; mu < image.parameters(); ++mu) {
    for (Index nu = 0; nu <= mu; ++nu) {
      if (sector.parities[mu] == sector.parities[nu]) elements_.emplace_back(mu, nu);
    }
  }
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
      add_boxes({{0, 0, std::lerp(from, to, 1.0 * i / std::max(count, 1)),
                  std::lerp(from, to, (i + 1.0) / std::max(count, 1))},
                 octave});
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
          add_boxes(
              {{zero, width, std::asinh((low - zero) / width), std::asinh((high - zero) / width)}, octave});
      }
      reached = to;
    }
  }
  add_even(reached, outer);
}

void PlaneIntegral::add_boxes(Box radial) {
  const int count = sector_.boxes();
  for (int i = 0; i < count; ++i) {
    radial.first_angle = std::lerp(sector_.from, sector_.to, 1.0 * i / count);
    radial.last_angle = std::lerp(sector_.from, sector_.to, (i + 1.0) / count);
    boxes_.push_back(radial);
    integrate(boxes_.size() - 1);
  }
}

void PlaneIntegral::integrate(size_t number) {
  Box& box = boxes_[number];
  const KronrodRule& rule = kronrod_rule();
  const Index order = rule.nodes.size();
  PolarGrid grid{.directions = sector_.to > sector_.from ? order : 1};
  const double middle = (box.first_angle + box.last_angle) / 2, half = (box.last_angle - box.first_angle) / 2,
               cosine = grid.cosines[grid.directions / 2] = std::cos(middle),
               sine = grid.sines[grid.directions / 2] = std::sin(middle);
  for (Index j = 0; j < grid.directions / 2; ++j) {
    const double c = std::cos(half * rule.nodes[j]), s = std::sin(half * rule.nodes[j]);
    grid.cosines[j] = cosine * c - sine * s;
    grid.sines[j] = sine * c + cosine * s;
    grid.cosines[order - 1 - j] = cosine * c + sine * s;
    grid.sines[order - 1 - j] = sine * c - cosine * s;
  }
  const double arc = grid.directions == 1 ? two_pi : two_pi * half / (sector_.to - sector_.from);
  std::array<ImageLanes, 4> radial = {};
  ImageLanes shares = {};
  const double inner = std::ldexp(sector_.core, box.octave);
  for (Index i = 0; i < order; ++i) {
    const double t = (box.from + box.to) / 2 + (box.to - box.from) / 2 * rule.nodes[i];
    const double radius = grid.radii[i] = box.crowding > 0 ? box.anchor + box.crowding * std::sinh(t) : t;
    const double area =
        arc * radius * (box.to - box.from) / 2 * (box.crowding > 0 ? box.crowding * std::cosh(t) : 1);
    shares[i] = box.octave < 0 ? 0 : radius / inner - 1;
    radial[plain_sum][i] = rule.weights[i] * area;
    radial[radial_error][i] = rule.differences[i] * area;
    // The difference sees only the even part of the integrand, and may vanish by chance in every ring alike.
    radial[3][i] = rule.differences[i] * rule.nodes[i] * area;
  }
  const ImageLanes window = octave_window(shares);
  for (Index i = 0; i < order; ++i) radial[windowed_sum][i] = window[i] * radial[plain_sum][i];
  std::fill(grid.radii.begin() + order, grid.radii.end(), grid.radii[order - 1]);
  const MatrixPart light = image_.on_grid(grid);
  const Index darkest = darkest_place(light.data(), light.rows()), ring = darkest % image_lanes;
  box.radial_cut = cut_share(light.data() + darkest - ring, 1, ring);
  if (grid.directions > 1)
    box.angular_cut = cut_share(light.data() + ring, image_lanes, darkest / image_lanes);
  sums_.resize(boxes_.size() * sum_kinds * elements_.size());
  constexpr double whole = 1, none = 0;
  sum_scores(light, elements_, grid.directions == 1 ? &whole : rule.weights.data(),
             grid.directions == 1 ? &none : rule.differences.data(), radial, sums_of(number));
  add_intensity_minima(number, grid, light, 2 * arc);
}

// A valley that both rules miss is long, so three of the directions are enough to find it.
void PlaneIntegral::add_intensity_minima(size_t number, const PolarGrid& grid, MatrixView light, double arc) {
  const Index lines = std::min<Index>(grid.directions, 3);
  minimum_errors_.setZero(image_.parameters());
  for (Index line = 0; line < lines; ++line) {
    const Index direction = (line + 1) * grid.directions / (lines + 1);
    add_minimum_errors(boxes_[number], grid.radii, light.middleRows(direction * image_lanes, image_lanes),
                       arc / static_cast<double>(lines), minimum_errors_);
  }
  // They bound those of the other elements.
  double* error = sums_of(number) + radial_error * elements_.size();
  for (const auto& [mu, nu] : elements_) {
    if (mu == nu) *error = std::max(*error, minimum_errors_[mu]);
    ++error;
  }
}

void PlaneIntegral::cut(size_t box, bool in_radius, bool in_angle) {
  const auto cut_angle = [&](size_t whole) {
    Box& later = boxes_.emplace_back(Box(boxes_[whole]));
    boxes_[whole].last_angle = later.first_angle =
        std::lerp(later.first_angle, later.last_angle, later.angular_cut);
  };
  if (in_radius) {
    Box& outer = boxes_.emplace_back(Box(boxes_[box]));
    boxes_[box].to = outer.from = std::lerp(outer.from, outer.to, outer.radial_cut);
    if (in_angle) cut_angle(boxes_.size() - 1);
  }
  if (in_angle) cut_angle(box);
}

bool PlaneIntegral::refine(const Vector& allowed) {
  const Vector units = (allowed.array() > 0).select(allowed.cwiseSqrt().cwiseInverse(), 0);
  const Index count = std::ssize(elements_);
  Array scale(count), errors = Array::Zero(count);
  for (Index k = 0; k < count; ++k) scale[k] = units[elements_[k].first] * units[elements_[k].second];
  const auto errors_of = [&](size_t box, Sum kind) {
    return Eigen::Map<const Array>(sums_of(box) + kind * count, count).abs() * scale;
  };
  const auto both_errors = [&](size_t box) {
    return errors_of(box, radial_error) + errors_of(box, angular_error);
  };
  std::vector<std::pair<double, size_t>> worst;
  const auto rate = [&](size_t box) {
    errors += both_errors(box);
    worst.emplace_back(both_errors(box).maxCoeff(), box);
  };
  for (size_t box = 0; box < boxes_.size(); ++box) rate(box);
  std::ranges::make_heap(worst);
  const auto renew = [&](size_t box) {
    integrate(box);
    rate(box);
    std::ranges::push_heap(worst);
  };
  const size_t max_boxes = 3 * boxes_.size() + 10'000'000 / (image_.work_per_place() + 10);
  while ((errors > 1).any()) {
    if (boxes_.size() > std::min<size_t>(max_boxes, 2'000'000)) return false;
    std::ranges::pop_heap(worst);
    const size_t box = worst.back().second, first_new = boxes_.size();
    worst.pop_back();
    errors -= both_errors(box);
    // The lesser error would soon need its own cut, unless it is far less.
    const double radial = errors_of(box, radial_error).maxCoeff(),
                 angular = errors_of(box, angular_error).maxCoeff();
    cut(box, radial >= angular / 5, angular > radial / 5);
    renew(box);
    for (size_t part = first_new; part < boxes_.size(); ++part) renew(part);
  }
  return true;
}

std::vector<Matrix> PlaneIntegral::windowed_sums() const {
  // For the core and each octave, the plain sums above the windowed ones.
  const Index count = std::ssize(elements_);
  Matrix sums = Matrix::Zero(2 * count, 1 + octaves_);
  for (size_t box = 0; box < boxes_.size(); ++box)
    sums.col(1 + boxes_[box].octave) += Eigen::Map<const Vector>(&sums_[box * sum_kinds * count], 2 * count);
  std::vector<Matrix> result(octaves_, Matrix::Zero(image_.parameters(), image_.parameters()));
  for (int octave = 0; octave < octaves_; ++octave) {
    for (Index k = 0; k < count; ++k) {
      const auto [mu, nu] = elements_[k];
      result[octave](mu, nu) = result[octave](nu, mu) =
          sums.row(k).head(1 + octave).sum() + sums(count + k, 1 + octave);
    }
  }
  return result;
}

}  // namespace subray
