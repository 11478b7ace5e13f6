// Exposures drawn at random from the model: counts, and then what the electronics make of them.
#pragma once

#include <random>

#include "inference/count_model.hpp"

namespace subray {

// Counts are drawn by the standard library, whose tests of acceptance lose their digits beyond this.
inline constexpr double max_simulated_photons = 1e12;

// The numbers that tell one point from another.
std::vector<double> numbers_of(const ParameterSet& point, const Keys& named);

// The draws depend only on the seed and on the point's own values.
class Exposures {
 public:
  // Multinomial counts have a fixed total: the photons, and the background's mean. Throws PointError.
  Exposures(const Problem& problem, const PhotonCounter& counter, const ParameterSet& point, uint64_t seed,
            bool multinomial);

  // The outputs of the detectors.
  Array next();
  Array mean() const;

  const std::vector<Electronics>& electronics() const { return electronics_; }
  // The stray light that all outcomes have alike, per source photon.
  double common_background() const { return common_background_; }

 private:
  Array next_counts();

  std::vector<Electronics> electronics_;
  bool multinomial_;
  std::mt19937_64 engine_;
  Array means_, shares_;
  std::vector<Index> order_;
  double common_background_;
};

}  // namespace subray
