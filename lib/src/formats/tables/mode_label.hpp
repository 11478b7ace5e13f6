// The names that people give to the columns of a sorter's outputs.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "linalg/matrix.hpp"

namespace subray {

// What columns are named after: Z2, M2, HG10, odd or D2.
enum class Headings { noll, mode_file, hermite, parity, detectors };

struct ModeLabel {
  // How surely the column is that mode's light, the surest first.
  enum class Certainty {
    plain,      // "Z2", "z_02 (counts)", "rest"
    described,  // "Z2 (tip)", "Noll 2", "counts_Z2", "remainder"
    doubtful,   // "tip", "Z2 left", "other": it may be a setting, or a second figure
    unclear,    // "coma", "Z(1,1)", "Z1 (tip)": of a mode, but not of a known one
    derived,    // "Z2 error", "Z2 (%)"
  };

  Certainty certainty;
  bool rest = false;
  Index number = 0;  // from 1: a Noll index, a place among HG00, HG10, HG01, HG20, ..., and so on
};

// Returns nullopt if it names no mode.
std::optional<ModeLabel> mode_label(std::string_view text, Headings headings);

// Whether it names an output of any kind of sorter.
bool is_mode_label(std::string_view text);

// The plain heading of this number.
std::string heading_of(Index number, Headings headings);

}  // namespace subray
