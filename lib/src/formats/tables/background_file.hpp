// The background of each detector of a sorter, as text or .npy.
#pragma once

#include "formats/tables/title_lines.hpp"

namespace subray {

struct BackgroundShape {
  Index detectors, channels;
  bool remainder;  // the last of the detectors is for it
};

struct BackgroundTable {
  Matrix values;                    // (detector, channel), or one column for all channels
  std::vector<std::string> labels;  // none, or one for each detector
  TitleLines titles;
};

// The values are from 0 to `most`. Throws InputError.
BackgroundTable read_background_file(std::string_view bytes, const std::string& file,
                                     const BackgroundShape& shape, double most);

}  // namespace subray
