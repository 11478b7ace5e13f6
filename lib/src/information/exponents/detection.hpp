// The error exponents of a test between a point's source and a second hypothesis. Each is computed at rising
// accuracy until two results agree.
#pragma once

#include "information/exponents/exponents.hpp"
#include "information/problem.hpp"

namespace subray {

// A source at its point. The two share their instrument.
struct Hypothesis {
  const Problem& problem;
  ParameterSet point;
};

class Detection {
 public:
  // `changed` are the numbers in which the points differ. It refers to its arguments.
  Detection(const Hypothesis& first, const Hypothesis& second, const Aperture& aperture, Parameters changed);

  // These throw PointError. The measurement is one of the first hypothesis's problem.
  Exponents quantum(bool achromatic = false) const;
  Exponents of_counts(const DiscreteMeasurement& measurement) const;
  // The plans of those two. They throw InputError too.
  Plan plan_quantum(bool achromatic = false) const;
  Plan plan_counts(const DiscreteMeasurement& measurement) const;

 private:
  using Counts = std::vector<Probabilities>;
  using CountPair = std::array<Counts, 2>;
  enum class Method { clusters, stars, own_modes };

  // A hypothesis with the light that it gives the detectors.
  struct Exposure {
    Exposure(const Hypothesis& hypothesis, const Aperture& aperture, const Parameters& parameters, int round,
             int wanted_order);

    ParameterSet point;
    PointState point_state;
  };

  struct ColourGroups;

  std::unique_ptr<ColourGroups> colour_groups(int round, bool achromatic) const;
  bool are_large_round_stars() const;
  // NaN if the method cannot vouch for them.
  Exponents quantum_at(int round, Method method, bool achromatic) const;
  // `path` is empty, or has the differences of the counts.
  Exponents compare_counts(const DiscreteMeasurement& measurement, const CountPair& counts,
                           const Counts& path) const;
  // `wanted_order` is that of State. With `grades_all`, the state also resolves the faint modes that the
  // other hypothesis lights.
  std::unique_ptr<Exposure> exposure(const Hypothesis& hypothesis, const Parameters& parameters, int round,
                                     int wanted_order, bool grades_all) const;
  Counts counts(const DiscreteMeasurement& measurement, const Hypothesis& hypothesis,
                const Parameters& parameters, int round) const;
  Counts difference_along_path(const DiscreteMeasurement& measurement, int round, int nodes) const;

  const Hypothesis &first_, &second_;
  const Aperture& aperture_;
  Parameters changed_;
  bool same_source_, identical_;
  double faint_;
  // The measurements of Zernike modes share them, by hypothesis and round.
  int wanted_order_ = 0;
  ModeCoverage coverage_ = ModeCoverage::with_remainder;
  bool grades_all_ = false;
  mutable std::map<std::pair<const Hypothesis*, int>, std::unique_ptr<Exposure>> exposures_;
};

}  // namespace subray
