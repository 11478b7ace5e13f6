#include "inference/fitter.hpp"

#include <algorithm>

#include "inference/covariance.hpp"
#include "inference/maximise.hpp"

namespace subray {
namespace {

constexpr double max_nodes = 1e5, max_measured_nodes = 1000;
constexpr double max_grid_values = 1e7;
constexpr size_t max_ascents = 1000;
constexpr double equal_deviance = 1e-6;

// In even ratios, since its bounds seldom tell its order of magnitude.
Array background_nodes(double low, double high, Index count) {
  const double least = std::log(std::max(low, 1e-5 * std::min(high, 1.0))),
               step = (std::log(high) - least) / static_cast<double>(count);
  return Array::LinSpaced(count, least + step / 2, std::log(high) - step / 2).exp().max(low).min(high);
}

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

Fitter::Fitter(const Problem& problem, const PhotonCounter& counter, const ParameterSet& point,
               const SearchBox& box, Effort effort, FluxAndBackground levels)
    : levels_(std::move(levels)),
      box_(levels_.appended_to(box)),
      exact_(problem, counter, point, box),
      multinomial_(counter.counts_all_light() && !levels_.photons),
      images_(effort.images),
      rivals_(effort.rivals) {
  // The series must be right to far less than one count, and cost less than the fits would without it. A
  // pixel with no background needs more, since it may be very dark.
  const bool lit = images_ && (levels_.background || point[background_key] > 1e-5);
  const double accuracy = std::min(problem.tolerance / (lit ? 1 : 100), 1e-3 / effort.max_photons);
  if (effort.fits >= 20 && accuracy > 2 * epsilon && box.low.size() <= 3)
    table_ = tabulated(exact_, box, accuracy, images_ ? 1000 + 40 * effort.fits : 3000 + 20 * effort.fits,
                       images_);
  make_grid(box, problem.parameters);
}

void Fitter::make_grid(const SearchBox& box, const Parameters& parameters) {
  const Index optical = box.low.size(), rungs = !levels_.background ? 1 : images_ ? 6 : 24;
  const auto dimensions = static_cast<double>(optical);
  const Probabilities middle = model()((box.low + box.high) / 2);
  const Index outcomes = middle.outcomes();
  const Array phases = exact_.phases();
  Array counts = images_        ? Array(0.4 * phases + 4)
                 : optical == 1 ? Array(4 * phases + 24)
                 : optical == 2 ? Array(2.5 * phases + 12)
                                : Array(1.5 * phases + 5);
  // The phases allow for the faintest ripple, and a spot with soft edges has far fewer that matter.
  Array needed = phases / (images_ ? pi : 1.5);
  for (Index mu = 0; images_ && mu < optical; ++mu) {
    if (counts[mu] > max_measured_nodes || counts[mu] * static_cast<double>(outcomes) > max_grid_values)
      continue;
    const auto order =
        static_cast<double>(measured_order(model(), box, mu, static_cast<Index>(counts[mu]), 0, 0.01));
    counts[mu] = std::min(counts[mu], order + 3);
    needed[mu] = std::min(needed[mu], order);
  }
  const double most = std::min(max_nodes, max_grid_values / static_cast<double>(outcomes * rungs));
  counts = (counts * std::min(1.0, std::pow(most / counts.prod(), 1 / dimensions))).floor().max(2);
  resolved_ = (counts >= needed).all();
  total_ = middle.table.row(0).sum();
  cell_ = box_.width();
  cell_.head(optical) /= counts;
  // Off the middle of the cells, where a symmetry could make a node a stationary point.
  for (Index mu = 0; mu < counts.size(); ++mu) {
    axes_.emplace_back(box_.low[mu] +
                       cell_[mu] * Array::LinSpaced(static_cast<Index>(counts[mu]), 0.47, counts[mu] - 0.53));
    twin_axes_.push_back(!images_ || !is_shift(parameters[mu]));
  }
  const auto layer = static_cast<Index>(counts.prod()), nodes = layer * rungs;
  const Array backgrounds =
      levels_.background ? background_nodes(levels_.background->first, levels_.background->second, rungs)
                         : Array::Zero(1).eval();
  places_.resize(optical, layer);
  roots_.resize(outcomes, nodes);
  for_each_node(axes_, [&](Index node, const Array& place) {
    places_.col(node) = place;
    const Array light = model()(place).table.row(0).transpose();
    for (Index rung = 0; rung < rungs; ++rung)
      roots_.col(node + rung * layer) = (light + backgrounds[rung]).max(1e-100).sqrt();
  });
  if (levels_.background) {
    axes_.push_back(backgrounds);
    twin_axes_.push_back(!images_);
  }
  logarithms_ = 2 * roots_.array().log();
  totals_ = roots_.colwise().squaredNorm();
  radii_.setZero(nodes);
  for (Index node = 0; node < nodes; ++node) {
    for (const Index other : neighbours(node))
      radii_[node] = std::max(radii_[node], 2 * dimensions * (roots_.col(node) - roots_.col(other)).norm());
  }
}

std::vector<Index> Fitter::neighbours(Index node, bool for_twins) const {
  std::vector<Index> found;
  for (Index mu = 0, stride = 1; mu < std::ssize(axes_); stride *= axes_[mu++].size()) {
    if (for_twins && !twin_axes_[mu]) continue;
    const Index position = node / stride % axes_[mu].size();
    if (position > 0) found.push_back(node - stride);
    if (position + 1 < axes_[mu].size()) found.push_back(node + stride);
  }
  return found;
}

double Fitter::source_photons(const Array& counts, double given) const {
  if (levels_.photons) return std::max(1.0, counts.sum());
  return multinomial_ ? counts.sum() / (levels_.background ? total_ : totals_[0]) : given;
}

// At each node.
Array Fitter::likeliest_photons(const Array& counts, double photons) const {
  if (levels_.photons)
    return (counts.sum() / totals_.array()).max(levels_.photons->first).min(levels_.photons->second);
  if (multinomial_ && levels_.background) return counts.sum() / totals_.array();
  return Array::Constant(totals_.size(), photons);
}

Array Fitter::start_at(Index node, double photons) const {
  Array start(box_.low.size());
  start.head(places_.rows()) = places_.col(node % places_.cols());
  if (levels_.photons) start[places_.rows()] = photons;
  if (levels_.background) start[start.size() - 1] = axes_.back()[node / places_.cols()];
  return start;
}

Index Fitter::freedom(const Array& counts, double photons, const Maximum& maximum) const {
  photons = source_photons(counts, photons);
  const FluxAndBackgroundModel levelled(model(), levels_, photons, multinomial_);
  return Likelihood(levelled, box_, counts, photons).freedom(maximum.values, maximum.rank, multinomial_);
}

// The nodes whose deviance no neighbour undercuts.
std::vector<bool> Fitter::local_maxima(const Vector& heights, double photons) const {
  std::vector<bool> is_maximum(heights.size(), true);
  Index stride = 1;
  for (const Array& axis : axes_) {
    for (Index block = 0; block < heights.size(); block += stride * axis.size()) {
      for (Index node = block; node < block + stride * (axis.size() - 1); ++node) {
        // Of neighbours that are equal to rounding, only the first stays.
        is_maximum[heights[node] <= heights[node + stride] + 1e-13 * (std::abs(heights[node]) + photons)
                       ? node + stride
                       : node] = false;
      }
    }
    stride *= axis.size();
  }
  return is_maximum;
}

Fit Fitter::fit(const Array& counts, double photons) const {
  photons = source_photons(counts, photons);
  const FluxAndBackgroundModel levelled(model(), levels_, photons, multinomial_);
  const Likelihood likelihood(levelled, box_, counts, photons);

  // Half the deviance at each node, less `offset`.
  const Array fluxes = likeliest_photons(counts, photons);
  Vector heights = fluxes.matrix().cwiseProduct(totals_) - inner_product(logarithms_, counts.matrix());
  if (levels_.count() > 0 && photons > 0)
    heights.array() -= counts.sum() * (fluxes / photons).max(1e-300).log();
  const double offset = (counts * ((counts / photons).max(1e-300).log() - 1)).sum();
  std::vector<bool> is_maximum = local_maxima(heights, photons);
  std::vector<Index> starts;
  for (Index node = 0; node < heights.size(); ++node) {
    if (is_maximum[node]) starts.push_back(node);
  }
  std::ranges::stable_sort(starts, {}, [&](Index node) { return heights[node]; });

  std::vector<Maximum> maxima;
  double best = infinity;
  const Vector root_counts = counts.sqrt();
  for (size_t i = 0, ascents = 0; i < starts.size() && ascents < max_ascents; ++i) {
    // The deviance is at least 2 ‖sqrt(n) - sqrt(m)‖², and sqrt(m) cannot move far within a node's cells.
    const Index node = starts[i];
    const double distance = (root_counts - std::sqrt(fluxes[node]) * roots_.col(node)).norm() -
                            std::sqrt(fluxes[node]) * radii_[node];
    if (distance > 0 && 2 * square(distance) > best + rivals_ + equal_deviance) continue;
    if (images_) {
      // That is weak on a coarse grid. A parabola's top lies beyond its best node by an eighth of the steps
      // to the neighbours; this allows for all of them.
      double top = heights[node] + offset;
      for (const Index other : neighbours(node)) top -= std::abs(heights[other] - heights[node]);
      if (2 * top > best + rivals_ + 1) continue;
    }
    ++ascents;
    const Deviance peak = (images_ || levels_.count() > 0 ? maximise_by_newton : maximise)(
        likelihood, start_at(node, fluxes[node]), cell_);
    best = std::min(best, peak.value);
    if (peak.value > best + rivals_ + 1 || !add_maximum(likelihood, peak, maxima) ||
        (rivals_ == 0 && peak.information.rows() > 1))
      continue;
    // Near a turning point of the model, a second maximum can lie within the same cell.
    for (const Index other : neighbours(node, true)) {
      if (!is_maximum[other] &&
          (rivals_ > 0 || peak.information(0, 0) * square(cell_[0]) < photons * square(radii_[node]) / 4))
        starts.push_back(other);
      is_maximum[other] = true;
    }
  }
  return ranked(std::move(maxima), rivals_, equal_deviance + 100 * likelihood.noise(best));
}

}  // namespace subray
