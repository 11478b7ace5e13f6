// The time that a grid's points spend on their pupil's tables. Points of different orders need different
// tables, and their plans tell them apart: tables within 19% in planned time are taken for the same.
#pragma once

#include <algorithm>
#include <map>
#include <optional>

#include "base/numbers.hpp"

namespace subray {

class TableTime {
 public:
  void add_plan(double planned) { kind_of(planned); }
  // A trial finds the tables of earlier trials in the cache, so its time is only that of the new ones.
  void add_trial(double planned, double measured) {
    Kind& kind = kind_of(planned);
    if (!kind.first_measured) kind.first_measured = measured;
    all_measured_ += measured;
  }

  // For so many pupils.
  double seconds(double pupils) const {
    double measured = 0, planned = 0, untried = 0;
    for (const auto& [rounded, kind] : kinds_) {
      (kind.first_measured ? planned : untried) += kind.planned;
      measured += kind.first_measured.value_or(0);
    }
    // The first trial also makes what all the points share, which may be far more than its plan counts.
    const double correction = planned > 0 ? std::clamp(measured / planned, 0.5, 2.0) : 1;
    return std::max(all_measured_, pupils * (measured + correction * untried));
  }

 private:
  struct Kind {
    double planned;
    std::optional<double> first_measured = {};
  };

  Kind& kind_of(double planned) {
    return kinds_.try_emplace(planned > 0 ? rounded_up(planned, 4) : 0, Kind{planned}).first->second;
  }

  std::map<double, Kind> kinds_;
  double all_measured_ = 0;
};

}  // namespace subray
