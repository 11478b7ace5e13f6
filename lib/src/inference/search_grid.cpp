#include "inference/search_grid.hpp"

#include <algorithm>

#include "inference/table/tensor_series.hpp"

namespace subray {
namespace {

constexpr double max_nodes = 1e5, max_measured_nodes = 1000;
constexpr double max_grid_values = 1e7;

Array wanted_counts(const Array& phases, bool images) {
  return images               ? Array(0.4 * phases + 4)
         : phases.size() == 1 ? Array(4 * phases + 24)
         : phases.size() == 2 ? Array(2.5 * phases + 12)
                              : Array(1.5 * phases + 5);
}

double most_nodes(double outcomes, double pedestals) {
  return std::min(max_nodes, max_grid_values / (outcomes * pedestals));
}

Array affordable_counts(const Array& counts, double outcomes, double pedestals) {
  const double most = most_nodes(outcomes, pedestals);
  return (counts * std::min(1.0, std::pow(most / counts.prod(), 1 / as_double(counts.size()))))
      .floor()
      .max(2);
}

// As near to `wanted` as the grid's size allows, but with what each axis needs. Returns `wanted` shrunk
// evenly if that serves, or if nothing does.
Array shared_out(const Array& wanted, const Array& needed, double outcomes, double pedestals) {
  Array even = affordable_counts(wanted, outcomes, pedestals);
  Array counts = needed.ceil().max(2);
  const double most = most_nodes(outcomes, pedestals);
  if ((even >= needed).all() || counts.prod() > most) return even;
  for (Index mu = 0; (counts / wanted).minCoeff(&mu) < 1 && counts.prod() * (1 + 1 / counts[mu]) <= most;)
    ++counts[mu];
  return counts;
}

}  // namespace

Array SearchGrid::node_counts(const Array& phases, bool images, double outcomes, double pedestals) {
  return affordable_counts(wanted_counts(phases, images), outcomes, pedestals);
}

Array SearchGrid::pedestals_between(double low, double high, bool images) {
  if (!(low < high)) return Array::Constant(1, low);
  const Index count = images ? 6 : 24;
  const double least = std::log(std::max(low, 1e-5 * std::min(high, 1.0))),
               step = (std::log(high) - least) / as_double(count);
  return Array::LinSpaced(count, least + step / 2, std::log(high) - step / 2).exp().max(low).min(high);
}

void SearchGrid::make_axes(const CountModel& source, const ExactModel& exact, Index outcomes) {
  const SearchBox& box = exact.box();
  const Array phases = exact.phases();
  Array counts = wanted_counts(phases, images_);
  // The phases allow for the faintest ripple, and a spot with soft edges has far fewer that matter.
  Array needed = phases / (images_ ? pi : 1.5);
  const SampledVector light = [&](const Array& values) -> Vector { return source(values).table.row(0); };
  for (Index mu = 0; images_ && mu < counts.size(); ++mu) {
    if (counts[mu] > max_measured_nodes || counts[mu] * as_double(outcomes) > max_grid_values) continue;
    const double order = as_double(measured_order(light, box, mu, static_cast<Index>(counts[mu]), 0, 0.01));
    counts[mu] = std::min(counts[mu], order + 3);
    needed[mu] = std::min(needed[mu], order);
  }
  counts = shared_out(counts, needed, as_double(outcomes), as_double(pedestals_.size()));
  resolved_ = (counts >= needed).all();
  cell_ = box.width() / counts;
  // Off the middle of the cells, where a symmetry could make a node a stationary point.
  for (Index mu = 0; mu < counts.size(); ++mu) {
    axes_.emplace_back(box.low[mu] +
                       cell_[mu] * Array::LinSpaced(static_cast<Index>(counts[mu]), 0.47, counts[mu] - 0.53));
    twin_axes_.push_back(!images_ || !is_shift(exact.searched()[mu]));
  }
}

SearchGrid::SearchGrid(const CountModel& source, const ExactModel& exact, const Array& base, Array pedestals,
                       bool images)
    : images_(images), pedestals_(std::move(pedestals)) {
  make_axes(source, exact, base.size());
  Index layer = 1;
  for (const Array& axis : axes_) layer *= axis.size();
  const Index nodes = layer * pedestals_.size();
  places_.resize(cell_.size(), layer);
  roots_.resize(base.size(), nodes);
  for_each_node(axes_, [&](Index node, const Array& place) {
    places_.col(node) = place;
    const Array light = source(place).table.row(0).transpose().array() + base;
    for (Index rung = 0; rung < pedestals_.size(); ++rung)
      roots_.col(node + rung * layer) = (light + pedestals_[rung]).max(1e-100).sqrt();
  });
  axes_.push_back(pedestals_);
  twin_axes_.push_back(!images_);
  logarithms_ = 2 * roots_.array().log();
  totals_ = roots_.colwise().squaredNorm();
  log_totals_ = totals_.log();
  radii_.setZero(nodes);
  for (Index node = 0; node < nodes; ++node) {
    for (const Index other : neighbours(node))
      radii_[node] =
          std::max(radii_[node], 2 * as_double(cell_.size()) * (roots_.col(node) - roots_.col(other)).norm());
  }
}

std::vector<Index> SearchGrid::neighbours(Index node, bool for_twins) const {
  std::vector<Index> found;
  found.reserve(2 * axes_.size());
  for (Index mu = 0, stride = 1; mu < std::ssize(axes_); stride *= axes_[mu++].size()) {
    if (for_twins && !twin_axes_[mu]) continue;
    const Index position = node / stride % axes_[mu].size();
    if (position > 0) found.push_back(node - stride);
    if (position + 1 < axes_[mu].size()) found.push_back(node + stride);
  }
  return found;
}

SearchGrid::Heights SearchGrid::heights(const Array& counts, std::pair<double, double> photon_bounds) const {
  const auto [least, most] = photon_bounds;
  const auto logarithm = [](double value) { return std::log(std::max(value, 1e-300)); };
  const double sum = counts.sum();
  Heights found{Vector(totals_.size()), (sum / totals_).max(least).min(most), counts.sqrt()};
  found.half_deviance = found.photons * totals_ + (counts * (counts.max(1e-300).log() - 1)).sum() -
                        sum * (logarithm(sum) - log_totals_).max(logarithm(least)).min(logarithm(most));
  multiply(logarithms_, Side::transposed, counts.matrix(), Side::plain, found.half_deviance, -1, 1);
  return found;
}

std::vector<Index> SearchGrid::hills(const Heights& heights) const {
  const Vector& height = heights.half_deviance;
  // Of neighbours that are equal to rounding, only the first stays.
  const double rounding = 1e-13 * (heights.photons[0] + heights.root_counts.squaredNorm());
  std::vector<uint8_t> is_undercut(height.size());
  Index stride = 1;
  for (const Array& axis : axes_) {
    for (Index block = 0; axis.size() > 1 && block < height.size(); block += stride * axis.size()) {
      for (Index node = block; node < block + stride * (axis.size() - 1); ++node)
        is_undercut[height[node] <= height[node + stride] + 1e-13 * std::abs(height[node]) + rounding
                        ? node + stride
                        : node] = 1;
    }
    stride *= axis.size();
  }
  std::vector<Index> found;
  for (Index node = 0; node < height.size(); ++node) {
    if (is_undercut[node] == 0) found.push_back(node);
  }
  std::ranges::stable_sort(found, {}, [&](Index node) { return height[node]; });
  return found;
}

bool SearchGrid::may_reach(const Heights& heights, Index node, double deviance) const {
  // The deviance is at least 2 ‖sqrt(n) - sqrt(m)‖², and sqrt(m) cannot move far within a node's cells.
  const double root = std::sqrt(heights.photons[node]),
               distance = (heights.root_counts - root * roots_.col(node)).norm() - root * radii_[node];
  if (distance > 0 && 2 * square(distance) > deviance) return false;
  if (!images_) return true;
  // That is weak on a coarse grid. A parabola's top lies beyond its best node by an eighth of the steps to
  // the neighbours; this allows for all of them.
  const Vector& height = heights.half_deviance;
  double top = height[node];
  for (const Index other : neighbours(node)) top -= std::abs(height[other] - height[node]);
  return 2 * top <= deviance + 1;
}

}  // namespace subray
