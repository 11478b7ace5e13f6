// Where functions of one variable change sign.
#pragma once

#include <functional>
#include <vector>

namespace subray {

struct Crossing {
  double place;
  size_t function;
};

struct SignChanges {
  std::vector<Crossing> crossings;  // ascending
  // For each function: its first value, and its least magnitude, which is 0 if it crosses.
  std::vector<double> first_values, clearances;
};

// Of several continuous functions on (0, 1). It also looks into each dip towards 0, so that two crossings
// closer than its samples are found.
SignChanges sign_changes(const std::function<const std::vector<double>&(double)>& functions,
                         int samples = 40);

// The place in [low, high] where `function` changes sign, to the last bit.
double bisect(const std::function<double(double)>& function, double low, double high);

}  // namespace subray
