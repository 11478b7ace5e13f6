// The measured files of a sorter: its mixing matrix, its crosstalk and its background. All throw InputError.
#pragma once

#include "detect/measurement.hpp"
#include "linalg/complex.hpp"

namespace subray {

inline constexpr Key crosstalk_key{.name = "crosstalk",
                                   .kind = Key::Kind::axis,
                                   .help = "share of each sorted mode's light that goes to the others",
                                   .limits = {0, 1},
                                   .stage = Stage::measurement,
                                   .or_file = true};
inline constexpr Key mixing_key{
    .name = "mixing",
    .kind = Key::Kind::text,
    .help = "file of a complex matrix from the sorted modes' amplitudes to the detectors'"};

// What typing a matrix in decimals can leave of an exact sum.
inline constexpr double sum_slack = 1e-12;

// How a sorter's outputs are known in users' files.
struct SorterOutputs {
  enum Family { noll, mode_file, named };

  Family family;
  std::vector<Index> numbers;           // from 1: Noll indices, or places in a mode file or in `names`
  std::vector<std::string> names = {};  // in lower case
  bool complete = false;                // they take all the light, so only a loss leaves a remainder
};

// A file is checked even if no sorter reads it, since it is part of the sweep's identity.
void check_sorter_files(const Settings& settings);

// These are (detector, mode) in the order of the outputs, and empty unless the key names a file.
ComplexMatrix read_mixing(const Settings& settings, const SorterOutputs& outputs);
Matrix read_crosstalk(const Settings& settings, const SorterOutputs& outputs);

// (detector, channel), or one column for all channels. Empty unless the key names a file.
Matrix read_background(const Settings& settings, const SorterOutputs& outputs, bool remainder);

}  // namespace subray
