// What a user gave for one grid, or for one table within it. Each part reads its own keys from this.
#pragma once

#include <map>
#include <optional>

#include "formats/inputs.hpp"
#include "keys/parameter_set.hpp"
#include "keys/typed_number.hpp"

namespace subray {

using GivenKeys = std::map<std::string_view, Setting>;

// A table's members by their keys' names, but for one named `skipped`. Refuses an unknown or repeated key.
GivenKeys given_keys(const Setting& table, const Keys& known, std::string_view skipped = {});

// Only a fit may search without trials, bounds have no use for raw values, and only a design weighs points.
enum class Purpose { bounds, design, fit, exposures };

// What all the parts of one grid share while they are read.
struct GridContext {
  Inputs& inputs;
  Keys named = {};            // those in `parameters`
  ParameterSet extreme = {};  // each axis at its largest magnitude
  ReadingNotes notes = {};
  const Unit* unit = nullptr;  // of its lengths, if they are not in λ/R
  bool depth_in_unit = false;
  Purpose purpose = Purpose::bounds;
  bool noise_needs_photons = false;                        // some detector's noise is given in counts
  double shortest_wavelength = 0, longest_wavelength = 0;  // in metres; 0 if the grid has none
};

// Its readers throw InputError with the file, line, key and rule.
class Settings {
 public:
  Settings(Setting table, GivenKeys given, GridContext& context)
      : table_(std::move(table)), given_(std::move(given)), context_(&context) {}

  const Setting& table() const { return table_; }
  const GivenKeys& all() const { return given_; }
  GridContext& context() const { return *context_; }

  const Setting* find(const Key& key) const;
  // `why` ends the sentence that says it is missing.
  const Setting& require(const Key& key, std::string_view why) const;

  // A table within this one, with these keys. The required ones must be there.
  Settings nested(const Setting& table, const Keys& known) const;

  // One value of a key, in the grid's unit for it and within its limits. The first is nothing for text that
  // may be a formula.
  std::optional<double> plain_number(const Setting& given, const Key& key) const;
  double number(const Setting& given, const Key& key) const;

  // Of a phase that is typed as a length: that path in metres, which holds the key's limits at each
  // wavelength. Returns nullopt for any other value.
  std::optional<double> optical_path(const Setting& given, const Key& key) const;

  // Within the key's limits, or its default.
  double number(const Key& key) const;
  int64_t whole_number(const Key& key) const;
  bool flag(const Key& key) const;
  // The place of its word among these.
  std::optional<size_t> choice(const Key& key, const std::vector<std::string>& words) const;
  // Of an axis that may be a file instead: the setting, if it is one.
  const Setting* file(const Key& key) const;

  // A warning for the caller to show, with the setting's place.
  void warn(const Setting& setting, std::string_view words) const;
  void take_notes(const Setting& setting, const ReadingNotes& notes) const;

 private:
  double phase_in_radians(const TypedNumber& typed, const Setting& given, const Key& key) const;
  double converted(const TypedNumber& typed, const Setting& given, const Key& key) const;

  Setting table_;
  GivenKeys given_;
  GridContext* context_;
};

}  // namespace subray
