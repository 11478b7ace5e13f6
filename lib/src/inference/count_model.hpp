// The mean counts of a finite measurement as a function of the parameters being searched.
#pragma once

#include "information/problem.hpp"

namespace subray {

// One interval for each of a problem's parameters, in the units of Point.
struct SearchBox {
  Array low, high;

  Array width() const { return high - low; }
};

// The parameters' values at a point, and the point with other values.
Array parameter_values(const Parameters& parameters, const ParameterSet& point);
ParameterSet with_values(const Parameters& parameters, ParameterSet point, const Array& values);

class CountModel {
 public:
  virtual ~CountModel() = default;

  // Per source photon, within the box. Throws PointError.
  virtual Probabilities operator()(const Array& values) const = 0;
};

// From the optics, with no eigenproblem.
class ExactModel final : public CountModel {
 public:
  // `point` has the values of everything that is not searched.
  ExactModel(const Problem& problem, const PhotonCounter& counter, ParameterSet point, SearchBox box);

  Probabilities operator()(const Array& values) const override;

  // For each parameter: about how many radians the fastest ripple of the counts runs through across the box.
  Array phases() const;

 private:
  const Problem& problem_;
  const PhotonCounter& counter_;
  ParameterSet point_;
  SearchBox box_;
  mutable LatestAperture aperture_;
};

// A Chebyshev series that is right to `accuracy` in each mean. Null if it would need more than
// `max_samples`. `lean`: its orders are measured first, which pays where there are many outcomes.
std::unique_ptr<CountModel> tabulated(const ExactModel& exact, const SearchBox& box, double accuracy,
                                      double max_samples, bool lean = false);

// How many Chebyshev terms in this parameter the model needs along three lines through the box, up to `most`.
// A term is needed if it exceeds both `accuracy` and this `share` of the largest that is not constant.
Index measured_order(const CountModel& model, const SearchBox& box, Index mu, Index most, double accuracy,
                     double share);

// Calls `visit` with each point of the product of the axes, the first axis fastest.
void for_each_node(const std::vector<Array>& axes, const std::function<void(Index, const Array&)>& visit);

}  // namespace subray
