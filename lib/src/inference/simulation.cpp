#include "inference/simulation.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <random>

#include "base/cancel.hpp"
#include "base/errors.hpp"
#include "keys/units.hpp"

namespace subray {
namespace {

constexpr size_t max_fitters = 8;

// A seed's draws are a promise, so this list and its defaults never change. The formulas' parameters follow
// in their order, and then any other number that is not at its default, with its name.
std::vector<double> numbers_of(const ParameterSet& point, const Keys& named) {
  constexpr auto names = std::to_array<std::string_view>(
      {"size", "eccentricity", "free_aspect", "inner", "fraction", "angle", "x0", "y0", "obstruction",
       "waist", "crosstalk", "background", "pixel", "photons"});
  std::vector<double> numbers{0, 0, 0, 0, 0.5, 0, 0, 0, 0, infinity, 0, 0, 0, 0};
  for (const Key* key : named) numbers.push_back(point[*key]);
  std::map<std::string_view, double> others;
  for (const auto& [key, value] : point.entries()) {
    if (has_key(named, *key) || key->sets_units || key == &length_scale_key || key == &depth_scale_key ||
        key == &pupil_scale_key)
      continue;
    if (const auto* name = std::ranges::find(names, key->name); name != names.end()) {
      numbers[name - names.begin()] = value;
    } else if (value != key->fallback) {
      others[key->name] = value;
    }
  }
  for (const auto& [name, value] : others) {
    numbers.insert(numbers.end(), name.begin(), name.end());
    numbers.push_back(value);
  }
  return numbers;
}

std::mt19937_64 stream_for(uint64_t seed, const std::vector<double>& numbers) {
  std::vector<uint32_t> words;
  const auto add = [&](uint64_t bits) {
    words.insert(words.end(), {static_cast<uint32_t>(bits), static_cast<uint32_t>(bits >> 32U)});
  };
  add(seed);
  for (const double number : numbers) add(std::bit_cast<uint64_t>(number + 0.0));
  std::seed_seq sequence(words.begin(), words.end());
  return std::mt19937_64(sequence);
}

class CountSampler {
 public:
  CountSampler(Array means, bool multinomial, const std::mt19937_64& engine)
      : means_(std::move(means)),
        multinomial_(multinomial),
        engine_(engine),
        order_(means_.size()),
        shares_(means_.size()) {
    if (means_.sum() > 100 * max_simulated_photons)
      throw PointError("the background makes too many counts to simulate");
    // The faintest first, so that no share is within rounding of 1.
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::stable_sort(order_, {}, [&](Index k) { return means_[k]; });
    double rest = 0;
    for (Index i = means_.size() - 1; i >= 0; --i)
      shares_[i] = means_[order_[i]] / (rest += means_[order_[i]]);
  }

  // Multinomial counts have a fixed total: the photons, and the background's mean.
  Array next() {
    Array counts = Array::Zero(means_.size());
    int64_t left = std::llround(means_.sum());
    for (Index i = 0; i < counts.size(); ++i) {
      const Index k = order_[i];
      if (!(means_[k] > 0)) continue;
      const int64_t count = !multinomial_ ? std::poisson_distribution<int64_t>(means_[k])(engine_)
                            : i + 1 == counts.size()
                                ? left
                                : std::binomial_distribution<int64_t>(left, shares_[i])(engine_);
      counts[k] = static_cast<double>(count);
      left -= count;
    }
    return counts;
  }

 private:
  Array means_;
  bool multinomial_;
  std::mt19937_64 engine_;
  std::vector<Index> order_;
  Array shares_;
};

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

}  // namespace

const Fitter& Simulator::fitter_for(const PhotonCounter& counter, const ParameterSet& point) {
  SearchBox box = simulation_.box;
  for (Index mu = 0; mu < box.low.size(); ++mu) {
    const double factor = unit_scale(*problem_.parameters[mu], point) / simulation_.scales[mu];
    box.low[mu] *= factor;
    box.high[mu] *= factor;
  }
  ParameterSet shared = with_values(problem_.parameters, point, box.high);
  // Rounded up, since it only sets the accuracy of the model's series.
  shared.set(photons_key, std::pow(10, std::max(8.0, std::ceil(std::log10(point[photons_key])))));
  auto key = std::pair(&counter, numbers_of(shared, problem_.named->list()));
  key.second.insert(key.second.end(),
                    {point[wavelength_key], point[depth_scale_key], point[pupil_scale_key]});
  if (fitters_.size() >= max_fitters * problem_.measurements.size() && !fitters_.contains(key))
    fitters_.clear();
  const Fitter::Effort effort{static_cast<double>(simulation_.trials), shared[photons_key]};
  return fitters_.try_emplace(std::move(key), problem_, counter, shared, box, effort).first->second;
}

SimulationResult Simulator::run(const ParameterSet& point) {
  const Array truth = parameter_values(problem_.parameters, point), zero = Array::Zero(truth.size());
  const Matrix missing = Matrix::Constant(truth.size(), std::ssize(problem_.measurements), not_a_number);
  SimulationResult result{missing, missing, missing, missing, missing, missing.row(0).transpose()};
  for (Index i = 0; i < missing.cols(); ++i) {
    const auto* counter = problem_.measurements[i]->as_counter();
    if (counter == nullptr) continue;
    const Fitter& fitter = fitter_for(*counter, point);
    const Probabilities light = ExactModel(problem_, *counter, point, {truth, truth})(truth);
    CountSampler exposures(point[photons_key] * light.table.row(0).transpose(), counter->counts_all_light(),
                           stream_for(simulation_.seed, numbers_of(point, problem_.named->list())));
    Average errors{zero, zero}, squares{zero, zero};
    result.on_bound.col(i).setZero();
    result.ambiguous[i] = 0;
    for (int64_t trial = 0; trial < simulation_.trials; ++trial) {
      stop_if_cancelled();
      const Fit fit = fitter.fit(exposures.next(), point[photons_key]);
      const Maximum& best = fit.maxima.front();
      errors.add(best.values - truth);
      squares.add((best.values - truth).square());
      for (Index mu = 0; mu < truth.size(); ++mu) result.on_bound(mu, i) += best.on_bound[mu] ? 1 : 0;
      result.ambiguous[i] += fit.equally_best > 1 || !best.covariance.diagonal().allFinite() ? 1 : 0;
    }
    result.bias.col(i) = errors.mean;
    result.bias_error.col(i) = errors.error();
    result.squared_error.col(i) = squares.mean;
    result.squared_error_error.col(i) = squares.error();
  }
  return result;
}

}  // namespace subray
