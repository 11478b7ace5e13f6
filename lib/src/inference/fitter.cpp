#include "inference/fitter.hpp"

#include <algorithm>

#include "inference/covariance.hpp"
#include "inference/maximise.hpp"
#include "inference/table/tabulated_model.hpp"

namespace subray {
namespace {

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
bool add_maximum(const Likelihood& likelihood, const Deviance& peak, bool multinomial,
                 std::vector<Maximum>& maxima) {
  Maximum maximum{peak.values, std::max(peak.value, 0.0), covariance_at(likelihood, peak), {}};
  for (Index mu = 0; mu < peak.values.size(); ++mu) {
    maximum.on_bound.push_back(maximum.identifies(mu) && (peak.values[mu] == likelihood.box().low[mu] ||
                                                          peak.values[mu] == likelihood.box().high[mu]));
  }
  const Index rank = maximum.covariance.diagonal().allFinite()
                         ? peak.values.size()
                         : significant_rank(peak.information, likelihood.box().width());
  maximum.freedom = likelihood.freedom(peak, rank, multinomial);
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
  // A value that two maxima share must not decide their order by its noise.
  const auto comes_first = [](const Maximum& one, const Maximum& other) {
    for (Index mu = 0; mu < one.values.size(); ++mu) {
      const double gap = other.values[mu] - one.values[mu];
      if (one.identifies(mu) && other.identifies(mu) &&
          square(gap) > 1e-8 * std::min(one.covariance(mu, mu), other.covariance(mu, mu)))
        return gap > 0;
    }
    return false;
  };
  // By insertion, since nearness is no strict order.
  for (auto next = maxima.begin(); next != end; ++next) {
    for (auto at = next; at != maxima.begin() && comes_first(*at, *(at - 1)); --at)
      std::iter_swap(at, at - 1);
  }
  const auto count = static_cast<size_t>(end - maxima.begin());
  return {std::move(maxima), count};
}

std::vector<Electronics> noisy_electronics(const ExactModel& exact) {
  std::vector<Electronics> all = outcome_electronics(exact.problem(), exact.counter(), exact.middle_point());
  if (std::ranges::none_of(all, &Electronics::is_noisy)) all.clear();
  return all;
}

// As a nuisance, the background is the light that all outcomes have alike.
StrayLight stray_light_of(const ExactModel& exact, const FluxAndBackground& levels) {
  const ParameterSet point = exact.middle_point();
  Array light = exact.stray_light();
  const Array none = Array::Zero(light.size());
  if (levels.are_nuisances && levels.background) light -= light.minCoeff();
  if (!levels.photons) return {light, none};
  if (levels.are_nuisances) return {none, point[photons_key] * light};
  Array counts = none;
  for (Index k = 0; const Electronics& each : outcome_electronics(exact.problem(), exact.counter(), point))
    counts[k++] = each.background_counts;
  return {light, counts};
}

// The counts whose Poisson noise equals the read noise of a typical detector.
double read_noise_counts(const std::vector<Electronics>& noisy) {
  std::vector<double> counts(std::max<size_t>(noisy.size(), 1));
  std::ranges::transform(noisy, counts.begin(),
                         [](const Electronics& each) { return each.variance(0) / (each.gain > 0 ? 2 : 1); });
  const auto middle = counts.begin() + std::ssize(counts) / 2;
  std::ranges::nth_element(counts, middle);
  return *middle;
}

// The series must be right to far less than one count, and cost less than the fits would without it. A pixel
// with no background needs more, since it may be very dark.
SeriesDemand series_demand(const ExactModel& exact, const Fitter::Effort& effort, bool is_lit) {
  const bool images = counts_images(exact.counter());
  return {std::min(exact.problem().tolerance / (images && is_lit ? 1 : 100), 1e-3 / effort.max_photons),
          images ? 1000 + 40 * effort.fits : 3000 + 20 * effort.fits, images};
}

// Images that only move cost less than the grid alone would.
bool pays(const TableLayout& layout, const SeriesDemand& demand, const Fitter::Effort& effort, bool is_lit) {
  return (effort.fits >= 20 || (layout.images && is_lit)) && demand.accuracy > 2 * epsilon &&
         layout.smooth.size() <= max_series_parameters;
}

std::unique_ptr<CountModel> table_for(const ExactModel& exact, const Fitter::Effort& effort, bool is_lit) {
  const SeriesDemand demand = series_demand(exact, effort, is_lit);
  TableLayout layout(exact, demand.accuracy);
  return pays(layout, demand, effort, is_lit) ? tabulated(exact, std::move(layout), demand) : nullptr;
}

}  // namespace

bool counts_images(const PhotonCounter& counter) {
  // With fewer, a camera is searched as finely as a sorter.
  constexpr Index min_image_pixels = 25;
  return std::ranges::all_of(counter.detectors(), [](const Measurement* detector) {
    return detector->traits().columns > 0 && detector->traits().outcomes >= min_image_pixels;
  });
}

Fitter::Fitter(ExactModel exact, Effort effort, FluxAndBackground levels)
    : exact_(std::move(exact)),
      levels_(std::move(levels)),
      box_(levels_.appended_to(exact_.box())),
      multinomial_(levels_.keeps_total(exact_.counter())),
      images_(counts_images(exact_.counter())),
      rivals_(effort.rivals),
      given_photons_(exact_.middle_point()[photons_key]),
      noisy_(noisy_electronics(exact_)),
      stray_(stray_light_of(exact_, levels_)),
      lift_(stray_.counts.minCoeff() + read_noise_counts(noisy_)),
      table_(table_for(exact_, effort,
                       levels_.background || lift_ > 0.01 || stray_.per_photon.minCoeff() > 1e-5)),
      grid_(model(), exact_, stray_.per_photon, pedestals(), images_),
      cell_(stacked(grid_.cell(), box_.width().tail(levels_.count()))),
      total_(model()(exact_.box().middle()).table.row(0).sum() + stray_.per_photon.sum()) {}

Array Fitter::pedestals() const {
  const auto [dimmest, brightest] = levels_.photons.value_or(std::pair(given_photons_, given_photons_));
  const auto [low, high] = levels_.background.value_or(std::pair(0.0, 0.0));
  const auto pedestal = [&](double background, double photons) {
    photons = std::max(photons, 1e-100);
    return levels_.are_nuisances ? (lift_ + given_photons_ * background) / photons
                                 : background + lift_ / photons;
  };
  // Under more than this, a source is lost whatever its photons.
  const double least = pedestal(low, brightest), most = std::max({1.0, high, 2 * least});
  return SearchGrid::pedestals_between(least, std::min(pedestal(high, dimmest), most), images_);
}

double Fitter::source_photons(const Array& counts, double given) const {
  if (levels_.photons && !levels_.are_nuisances) return std::max(1.0, counts.sum());
  return multinomial_ ? counts.sum() / total_ : given;
}

Array Fitter::start_at(Index node, double photons) const {
  Array start(box_.low.size());
  start.head(grid_.cell().size()) = grid_.place(node);
  if (levels_.photons) start[grid_.cell().size()] = photons;
  if (!levels_.background) return start;
  const auto [low, high] = *levels_.background;
  const double counts = photons * grid_.pedestal(node) - lift_,
               background =
                   lift_ == 0 && !levels_.are_nuisances
                       ? grid_.pedestal(node)
                       : counts / (levels_.are_nuisances ? given_photons_ : std::max(photons, 1e-100));
  start[start.size() - 1] = std::clamp(background, low, high);
  return start;
}

Fit Fitter::fit(const Array& outputs, double photons) const {
  Array electrons = outputs;
  for (Index k = 0; k < std::ssize(noisy_); ++k) electrons[k] /= noisy_[k].step();
  const Array shift = lift_ - stray_.counts, counts = (electrons + shift).max(0);
  const bool stands_in = !noisy_.empty() || (shift != 0).any();
  photons = source_photons(counts, photons);
  const FluxAndBackgroundModel levelled(model(), levels_, stray_, photons, multinomial_);
  const Likelihood likelihood(levelled, box_, outputs, photons, noisy_);
  const SearchGrid::Heights heights = grid_.heights(
      counts, levels_.photons.value_or(multinomial_ && levels_.background ? std::pair(0.0, infinity)
                                                                          : std::pair(photons, photons)));
  // The deviance on the grid that a rival of this maximum would have to reach.
  const auto goal_beside = [&](const Deviance& peak) {
    if (!stands_in) return peak.value + rivals_ + equal_deviance;
    const Array means = (photons * peak.light.table.row(0).transpose().array() + shift).max(least_mean);
    return counts.binaryExpr(means, &count_deviance).sum() + 2 * rivals_ + 10;
  };

  // Each node to climb from, with the place if that is known better.
  std::vector<std::pair<Index, Array>> starts;
  for (const Index node : grid_.hills(heights)) starts.emplace_back(node, Array());
  std::vector<Maximum> maxima;
  std::vector<Array> peaks;
  double best = infinity, goal = infinity;
  for (size_t i = 0, ascents = 0; i < starts.size() && ascents < max_ascents; ++i) {
    const auto [node, place] = starts[i];
    if (!grid_.may_reach(heights, node, goal)) continue;
    ++ascents;
    const Array start = place.size() > 0 ? place : start_at(node, heights.photons[node]);
    const std::optional<Deviance> reached = images_ || levels_.count() > 0
                                                ? maximise_by_newton(likelihood, start, cell_, peaks)
                                                : maximise(likelihood, start, cell_);
    if (!reached) continue;
    const Deviance& peak = *reached;
    peaks.push_back(peak.values);
    if (peak.value < best) std::tie(best, goal) = std::pair(peak.value, goal_beside(peak));
    if (peak.value > best + rivals_ + 1 || !add_maximum(likelihood, peak, multinomial_, maxima) ||
        (rivals_ == 0 && peak.information.rows() > 1))
      continue;
    // Near a turning point of the model, a second maximum can lie within the same cell.
    if (rivals_ == 0 && peak.information(0, 0) * square(cell_[0]) >= photons * square(grid_.radius(node)) / 4)
      continue;
    for (const Index other : grid_.neighbours(node, true)) {
      if (std::ranges::count(starts, other, &std::pair<Index, Array>::first) > 0) continue;
      // A spot's place and brightness hardly depend on the parameter that is moved.
      Array beside = images_ ? peak.values : Array();
      for (Index mu = 0; images_ && mu < grid_.cell().size(); ++mu) {
        if (grid_.place(other)[mu] != grid_.place(node)[mu]) beside[mu] = grid_.place(other)[mu];
      }
      starts.emplace_back(other, std::move(beside));
    }
  }
  if (maxima.empty()) throw PointError("the likelihood of an exposure is not finite anywhere within search");
  return ranked(std::move(maxima), rivals_, equal_deviance + 100 * likelihood.noise(best));
}

Plan Fitter::plan(const ExactModel& exact, Effort effort, const FluxAndBackground& levels, double sharing) {
  const SearchBox& box = exact.box();
  const ParameterSet point = exact.middle_point();
  const bool images = counts_images(exact.counter()), is_noisy = !noisy_electronics(exact).empty(),
             is_lit =
                 levels.background || is_noisy || point[background_key] + point[background_counts_key] > 1e-5;
  const SeriesDemand demand = series_demand(exact, effort, is_lit);
  const TableLayout layout(exact, demand.accuracy);
  const Array phases = exact.phases();
  const double outcomes = as_double(layout.outcomes), searched = as_double(phases.size() + levels.count()),
               entries = as_double(layout.entries()), calls = as_double(layout.calls_per_sample()),
               pedestals =
                   as_double(SearchGrid::pedestals_between(0, as_double(levels.count()), images).size()),
               places = SearchGrid::node_counts(phases, images, outcomes, pedestals).prod(),
               nodes = places * pedestals, steps = images ? 10 : 10 * searched;
  double samples = 1;
  for (const Index mu : layout.smooth) samples *= as_double(series_order(phases[mu], demand.accuracy));
  const bool table = pays(layout, demand, effort, is_lit) && samples * calls <= demand.max_samples &&
                     samples * entries <= demand.max_coefficients();
  // Each exposure is compared with every node of the grid, and then climbs in some steps.
  Plan plan{{effort.fits * (steps * (images ? 10 : 40) * (outcomes + 30) * (searched + (is_noisy ? 10 : 0)) +
                            nodes * (outcomes / 4 + 4))}};
  const Array typical = 0.4 * box.low + 0.6 * box.high;
  if (table) {
    plan.work.values +=
        (samples * entries / 2 + (layout.images ? layout.images->products_per_call() / 4 : 0)) *
        (places / sharing + effort.fits * steps);
    plan += exact.plan(typical, layout.images ? layout.images->fine_cameras() : exact.counter()) *
            (samples * calls / sharing);
  } else {
    plan += exact.plan(typical, exact.counter()) * (places / sharing + effort.fits * steps);
  }
  plan += exact.plan(box.low.abs().max(box.high.abs()), exact.counter()) * 0;
  plan.kept = nodes * (2 * outcomes + searched + 3) + (table ? 4 * samples * entries : 0) + 30 * outcomes;
  return plan;
}

}  // namespace subray
