#include "inference/exposures.hpp"

#include <algorithm>
#include <bit>
#include <map>

#include "base/errors.hpp"
#include "keys/units.hpp"

namespace subray {
namespace {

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

}  // namespace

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

Exposures::Exposures(const Problem& problem, const PhotonCounter& counter, const ParameterSet& point,
                     uint64_t seed, bool multinomial)
    : electronics_(outcome_electronics(problem, counter, point)),
      multinomial_(multinomial),
      engine_(stream_for(seed, numbers_of(point, problem.named->list()))) {
  const ExactModel model(problem, counter, {}, point, {});
  const Array stray = model.stray_light();
  common_background_ = stray.minCoeff();
  means_ = point[photons_key] * (model.light_at({}).array() + stray);
  if (means_.sum() > 100 * max_simulated_photons)
    throw PointError("the background makes too many counts to simulate");
  // The faintest first, so that no share is within rounding of 1.
  order_ = all_indices(means_.size());
  std::ranges::stable_sort(order_, {}, [&](Index k) { return means_[k]; });
  shares_.resize(means_.size());
  double rest = 0;
  for (Index i = means_.size() - 1; i >= 0; --i) shares_[i] = means_[order_[i]] / (rest += means_[order_[i]]);
}

Array Exposures::next_counts() {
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

Array Exposures::next() {
  Array outputs = next_counts();
  std::normal_distribution<double> normal;
  for (Index k = 0; k < outputs.size(); ++k) {
    const Electronics& own = electronics_[k];
    if (own.gain > 0 && outputs[k] > 0)
      outputs[k] = std::gamma_distribution<double>(outputs[k], own.gain)(engine_);
    if (own.read_noise > 0) outputs[k] += own.read_noise * normal(engine_);
  }
  return outputs;
}

Array Exposures::mean() const {
  return Array::NullaryExpr(means_.size(), [&](Index k) { return means_[k] * electronics_[k].step(); });
}

}  // namespace subray
