// One declaration of a key. It stands beside the part that the key sets, and sweep files, the command line,
// the libraries, the help, the result's axes and the caches all follow from it.
#pragma once

#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "base/numbers.hpp"
#include "keys/value.hpp"

namespace subray {

// The values that a number may take.
struct Interval {
  double least = -infinity, most = infinity;
  bool without_least = false, without_most = false;

  // Empty if the number is one of them.
  std::string broken_rule(double number) const;

  // The number that stands for this setting, if it is one of them. Throws InputError.
  double checked(double number, const Setting& setting) const;
  double read(const Setting& setting) const { return checked(setting.number(), setting); }
};

inline constexpr Interval not_negative{0};
inline constexpr Interval positive{0, infinity, true};
inline constexpr Interval below_one{0, 1, false, true};

enum class Quantity {
  pure,
  length,  // across the source: λ/R, or the grid's unit
  angle,
  depth,   // λ/NA², or the grid's unit under a microscope
  phase,   // radians at the band's centre
  metres,  // of the instrument itself
  // A named parameter's length. Formulas work in the grid's unit, so a point holds it in that, not in λ/R.
  named_length,
};

// The first step of the calculation that a number enters. Points that differ only in later steps share the
// earlier ones.
enum class Stage {
  source,       // its eigenproblem
  pupil,        // the same
  orientation,  // the same, unless the pupil is round
  measurement,
};

struct Key {
  enum class Kind {
    axis,  // a number, a list or a range
    number,
    whole_number,
    flag,
    text,
    names,      // a list of words
    structure,  // a table, or a list of lists
    derived,    // follows from other keys, so it is never given
  };

  std::string_view name;
  Kind kind;
  std::string_view help;
  Quantity quantity = Quantity::pure;
  Interval limits = {};
  double fallback = 0;  // the default of a number or flag
  Stage stage = stage_of_constant(kind);

  bool required = false;               // by every part that takes it
  bool estimable = false;              // it may stand in `estimate`
  bool squared = false;                // the light depends on its square, so its information vanishes at 0
  bool pixel = false;                  // it is one pixel's share of an image's light
  bool always_stored = false;          // the result has this axis even where it is not given
  bool or_file = false;                // an axis that may name a file instead
  bool formulas = false;               // it may use the names in `parameters`
  bool image = false;                  // it names an image file, so the keys for images apply
  bool sets_units = false;             // it only says what the other numbers mean
  const Key* needs = nullptr;          // it applies only beside that one
  std::string_view stored_unit = "1";  // of a pure number that is no ratio, such as a rate

  // A key that can vary within a grid has no default stage, since too late a stage would reuse another
  // point's QFI. Leaving it out of such a key's declaration fails to compile, here.
  static constexpr Stage stage_of_constant(Kind kind) {
    if (kind == Kind::axis || kind == Kind::derived) throw std::logic_error("this key must state its stage");
    return Stage::source;
  }
};

using Keys = std::vector<const Key*>;

// In any letter case. Null if there is none.
const Key* find_key(const Keys& keys, std::string_view name);

bool has_key(const Keys& keys, const Key& key);

// Appends those that it lacks.
void add_keys(Keys& keys, const Keys& more);

std::vector<std::string> key_names(const Keys& keys);

}  // namespace subray
