// The file of `subray modes`. docs/modes.md has its layout.
#pragma once

#include "formats/file.hpp"
#include "information/source_modes.hpp"

namespace subray {

struct ModeFileDetails {
  std::string command;  // the shape and its settings
  std::string parameter, information_units;
  std::string length_unit;
  double length_scale = 1;       // λ/R in one of that unit
  double information_scale = 1;  // takes it to its units
  int samples = 65, max_sampled = 10;
};

void write_mode_file(const Path& path, const SourceModes& modes, const RoundProfile& shape,
                     const ModeFileDetails& details);

}  // namespace subray
