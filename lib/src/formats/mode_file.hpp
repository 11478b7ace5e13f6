// A sorter's modes, from the file of `subray modes`. docs/modes.md has its layout.
#pragma once

#include <string>
#include <variant>

#include "formats/inputs.hpp"
#include "linalg/complex.hpp"

namespace subray {

inline constexpr std::string_view mode_format = "subray-modes";
// Version 1 is for real coefficients behind a round pupil, and is still written for those.
inline constexpr int64_t real_mode_format_version = 1, mode_format_version = 2;

// The coefficients have a column for each mode, in Noll's order, for whole radial orders.
struct StoredRealModes {
  Matrix coefficients;        // with the factor (-i)^p absorbed
  double obstruction, waist;  // of the pupil whose modes those are
};

struct StoredComplexModes {
  ComplexMatrix coefficients;
  std::vector<double> pupil_signature;
  std::string pupil;  // in words, for messages
};

using StoredModes = std::variant<StoredRealModes, StoredComplexModes>;

// From a file, or from the same contents that were supplied under this name. Throws InputError.
StoredModes read_mode_file(Inputs& inputs, const std::string& name);

}  // namespace subray
