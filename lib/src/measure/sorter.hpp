// A mode sorter's imperfections: crosstalk, background, and perhaps no detector for the remaining light.
#pragma once

#include "formats/tables/crosstalk_file.hpp"
#include "measure/measurement.hpp"

namespace subray {

inline constexpr Key crosstalk_key{.name = "crosstalk",
                                   .kind = Key::Kind::axis,
                                   .help = "share of each sorted mode's light that goes to the others",
                                   .limits = {0, 1},
                                   .or_file = true};
inline constexpr Key remainder_key{.name = "remainder",
                                   .kind = Key::Kind::flag,
                                   .help = "false: a sorter has no detector for the remaining light",
                                   .fallback = 1};

// If the key names a file. Throws InputError for a negative element, or a mode that would give more light
// than it has.
std::optional<CrosstalkFile> read_crosstalk(const Settings& settings);

// How a sorter's outputs are known in users' files.
struct SorterOutputs {
  enum Family { noll, mode_file, named };

  Family family;
  std::vector<Index> numbers;           // from 1: Noll indices, or places in a mode file or in `names`
  std::vector<std::string> names = {};  // in lower case
  bool complete = false;                // they take all the light, so only a loss leaves a remainder
};

class Sorter : public PhotonCounter {
 public:
  // Throws InputError if a measured matrix does not suit these outputs.
  Sorter(SorterOutputs outputs, const Settings& settings);

  Probabilities outcomes(IncidentLight& incident) const final;
  bool counts_all_light() const final { return counts_all_; }
  Footprint footprint() const override { return {.outcomes = std::ssize(outputs_.numbers) + 1}; }

  const SorterOutputs& outputs() const { return outputs_; }
  // Whether a last outcome follows those, for the remaining light.
  bool has_remainder() const { return remainder_; }

 protected:
  // An outcome for each output, and one for the rest.
  virtual Probabilities sorted(IncidentLight& incident) const = 0;

 private:
  SorterOutputs outputs_;
  bool counts_all_, remainder_;
  Matrix transfer_;  // the measured matrix, with a row for the light that it loses
};

}  // namespace subray
