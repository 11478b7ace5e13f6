#include "estimate/simulation.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <random>

#include "base/errors.hpp"

namespace subray {
namespace {

constexpr size_t most_fitters = 8;

std::vector<double> numbers_of(const Point& point) {
  const auto& [form, placement, pupil, detectors, photons] = point;
  std::vector<double> numbers{form.size,           form.eccentricity,
                              form.free_aspect,    form.inner,
                              form.fraction,       placement.angle,
                              placement.x0,        placement.y0,
                              pupil.obstruction,   pupil.waist,
                              detectors.crosstalk, detectors.background,
                              detectors.pixel,     photons};
  numbers.insert(numbers.end(), form.named.begin(), form.named.end());
  return numbers;
}

std::mt19937_64 stream_for(uint64_t seed, const Point& point) {
  std::vector<uint32_t> words;
  const auto add = [&](uint64_t bits) {
    words.insert(words.end(), {static_cast<uint32_t>(bits), static_cast<uint32_t>(bits >> 32U)});
  };
  add(seed);
  for (const double number : numbers_of(point)) add(std::bit_cast<uint64_t>(number + 0.0));
  std::seed_seq sequence(words.begin(), words.end());
  return std::mt19937_64(sequence);
}

class Exposures {
 public:
  Exposures(Array means, bool multinomial, const std::mt19937_64& engine)
      : means_(std::move(means)),
        multinomial_(multinomial),
        engine_(engine),
        order_(means_.size()),
        shares_(means_.size()) {
    if (means_.sum() > 100 * most_simulated_photons)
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

const Fitter& Simulator::fitter_for(const Counter& counter, const Point& point) {
  Point shared = with_values(problem_.parameters, point, simulation_.box.high);
  // Rounded up, since it only sets the accuracy of the model's series.
  shared.photons = std::pow(10, std::max(8.0, std::ceil(std::log10(point.photons))));
  auto key = std::pair(&counter, numbers_of(shared));
  if (fitters_.size() >= most_fitters * problem_.measurements.size() && !fitters_.contains(key))
    fitters_.clear();
  const Fitter::Effort effort{static_cast<double>(simulation_.trials), shared.photons};
  return fitters_.try_emplace(std::move(key), problem_, counter, shared, simulation_.box, effort)
      .first->second;
}

SimulationResult Simulator::run(const Point& point) {
  const Array truth = parameter_values(problem_.parameters, point), zero = Array::Zero(truth.size());
  const Matrix missing = Matrix::Constant(truth.size(), std::ssize(problem_.measurements), not_a_number);
  SimulationResult result{missing, missing, missing, missing, missing, missing.row(0).transpose()};
  for (Index i = 0; i < missing.cols(); ++i) {
    const auto* counter = dynamic_cast<const Counter*>(problem_.measurements[i].get());
    if (counter == nullptr) continue;
    const Fitter& fitter = fitter_for(*counter, point);
    const Light light = ExactModel(problem_, *counter, point, {truth, truth})(truth);
    Exposures exposures(point.photons * light.table.row(0).transpose(), counter->counts_all_light(),
                        stream_for(simulation_.seed, point));
    Average errors{zero, zero}, squares{zero, zero};
    result.on_bound.col(i).setZero();
    result.ambiguous[i] = 0;
    for (int64_t trial = 0; trial < simulation_.trials; ++trial) {
      const Fit fit = fitter.fit(exposures.next(), point.photons);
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
