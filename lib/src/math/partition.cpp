#include "math/partition.hpp"

#include <algorithm>
#include <bit>
#include <complex>
#include <unsupported/Eigen/FFT>

#include "base/numbers.hpp"
#include "math/bessel.hpp"
#include "math/chebyshev.hpp"

namespace subray {
namespace {

constexpr Index panel_samples = 32;
constexpr Index tail_length = 4;
constexpr size_t max_panels = 3000;
constexpr double peak_indicator_accuracy = 1e-3;
constexpr double sample_noise = 4 * epsilon;

// Coefficients fall geometrically, so digits beyond the samples' own cost orders in proportion.
int extrapolated(int degree, double accuracy) {
  return static_cast<int>(
      std::ceil(degree * std::clamp(std::log(accuracy) / std::log(finest_sampling), 1.0, 2.0)));
}

struct ChebyshevTables {
  Array nodes, weights;
  Matrix transform;  // values at the nodes to coefficients
};

const ChebyshevTables& chebyshev() {
  static const ChebyshevTables tables = [] {
    const Array nodes = chebyshev_nodes(-1, 1, panel_samples);
    return ChebyshevTables{nodes, (1 - nodes.square()).sqrt() * (pi / 2 / panel_samples),
                           chebyshev_transform(panel_samples).transpose()};
  }();
  return tables;
}

struct SampledPanel {
  double from, to;
  int depth;
  Matrix coefficients;  // by group
  Array integral, peak, tail;
  bool noisy = false;  // halving no longer helps
};

SampledPanel sample_panel(const Integrands& integrands, const std::vector<double>& corners, double from,
                          double to, int depth) {
  const ChebyshevTables& tables = chebyshev();
  Matrix values(integrands.count(), panel_samples);
  for (Index k = 0; k < panel_samples; ++k)
    integrands.sample((from + to + (to - from) * tables.nodes[k]) / 2, &values(0, k));
  const Matrix coefficients = product(values, tables.transform),
               magnitudes = largest_by_group(integrands, values);
  SampledPanel panel{from,
                     to,
                     depth,
                     largest_by_group(integrands, coefficients),
                     (to - from) * product(magnitudes, tables.weights.matrix()),
                     magnitudes.rowwise().maxCoeff(),
                     {}};
  panel.tail = panel.coefficients.rightCols(tail_length).rowwise().maxCoeff();
  // A step or kink between the last node and the panel's end shows only there.
  for (const double end : {from, to}) {
    if (std::ranges::count(corners, end) > 0) continue;
    Matrix miss(integrands.count(), 1);
    integrands.sample(end, miss.data());
    for (Index n = 0; n < panel_samples; ++n)
      miss -= (end == from && n % 2 == 1 ? -1 : 1) * coefficients.col(n);
    panel.tail = panel.tail.max(largest_by_group(integrands, miss).array() * (1 + tables.nodes[0]));
  }
  return panel;
}

}  // namespace

Matrix largest_by_group(const Integrands& integrands, const Matrix& values) {
  Matrix largest = Matrix::Zero(integrands.groups + 1, values.cols());
  for (Index j = 0; j < values.cols(); ++j) {
    for (Index i = 0; i < values.rows(); ++i) {
      double& slot = largest(i / integrands.group_size, j);
      slot = std::max(slot, std::abs(values(i, j)));
    }
  }
  return largest;
}

double jump_within(const Integrands& integrands, const Panel& panel, double first, double last) {
  const double middle = (panel.from + panel.to) / 2, gap = 4096 * (panel.to - panel.from);
  if (middle - 2 * gap < first || middle + 2 * gap > last) return 0;
  Vector values(integrands.count());
  const auto across = [&](double step) {
    integrands.sample(middle + step, values.data());
    const double after = values[0];
    integrands.sample(middle - step, values.data());
    return after - values[0];
  };
  return std::abs(2 * across(gap) - across(2 * gap));
}

Rule Panel::rule() const {
  const Rule& unit = gauss_legendre(degree / 2 + 1);
  return {(from + to) / 2 + (to - from) / 2 * unit.nodes, (to - from) / 2 * unit.weights};
}

void Partition::include(const Partition& part, double weight) {
  if (scales.size() == 0) scales = errors = Array::Zero(part.scales.size());
  scales += weight * part.scales;
  errors += weight * part.errors;
  jumps = jumps || part.jumps;
}

double relative_error(const Partition& partition) {
  if (partition.scales.size() == 0) return 0;
  return (partition.errors / (partition.scales + 1e-270)).maxCoeff() + (partition.jumps ? min_step_error : 0);
}

Rule joined_rule(const std::vector<Panel>& panels) {
  Rule whole;
  for (const Panel& panel : panels) {
    const Rule part = panel.rule();
    whole = {stacked(whole.nodes, part.nodes), stacked(whole.weights, part.weights)};
  }
  return whole;
}

std::vector<Panel> parts_within(const std::vector<Panel>& panels, double low, double high, double accuracy) {
  std::vector<Panel> parts;
  for (const Panel& panel : panels) {
    const double from = std::max(low, panel.from), to = std::min(high, panel.to);
    if (from >= to) continue;
    const auto angle = [&](double t) {
      return std::acos(std::clamp((2 * t - panel.from - panel.to) / (panel.to - panel.from), -1.0, 1.0));
    };
    parts.push_back(
        {from, to,
         std::min(panel.degree, bessel_order(panel.degree * (angle(from) - angle(to)) / 2, accuracy))});
  }
  return parts;
}

Partition resolve_panels(const Integrands& integrands, std::vector<double> breaks,
                         std::vector<double> corners) {
  corners.insert(corners.end(), {breaks.front(), breaks.back()});
  // A break that misses a corner only by rounding would leave a sliver between them.
  std::erase_if(breaks, [&](double place) {
    return std::ranges::any_of(corners, [&](double corner) { return std::abs(corner - place) < 1e-9; });
  });
  breaks.insert(breaks.end(), corners.begin(), corners.end());
  std::ranges::sort(breaks);
  breaks.erase(std::unique(breaks.begin(), breaks.end()), breaks.end());
  const Index groups = integrands.groups;
  const double length = breaks.back() - breaks.front();
  std::vector<SampledPanel> panels;
  for (size_t i = 1; i < breaks.size(); ++i)
    panels.push_back(sample_panel(integrands, corners, breaks[i - 1], breaks[i], 0));

  Array scales;
  // A narrow panel may have a higher tail, but not in full proportion: there can be many of them.
  const auto allowed = [&](const SampledPanel& panel) -> Array {
    const double share = std::max((panel.to - panel.from) / length, 0.02);
    return (std::max(integrands.accuracy, finest_sampling) * share / (panel.to - panel.from) * scales)
        .max(sample_noise * panel.peak.head(groups));
  };
  for (bool again = true; again;) {
    scales = Array::Constant(groups, 1e-280);
    for (const SampledPanel& panel : panels) scales += panel.integral.head(groups);
    if (integrands.min_scales.size() > 0) scales = scales.max(integrands.min_scales);
    again = false;
    for (size_t i = 0, count = panels.size(); i < count && panels.size() < max_panels; ++i) {
      const SampledPanel& panel = panels[i];
      const bool coarse = !panel.noisy && (panel.tail.head(groups) > allowed(panel)).any();
      const bool hiding = panel.depth < deepest_peak_search &&
                          panel.tail[groups] > peak_indicator_accuracy * panel.peak[groups];
      if (panel.depth >= integrands.deepest || !(coarse || hiding)) continue;
      const SampledPanel parent = std::move(panels[i]);
      const double middle = (parent.from + parent.to) / 2;
      panels[i] = sample_panel(integrands, corners, parent.from, middle, parent.depth + 1);
      panels.push_back(sample_panel(integrands, corners, middle, parent.to, parent.depth + 1));
      for (SampledPanel* half : {&panels[i], &panels.back()}) {
        const auto tail = half->tail.head(groups);
        // Near a cusp, the rounding of the place itself grows as the panels shrink.
        const double noise = std::max(1e-11, 16 * epsilon * length / (middle - parent.from));
        half->noisy = (tail <= allowed(*half) ||
                       (tail > parent.tail.head(groups) / 16 && tail < noise * half->peak.head(groups)))
                          .all();
      }
      again = true;
    }
  }

  std::ranges::sort(panels, {}, &SampledPanel::from);
  Partition partition{{}, scales, Array::Zero(groups)};
  for (const SampledPanel& panel : panels) {
    const Array limit = allowed(panel);
    int degree = panel_samples - 1;
    while (degree > 0 && (panel.coefficients.col(degree).head(groups).array() <= limit).all()) --degree;
    // Only coefficients beyond `degree` are errors, and a margin of two orders makes them smaller still.
    partition.panels.push_back({panel.from, panel.to, extrapolated(degree + 2, integrands.accuracy)});
    partition.jumps =
        partition.jumps || (panel.depth >= jump_depth && panel.tail[0] > 1e-5 * scales[0] / length &&
                            jump_within(integrands, partition.panels.back(), breaks.front(), breaks.back()) >
                                std::max(4 * panel.tail[0], panel.coefficients(0, 1) / 4));
    partition.errors += (panel.to - panel.from) * panel.tail.head(groups);
  }
  return partition;
}

std::optional<int> resolve_harmonics(const Integrands& integrands, int least, int most) {
  const Index groups = integrands.groups;
  const double between = std::numbers::sqrt2;
  Matrix values(integrands.count(), 0), off_grid(integrands.count(), 1);
  integrands.sample(between, off_grid.data());
  Eigen::FFT<double> fft;
  for (Index count = std::max<Index>(64, std::bit_ceil(static_cast<size_t>(2.4 * least))); count <= 3L * most;
       count *= 2) {
    Matrix finer(values.rows(), count);
    for (Index j = 0; j < count; ++j) {
      if (values.cols() > 0 && j % 2 == 0) {
        finer.col(j) = values.col(j / 2);
      } else {
        integrands.sample(two_pi * static_cast<double>(j) / static_cast<double>(count) - pi, &finer(0, j));
      }
    }
    values = std::move(finer);

    Matrix spectrum(values.rows(), count / 2), miss = off_grid;
    std::vector<std::complex<double>> harmonics, phases(count / 2);
    for (Index n = 0; n < count / 2; ++n)
      phases[n] = std::polar(n == 0 ? 1.0 : 2.0, static_cast<double>(n) * (between + pi));
    for (Index i = 0; i < values.rows(); ++i) {
      fft.fwd(harmonics, std::vector<double>(values.row(i).begin(), values.row(i).end()));
      for (Index n = 0; n < count / 2; ++n) {
        spectrum(i, n) = 2 * std::sqrt(std::norm(harmonics[n])) / static_cast<double>(count);
        miss(i) -= (harmonics[n] * phases[n]).real() / static_cast<double>(count);
      }
    }
    const Matrix magnitudes = largest_by_group(integrands, values),
                 sizes = largest_by_group(integrands, spectrum);
    Array limit = std::max({integrands.accuracy, finest_sampling, sample_noise * least / 30}) *
                  magnitudes.rowwise().mean();
    limit[groups] = peak_indicator_accuracy * magnitudes.row(groups).mean();
    Index highest = count / 2 - 1;
    while (highest > 0 && (sizes.col(highest).array() <= limit).all()) --highest;
    // The sample off the grid tells a true decay from a high harmonic that poses as a low one.
    if (highest < count / 2 - count / 12 && (largest_by_group(integrands, miss).array() <= 100 * limit).all())
      return extrapolated(static_cast<int>(highest), integrands.accuracy);
  }
  return std::nullopt;
}

}  // namespace subray
