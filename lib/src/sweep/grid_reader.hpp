// From the settings of one [[grid]] to a Grid for each of its shapes.
#pragma once

#include <map>
#include <optional>
#include <set>

#include "source/shape_table.hpp"
#include "sweep/grid.hpp"

namespace subray {

// The settings that hold for one shape, by their keys' names.
class GridSettings {
 public:
  // Checks the names of a table's keys; `grid` is left out of the sweep file's top table.
  static std::map<std::string_view, Setting> named(const Setting& table, bool top);

  GridSettings(Setting table, std::map<std::string_view, Setting> given,
               std::vector<std::string> dropped = {})
      : table_(std::move(table)), given_(std::move(given)), dropped_(std::move(dropped)) {}

  const Setting* find(std::string_view key) const;
  // `why` ends the sentence that says it is missing.
  const Setting& require(std::string_view key, std::string_view why) const;
  const std::map<std::string_view, Setting>& all() const { return given_; }

  // The names in `parameters`, if this shape has no formula to use them.
  const std::vector<std::string>& dropped_parameters() const { return dropped_; }

 private:
  Setting table_;
  std::map<std::string_view, Setting> given_;
  std::vector<std::string> dropped_;
};

// The values that some shape made use of.
using UsedValues = std::set<const Value*>;

// `defaults` are from the top of the file; those that hold here are added to `used`.
std::vector<Grid> read_grids(const Setting& table, const std::map<std::string_view, Setting>& defaults,
                             Inputs& inputs, UsedValues& used, bool for_fit = false);

// The steps of read_grids, in their order.
void read_axes(Grid& grid, const GridSettings& settings, const ShapeKind& kind);
void read_source(Grid& grid, const GridSettings& settings, const ShapeKind& kind, Inputs& inputs);
// Leaves out the parameters that this shape lacks.
void read_estimate(Grid& grid, const GridSettings& settings, const ShapeKind& kind, UsedValues& used);
void check_formulas(const Grid& grid, const GridSettings& settings);
void read_instrument(Grid& grid, const GridSettings& settings, Inputs& inputs);
void read_simulation(Grid& grid, const GridSettings& settings, const ShapeKind& kind);

// Parts of those steps. They add to the grid's warnings.
std::shared_ptr<const Matrix> read_image(Grid& grid, const GridSettings& settings, Inputs& inputs);
void warn_of_unused_noise(Grid& grid, const GridSettings& settings);

// Nothing if other shapes of the grid may have this parameter, but this one does not. Throws InputError.
std::optional<Parameter> find_parameter(const std::string& label, const Grid& grid,
                                        const GridSettings& settings, const ShapeKind& kind);

// For crosstalk, which takes numbers or a file.
bool names_a_file(const Setting& setting);

bool lists_camera(const Setting* measure);

}  // namespace subray
