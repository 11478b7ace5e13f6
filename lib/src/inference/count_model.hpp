// The mean counts of a finite measurement as a function of the parameters being searched.
#pragma once

#include "information/problem.hpp"

namespace subray {

// One interval for each searched parameter, in the units of ParameterSet.
struct SearchBox {
  Array low, high;

  Array width() const { return high - low; }
  Array middle() const { return (low + high) / 2; }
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

// The source's own light, from the optics and with no eigenproblem. Threads may share it.
class ExactModel final : public CountModel {
 public:
  struct Sample {
    Vector light;
    double error;          // beyond rounding, relative to the brightest outcome
    double normalisation;  // of PointState, if it was asked for
  };

  // It refers to the problem and the counter. `point` has the values of everything that is not searched.
  ExactModel(const Problem& problem, const PhotonCounter& counter, Parameters searched, ParameterSet point,
             SearchBox box);

  Probabilities operator()(const Array& values) const override;
  // The same without derivatives, at any point and for these or other detectors.
  Sample sample(const ParameterSet& point, const PhotonCounter& counter,
                bool with_normalisation = false) const;
  Vector light_at(const Array& values) const { return sample(point_at(values), counter_).light; }
  // The sky and the background in each outcome, per source photon. No searched parameter changes them.
  Array stray_light() const;

  // For each parameter: about how many radians the fastest ripple of the counts runs through across the box.
  Array phases() const;
  // The plan of one call.
  Plan plan(const Array& values, const PhotonCounter& counter) const;

  ParameterSet point_at(const Array& values) const;
  ParameterSet middle_point() const { return point_at(box_.middle()); }
  const Problem& problem() const { return problem_; }
  const PhotonCounter& counter() const { return counter_; }
  const Aperture& aperture() const { return *aperture_; }
  const Parameters& searched() const { return searched_; }
  const SearchBox& box() const { return box_; }

 private:
  Probabilities outcomes(const ParameterSet& point, const Parameters& parameters,
                         const PhotonCounter& counter, Counted counted,
                         double* normalisation = nullptr) const;

  const Problem& problem_;
  const PhotonCounter& counter_;
  Parameters searched_;
  ParameterSet point_;
  SearchBox box_;
  AperturePointer aperture_;  // no searched parameter shapes it
};

// Of each outcome, through all the channels.
std::vector<Electronics> outcome_electronics(const Problem& problem, const PhotonCounter& counter,
                                             const ParameterSet& point);

// Calls `visit` with each point of the product of the axes, the first axis fastest.
void for_each_node(const std::vector<Array>& axes, const std::function<void(Index, const Array&)>& visit);

}  // namespace subray
