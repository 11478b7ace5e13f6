#include "scene/light/spectrum_rows.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/cancel.hpp"
#include "base/numbers.hpp"
#include "math/bessel.hpp"
#include "math/gauss_rule.hpp"

namespace subray {
namespace {

constexpr Index rows_in_leaf = 256;
constexpr int nodes_in_block = 16;
// What six printed digits leave of the band's edge.
constexpr double edge_slack = 1 + 5e-6;

}  // namespace

int nodes_within(double from, double to, double low, double high, int count) {
  const auto angle = [&](double t) {
    return std::acos(std::clamp((2 * t - low - high) / (high - low), -1.0, 1.0));
  };
  return std::min(count, bessel_order(count * std::abs(angle(from) - angle(to)), 1e-16) / 2 + 1);
}

// Nodes in 1/wavelength that stand in for the table between two wavelengths.
struct SpectrumRows::Gathering {
  double shortest, longest;
  int count;
  std::vector<double> nodes = {}, weights = {};

  int needed(double from, double to) const {
    return nodes_within(1 / to, 1 / from, 1 / longest, 1 / shortest, count);
  }

  void add(double node, double weight) {
    if (!(weight > 1e-300)) return;
    nodes.push_back(node);
    weights.push_back(weight);
  }

  Rule gauss_rule() const {
    const auto size = std::ssize(nodes);
    const double middle = (1 / shortest + 1 / longest) / 2, half = 1 / shortest - middle;
    const MovingRule rule =
        compressed({(Eigen::Map<const Array>(nodes.data(), size) - middle) / half,
                    Eigen::Map<const Array>(weights.data(), size), Matrix(size, 0), Matrix(size, 0)},
                   count);
    return {middle + half * rule.nodes, rule.weights};
  }
};

SpectrumRows::SpectrumRows(SpectrumTable table, bool clip) : table_(std::move(table)) {
  if (clip) this->clip();
  for (Index i = 0; i < size(); ++i) {
    if (!(table_.photons[i] >= 0 && table_.photons[i] < infinity)) bad_rows_.push_back(i);
  }
  whole_ = size() > rows_in_leaf ? make_block(0, size() - 1) : Block{0, size() - 1};
}

void SpectrumRows::clip() {
  std::vector<Index> kept;
  for (Index i = 0; i < size(); ++i) {
    if (!std::isnan(table_.photons[i])) kept.push_back(i);
  }
  if (kept.empty()) return;
  // Two more rows at each end make a step to 0, and carry that far beyond any band.
  kept.insert(kept.begin(), 2, Index{kept.front()});
  kept.insert(kept.end(), 2, Index{kept.back()});
  table_.wavelengths = Array(table_.wavelengths(kept));
  table_.photons = Array(table_.photons(kept).max(0));
  for (Index& row : kept) row = table_.lines[row];
  table_.lines.assign(kept.begin(), kept.end());
  table_.photons.head(2) = table_.photons.tail(2) = 0;
  table_.wavelengths[0] *= 1e-30;
  table_.wavelengths[size() - 1] *= 1e30;
}

std::string SpectrumRows::fault_within(double shortest, double longest) const {
  const Array &places = table_.wavelengths, &photons = table_.photons;
  const double low = shortest * edge_slack, high = longest / edge_slack;
  if (places[0] > low || places[size() - 1] < high)
    return fmt::format(
        "{}: the file runs from {:g} to {:g}, so it does not cover the band, which runs from {:g} to {:g}; "
        "lower bandwidth, or set spectrum_clip = true if there is no light beyond the file's ends",
        table_.file, places[0], places[size() - 1], shortest, longest);
  const auto next_to = [&](Index row, Index step) { return std::clamp<Index>(row + step, 0, size() - 1); };
  for (auto bad =
           std::ranges::partition_point(bad_rows_, [&](Index row) { return places[next_to(row, 1)] <= low; });
       bad != bad_rows_.end() && places[next_to(*bad, -1)] < high; ++bad) {
    const Index row = *bad;
    // A negative row outside the band does no harm if the line from it has risen to 0 at the band's edge.
    if (const double edge = std::clamp(places[row], shortest, longest);
        edge != places[row] && std::isfinite(photons[row])) {
      const Index inner = next_to(row, edge > places[row] ? 1 : -1);
      if (std::lerp(photons[row], photons[inner], (edge - places[row]) / (places[inner] - places[row])) >= 0)
        continue;
    }
    return fmt::format("{}: row {} of the numbers, at {:g}, is {}, and the band from {:g} to {:g} needs it{}",
                       table_.place(row), table_.falling ? size() - row : row + 1, places[row],
                       photons[row] < 0           ? "negative"
                       : std::isnan(photons[row]) ? "missing"
                                                  : "infinite",
                       shortest, longest,
                       photons[row] > 0 ? ""
                                        : "; lower bandwidth, or set spectrum_clip = true to take negative "
                                          "values and empty ends as 0, and to bridge gaps");
  }
  return {};
}

// The band reaches past a row towards a missing one only by rounding.
double SpectrumRows::between(Index row, double share) const {
  const double one = table_.photons[row], other = table_.photons[row + 1];
  const double value = !std::isfinite(one)     ? other
                       : !std::isfinite(other) ? one
                                               : std::lerp(one, other, std::clamp(share, 0.0, 1.0));
  return value > 0 && value < infinity ? value : 0;
}

double SpectrumRows::operator()(double wavelength) const {
  const Array& places = table_.wavelengths;
  const Index row = std::upper_bound(places.begin() + 1, places.end() - 1, wavelength) - places.begin() - 1;
  const double step = places[row + 1] - places[row];
  return between(row, step > 0 ? (wavelength - places[row]) / step : 0);
}

std::span<const double> SpectrumRows::rows_within(double shortest, double longest) const {
  const double *end = table_.wavelengths.data() + size(),
               *first = std::upper_bound(table_.wavelengths.data(), end, shortest);
  return {first, std::lower_bound(first, end, longest)};
}

SpectrumRows::Block SpectrumRows::make_block(Index first, Index last) const {
  stop_if_cancelled();
  Block block{first, last};
  if (last - first > rows_in_leaf) {
    block.halves.push_back(make_block(first, (first + last) / 2));
    block.halves.push_back(make_block((first + last) / 2, last));
  }
  Gathering found{table_.wavelengths[first], table_.wavelengths[last], nodes_in_block};
  gather(block, found);
  block.rule = found.gauss_rule();
  return block;
}

void SpectrumRows::gather(const Block& block, Gathering& found) const {
  const Array& places = table_.wavelengths;
  const double start = places[block.first], end = places[block.last];
  if (end <= found.shortest || start >= found.longest) return;
  // As for single values, the table goes on level where rounding takes the band past its ends.
  const bool overrun =
      (block.first == 0 && start > found.shortest) || (block.last + 1 == size() && end < found.longest);
  if (block.rule.nodes.size() > 0 && start >= found.shortest && end <= found.longest && !overrun &&
      found.needed(start, end) <= nodes_in_block) {
    for (Index j = 0; j < block.rule.nodes.size(); ++j) found.add(block.rule.nodes[j], block.rule.weights[j]);
    return;
  }
  for (const Block& half : block.halves) gather(half, found);
  for (Index row = block.first; row < block.last && block.halves.empty(); ++row) {
    const double from = row == 0 ? found.shortest : places[row],
                 to = row + 2 == size() ? found.longest : places[row + 1],
                 step = places[row + 1] - places[row];
    const double low = std::max(from, found.shortest), high = std::min(to, found.longest);
    if (!(high > low && step > 0) || between(row, 0) + between(row, 1) == 0) continue;
    // Further nodes allow for the pole of 1/wavelength.
    const double reach = (high - low) / (high + low),
                 more = 18 / -std::log(reach / (1 + std::sqrt(1 - square(reach))));
    const Rule& unit =
        gauss_legendre(found.needed(low, high) + 1 + static_cast<int>(std::min(300.0, std::abs(more))));
    for (Index j = 0; j < unit.nodes.size(); ++j) {
      const double offset = (high - low) * (1 + unit.nodes[j]) / 2;
      found.add(1 / (low + offset),
                (high - low) / 2 * unit.weights[j] * between(row, (low - places[row] + offset) / step));
    }
  }
}

Rule SpectrumRows::gauss_rule(double shortest, double longest, int count) const {
  Gathering found{shortest, longest, count};
  gather(whole_, found);
  return found.gauss_rule();
}

}  // namespace subray
