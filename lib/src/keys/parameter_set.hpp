// One point of a grid: a number for each of its axes. Each part reads its own by their keys.
#pragma once

#include <vector>

#include "keys/key.hpp"

namespace subray {

// Those that are estimated, in the order of the Fisher matrices.
using Parameters = Keys;
// For a state that needs no derivatives. States keep a reference to their list.
inline const Parameters no_parameters;

// An image's pixels are estimated all together, and with nothing else.
inline bool are_pixels(const Parameters& parameters) { return !parameters.empty() && parameters[0]->pixel; }
// Those that a formula's jets need room for. No formula has a pixel, and there may be thousands.
inline const Parameters& in_formulas(const Parameters& parameters) {
  return are_pixels(parameters) ? no_parameters : parameters;
}

// Lengths are in λ/R, and angles in radians.
class ParameterSet {
 public:
  struct Entry {
    bool operator==(const Entry&) const = default;

    const Key* key;
    double value;
  };

  // The key's default if it was not set. A point has a dozen entries, so a search is faster than a map.
  double operator[](const Key& key) const {
    for (const Entry& entry : entries_) {
      if (entry.key == &key) return entry.value;
    }
    return key.fallback;
  }

  void set(const Key& key, double value) {
    for (Entry& entry : entries_) {
      if (entry.key != &key) continue;
      entry.value = value;
      return;
    }
    entries_.push_back({&key, value});
  }

  ParameterSet with(const Key& key, double value) const {
    ParameterSet copy = *this;
    copy.set(key, value);
    return copy;
  }

  // In the order in which they were first set.
  const std::vector<Entry>& entries() const { return entries_; }

 private:
  std::vector<Entry> entries_;
};

}  // namespace subray
