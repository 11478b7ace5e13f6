#include "inference/fitter.hpp"

#include <algorithm>

#include "inference/covariance.hpp"
#include "inference/maximise.hpp"

namespace subray {
namespace {

constexpr double max_nodes = 1e5;
constexpr double max_grid_values = 1e7;
constexpr size_t max_ascents = 1000;
constexpr double equal_deviance = 1e-6;

// Two ends of ascents are one maximum if they agree where that means anything, or if no dip lies between
// them.
bool same_maximum(const Likelihood& likelihood, const Maximum& one, const Maximum& other) {
  bool close = true, any_free = false;
  for (Index mu = 0; mu < one.values.size(); ++mu) {
    any_free = any_free || !one.identifies(mu) || !other.identifies(mu);
    if (!one.identifies(mu) || !other.identifies(mu)) continue;
    const double error = std::min({std::sqrt(one.covariance(mu, mu)), std::sqrt(other.covariance(mu, mu)),
                                   likelihood.box().width()[mu]});
    close = close && std::abs(one.values[mu] - other.values[mu]) <= 1e-4 * error;
  }
  if (close && (any_free || std::abs(one.deviance - other.deviance) < 1e-3)) return true;
  const double worse = std::max(one.deviance, other.deviance);
  return std::ranges::all_of(std::array{0.5, 0.236, 0.854}, [&](double share) {
    return likelihood.at(one.values + share * (other.values - one.values)).value <=
           worse + likelihood.noise(worse);
  });
}

// True if it is a new one.
bool add_maximum(const Likelihood& likelihood, const Deviance& peak, std::vector<Maximum>& maxima) {
  Maximum maximum{peak.values, std::max(peak.value, 0.0), covariance_at(likelihood, peak), {}};
  for (Index mu = 0; mu < peak.values.size(); ++mu) {
    maximum.on_bound.push_back(maximum.identifies(mu) && (peak.values[mu] == likelihood.box().low[mu] ||
                                                          peak.values[mu] == likelihood.box().high[mu]));
  }
  maximum.rank = peak.values.size();
  if (!maximum.covariance.diagonal().allFinite())
    maximum.rank = significant_rank(peak.information, likelihood.box().width());
  for (Maximum& known : maxima) {
    if (!same_maximum(likelihood, known, maximum)) continue;
    if (maximum.deviance < known.deviance - likelihood.noise(known.deviance)) known = std::move(maximum);
    return false;
  }
  maxima.push_back(std::move(maximum));
  return true;
}

Fit ranked(std::vector<Maximum> maxima, double rivals, double equal) {
  std::ranges::stable_sort(maxima, {}, &Maximum::deviance);
  const double best = maxima.front().deviance;
  std::erase_if(maxima, [&](const Maximum& maximum) { return maximum.deviance > best + rivals + equal; });
  const auto end =
      std::ranges::find_if(maxima, [&](const Maximum& maximum) { return maximum.deviance > best + equal; });
  // Rounded, so that a value which two maxima share does not decide their order by its noise.
  const auto key = [](const Maximum& maximum) {
    return std::vector<float>(maximum.values.begin(), maximum.values.end());
  };
  std::ranges::stable_sort(maxima.begin(), end, {}, key);
  const auto count = static_cast<size_t>(end - maxima.begin());
  return {std::move(maxima), count};
}

}  // namespace

Fitter::Fitter(const Problem& problem, const PhotonCounter& counter, const ParameterSet& point, SearchBox box,
               Effort effort)
    : box_(std::move(box)),
      exact_(problem, counter, point, box_),
      multinomial_(counter.counts_all_light()),
      rivals_(effort.rivals) {
  // The series must be right to far less than one count, and cost less than the fits would without it.
  const double accuracy = std::min(problem.tolerance / 100, 1e-3 / effort.max_photons);
  if (effort.fits >= 20 && accuracy > 2 * epsilon && box_.low.size() <= 3)
    table_ = tabulated(exact_, box_, accuracy, 3000 + 20 * effort.fits);
  make_grid();
}

void Fitter::make_grid() {
  const auto dimensions = static_cast<double>(box_.low.size());
  const Index outcomes = model()((box_.low + box_.high) / 2).outcomes();
  const Array phases = exact_.phases();
  Array counts = (dimensions == 1   ? 4
                  : dimensions == 2 ? 2.5
                                    : 1.5) *
                     phases +
                 (dimensions == 1   ? 24
                  : dimensions == 2 ? 12
                                    : 5);
  const double most = std::min(max_nodes, max_grid_values / static_cast<double>(outcomes));
  counts = (counts * std::min(1.0, std::pow(most / counts.prod(), 1 / dimensions))).floor().max(2);
  resolved_ = (counts >= phases / 1.5).all();
  cell_ = box_.width() / counts;
  // Off the middle of the cells, where a symmetry could make a node a stationary point.
  for (Index mu = 0; mu < counts.size(); ++mu) {
    axes_.emplace_back(box_.low[mu] +
                       cell_[mu] * Array::LinSpaced(static_cast<Index>(counts[mu]), 0.47, counts[mu] - 0.53));
  }
  const auto nodes = static_cast<Index>(counts.prod());
  places_.resize(counts.size(), nodes);
  roots_.resize(outcomes, nodes);
  for_each_node(axes_, [&](Index node, const Array& place) {
    places_.col(node) = place;
    roots_.col(node) = model()(place).table.row(0).transpose().cwiseMax(1e-100).cwiseSqrt();
  });
  logarithms_ = 2 * roots_.array().log();
  totals_ = roots_.colwise().squaredNorm();
  radii_.setZero(nodes);
  for (Index node = 0; node < nodes; ++node) {
    for (const Index other : neighbours(node))
      radii_[node] = std::max(radii_[node], 2 * dimensions * (roots_.col(node) - roots_.col(other)).norm());
  }
}

std::vector<Index> Fitter::neighbours(Index node) const {
  std::vector<Index> found;
  Index stride = 1;
  for (const Array& axis : axes_) {
    const Index position = node / stride % axis.size();
    if (position > 0) found.push_back(node - stride);
    if (position + 1 < axis.size()) found.push_back(node + stride);
    stride *= axis.size();
  }
  return found;
}

Index Fitter::freedom(const Array& counts, double photons, const Maximum& maximum) const {
  return Likelihood(model(), box_, counts, source_photons(counts, photons))
      .freedom(maximum.values, maximum.rank, multinomial_);
}

Fit Fitter::fit(const Array& counts, double photons) const {
  photons = source_photons(counts, photons);
  const Likelihood likelihood(model(), box_, counts, photons);

  // Half the deviance at each node, less a constant. A hill is a node with no lower neighbour.
  const Vector heights = photons * totals_ - inner_product(logarithms_, counts.matrix());
  std::vector<bool> hill(heights.size(), true);
  Index stride = 1;
  for (const Array& axis : axes_) {
    for (Index block = 0; block < heights.size(); block += stride * axis.size()) {
      for (Index node = block; node < block + stride * (axis.size() - 1); ++node) {
        // Of neighbours that are equal to rounding, only the first stays.
        hill[heights[node] <= heights[node + stride] + 1e-13 * (std::abs(heights[node]) + photons)
                 ? node + stride
                 : node] = false;
      }
    }
    stride *= axis.size();
  }
  std::vector<Index> starts;
  for (Index node = 0; node < heights.size(); ++node) {
    if (hill[node]) starts.push_back(node);
  }
  std::ranges::stable_sort(starts, {}, [&](Index node) { return heights[node]; });

  std::vector<Maximum> maxima;
  double best = infinity;
  const Vector root_counts = counts.sqrt();
  for (size_t i = 0, ascents = 0; i < starts.size() && ascents < max_ascents; ++i) {
    // The deviance is at least 2 ‖sqrt(n) - sqrt(m)‖², and sqrt(m) cannot move far within a node's cells.
    const Index node = starts[i];
    const double distance =
        (root_counts - std::sqrt(photons) * roots_.col(node)).norm() - std::sqrt(photons) * radii_[node];
    if (distance > 0 && 2 * square(distance) > best + rivals_ + equal_deviance) continue;
    ++ascents;
    const Deviance peak = maximise(likelihood, places_.col(node), cell_);
    best = std::min(best, peak.value);
    if (peak.value > best + rivals_ + 1 || !add_maximum(likelihood, peak, maxima) ||
        (rivals_ == 0 && peak.information.rows() > 1))
      continue;
    // Near a turning point of the model, a twin can share the hill.
    for (const Index other : neighbours(node)) {
      if (!hill[other] &&
          (rivals_ > 0 || peak.information(0, 0) * square(cell_[0]) < photons * square(radii_[node]) / 4))
        starts.push_back(other);
      hill[other] = true;
    }
  }
  return ranked(std::move(maxima), rivals_, equal_deviance + 100 * likelihood.noise(best));
}

}  // namespace subray
