// The error exponents of a test between a point's source and a second hypothesis. Each is computed at rising
// accuracy until two results agree.
#pragma once

#include "information/exponents.hpp"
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

  // These throw PointError.
  Exponents quantum(bool achromatic = false) const;
  Exponents of_counts(const DiscreteMeasurement& measurement) const;

 private:
  using Counts = std::vector<Probabilities>;

  Exponents quantum_at(int round, bool achromatic) const;
  Exponents counts_at(const DiscreteMeasurement& measurement, int round, bool by_path) const;
  Counts counts(const DiscreteMeasurement& measurement, const Hypothesis& hypothesis,
                const Parameters& parameters, int round) const;
  Counts difference_along_path(const DiscreteMeasurement& measurement, int round) const;

  const Hypothesis &first_, &second_;
  const Aperture& aperture_;
  Parameters changed_;
  bool same_source_, identical_;
  double faint_;
};

}  // namespace subray
