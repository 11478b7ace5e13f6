// Which points of one grid are also points of another.
#pragma once

#include "grid/grid.hpp"

namespace subray {

// All that a grid's rows depend on, apart from the values of its axes, by the name that a user knows it by.
using Meaning = std::map<std::string, std::string>;

// `input_hashes` are those of the grid's sweep.
Meaning meaning_of(const Grid& grid, std::string_view input_hashes);

// The name of something that differs, or nothing.
std::string first_difference(const Meaning& one, const Meaning& other);

// Between two grids of the same meaning. An axis that one of them lacks stands at its default there.
class PointMap {
 public:
  PointMap(const Grid& from, const Grid& to);

  // The index in `to` of the point with this index in `from`, or -1.
  int64_t operator[](int64_t index) const;

  // An axis with no value in common, or nothing.
  const std::string& disjoint_axis() const { return disjoint_axis_; }

 private:
  std::vector<std::vector<int64_t>> offsets_;  // for each value of each axis of `from`; -1 if `to` lacks it
  int64_t start_ = 0;
  std::string disjoint_axis_;
};

}  // namespace subray
