#include "inference/simulation.hpp"

#include <algorithm>

#include "base/cancel.hpp"
#include "base/errors.hpp"
#include "keys/units.hpp"

namespace subray {
namespace {

constexpr size_t max_fitters = 8;

// Welford's running mean and variance.
struct Average {
  Array mean, squares;
  double count = 0;

  void add(const Array& value) {
    const Array step = value - mean;
    mean += step / ++count;
    squares += step * (value - mean);
  }
  Array error() const { return (squares / (count * (count - 1))).sqrt(); }
};

// A nuisance that the fit cannot reach would bias the estimates without a sign.
void check_nuisance(std::string_view name, double value, double low, double high, double unit = 1) {
  if (const double slack = 1e-12 * (high - low); value < low - slack || value > high + slack)
    throw PointError(
        fmt::format("the nuisance {} is {:g}, which lies outside its bounds in search", name, value / unit));
}

}  // namespace

bool shares_fitter_over_photons(const Simulation& simulation, const PhotonCounter& counter,
                                const ParameterSet& point) {
  return simulation.levels.count() == 0 &&
         std::ranges::all_of(counter.electronics(point), [](const Electronics& each) {
           return !each.is_noisy() && each.background_counts == 0;
         });
}

SearchBox Simulation::box_at(const ParameterSet& point) const {
  SearchBox scaled = box;
  for (Index mu = 0; mu < box.low.size(); ++mu) {
    const double factor = unit_scale(*searched[mu], point) / scales[mu];
    scaled.low[mu] *= factor;
    scaled.high[mu] *= factor;
  }
  return scaled;
}

const Fitter& Simulator::fitter_for(const PhotonCounter& counter, const ParameterSet& point) {
  const SearchBox box = simulation_.box_at(point);
  ParameterSet shared = with_values(simulation_.searched, point, box.high);
  // Rounded up, since it only sets the accuracy of the model's series.
  const double most =
      std::pow(10, std::max(counts_images(counter) ? 6.0 : 8.0, std::ceil(std::log10(point[photons_key]))));
  if (shares_fitter_over_photons(simulation_, counter, point)) shared.set(photons_key, most);
  auto key = std::pair(&counter, numbers_of(shared, problem_.named->list()));
  key.second.insert(key.second.end(),
                    {point[wavelength_key], point[depth_scale_key], point[pupil_scale_key]});
  if (const auto known = fitters_.find(key); known != fitters_.end()) return known->second;
  if (fitters_.size() >= max_fitters * problem_.measurements.size()) fitters_.clear();
  return fitters_
      .try_emplace(std::move(key), ExactModel(problem_, counter, simulation_.searched, shared, box),
                   Fitter::Effort{static_cast<double>(simulation_.trials), most}, simulation_.levels)
      .first->second;
}

void Simulator::check_nuisances(const ParameterSet& point, const Exposures& exposures) const {
  const SearchBox box = simulation_.box_at(point);
  const Array truth = parameter_values(simulation_.searched, point);
  for (Index mu = std::ssize(problem_.parameters); mu < truth.size(); ++mu) {
    const Key& key = *simulation_.searched[mu];
    check_nuisance(key.name, truth[mu], box.low[mu], box.high[mu], unit_scale(key, point));
  }
  if (const auto& bounds = simulation_.levels.photons)
    check_nuisance(photons_key.name, point[photons_key], bounds->first, bounds->second);
  if (const auto& bounds = simulation_.levels.background)
    check_nuisance(background_key.name, exposures.common_background(), bounds->first, bounds->second);
}

SimulationResult Simulator::run(const ParameterSet& point) {
  const Array truth = parameter_values(problem_.parameters, point), zero = Array::Zero(truth.size());
  const Matrix missing = Matrix::Constant(truth.size(), std::ssize(problem_.measurements), not_a_number);
  SimulationResult result{missing, missing, missing, missing, missing, missing.row(0).transpose()};
  for (Index i = 0; i < missing.cols(); ++i) {
    const auto* counter = problem_.measurements[i]->as_counter();
    if (counter == nullptr) continue;
    Exposures exposures(problem_, *counter, point, simulation_.seed,
                        simulation_.levels.keeps_total(*counter));
    check_nuisances(point, exposures);
    const Fitter& fitter = fitter_for(*counter, point);
    Average errors{zero, zero}, squares{zero, zero};
    result.on_bound.col(i).setZero();
    result.ambiguous[i] = 0;
    for (int64_t trial = 0; trial < simulation_.trials; ++trial) {
      stop_if_cancelled();
      const Fit fit = fitter.fit(exposures.next(), point[photons_key]);
      const Maximum& best = fit.maxima.front();
      const Array error = best.values.head(truth.size()) - truth;
      errors.add(error);
      squares.add(error.square());
      for (Index mu = 0; mu < truth.size(); ++mu) result.on_bound(mu, i) += best.on_bound[mu] ? 1 : 0;
      result.ambiguous[i] +=
          fit.equally_best > 1 || !best.covariance.diagonal().head(truth.size()).allFinite() ? 1 : 0;
    }
    result.bias.col(i) = errors.mean;
    result.bias_error.col(i) = errors.error();
    result.squared_error.col(i) = squares.mean;
    result.squared_error_error.col(i) = squares.error();
  }
  return result;
}

}  // namespace subray
