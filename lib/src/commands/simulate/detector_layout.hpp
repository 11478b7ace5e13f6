// How one measurement's outcomes are named and arranged for a user.
#pragma once

#include "grid/grid.hpp"

namespace subray {

// Of one point and one measurement with detectors. `command` is for messages. Throws InputError.
Grid read_counting_grid(const Value& keys, Inputs& inputs, std::string_view command);

struct DetectorLayout {
  explicit DetectorLayout(const Grid& grid);

  // The same outcomes with each camera's top row first.
  Array upright(Array outcomes) const;

  const PhotonCounter& counter;
  Index channels;
  std::vector<PixelGrid> cameras;     // of each arm, if all have one
  std::vector<std::string> headings;  // of the outcomes, as `fit` reads them
};

}  // namespace subray
