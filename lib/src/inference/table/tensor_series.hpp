// A vector that is smooth across a box, as a Chebyshev series in each parameter.
#pragma once

#include <optional>

#include "inference/count_model.hpp"

namespace subray {

using SampledVector = std::function<Vector(const Array& values)>;

struct SeriesDemand {
  double accuracy;  // of each entry
  double max_samples;
  bool lean = false;  // measure the orders first, which pays where the vector is long

  double max_coefficients() const { return lean ? 2e7 : 2e6; }
};

class TensorSeries {
 public:
  // `phases` are those of ExactModel. Returns nullopt if it would be past the demand's limits.
  static std::optional<TensorSeries> of(const SampledVector& sampled, Index entries, const SearchBox& box,
                                        const Array& phases, const SeriesDemand& demand);

  // A column for the vector, and one for its derivative by each parameter.
  Matrix operator()(const Array& values) const;

 private:
  TensorSeries(Vector coefficients, std::vector<Index> orders, SearchBox box)
      : coefficients_(std::move(coefficients)), orders_(std::move(orders)), box_(std::move(box)) {}

  Vector coefficients_;  // through the entries fastest, and then through each parameter's orders
  std::vector<Index> orders_;
  SearchBox box_;
};

// The terms that hold this accuracy for a ripple of so many radians across the box.
Index series_order(double phase, double accuracy);

// How many Chebyshev terms in this parameter a vector needs along three lines through the box, up to `most`.
// A term is needed if it exceeds both `accuracy` and this `share` of the largest that is not constant.
Index measured_order(const SampledVector& sampled, const SearchBox& box, Index mu, Index most,
                     double accuracy, double share);

}  // namespace subray
