// A grid is the product of its axes for one shape; a sweep is its grids, with their points numbered on end.
#pragma once

#include <string>
#include <vector>

#include "grid/axis.hpp"
#include "grid/output.hpp"
#include "inference/simulation.hpp"
#include "information/exponents/alternative.hpp"
#include "scene/shape_kind.hpp"

namespace subray {

inline constexpr Key name_key{
    .name = "name", .kind = Key::Kind::text, .help = "the grid's group in the result file"};

inline constexpr Key point_weights_key{
    .name = "point_weights",
    .kind = Key::Kind::structure,
    .help = "of the points in a design: a list, or one for the whole grid"};

struct LengthUnit {
  std::string name = "lambda/R", depth_name = "lambda/NA^2";
  double scale = 1;       // a point's lengths in one of it, at the grid's first point
  double resolution = 0;  // λ/R in it, if that is known and is the same at all points
  bool varies = false;    // from point to point
  // Gives a point its unit scales, from the numbers that set them.
  std::function<void(ParameterSet&)> set_scales = {};

  std::string of(const Key& key) const;
};

struct Grid {
  std::string group;
  const ShapeKind* kind = nullptr;
  Problem problem;
  Simulation simulation;                      // no trials: none
  std::shared_ptr<const Alternative> versus;  // or null
  std::vector<Output> outputs;
  std::vector<std::string> parameter_labels, parameter_units, measurement_labels, nuisance_labels;
  LengthUnit unit;
  std::vector<double> parameter_scales;    // as LengthUnit::scale
  std::vector<std::string> dropped_names;  // those in `parameters`, if this shape has no formula to use them
  std::vector<Axis> axes;                  // in the result's order, the last one fastest
  ParameterSet base;                       // with every axis at its first value
  int64_t first = 0, points = 1;
  bool noise_needs_photons = false;   // otherwise the Fisher matrices are the same for any number of photons
  std::vector<double> point_weights;  // none, one for all, or one for each
  std::string canonical;              // the same for the same meaning
  std::vector<std::string> warnings;  // on its keys and files, for the caller to show

  // The canonical text of each key that was given, apart from the axes and the name.
  std::map<std::string, std::string> fixed_keys;

  // Moves a copy of `base` to the grid's point of this index.
  void move(ParameterSet& point, int64_t index,
            double (AxisValues::*value)(int64_t) const = &AxisValues::operator[]) const;

  // Gives each axis this value, those that set the units first.
  void set_axes(ParameterSet& point, const std::function<double(const Axis&)>& value) const;

  // "size = 0.5, angle = 1" for the axes that vary.
  std::string describe(int64_t index) const;

  double weight_of(int64_t index) const {
    return point_weights.empty() ? 1 : point_weights[index % std::ssize(point_weights)];
  }

  // The point of the largest source.
  ParameterSet extreme() const;

  // Null if the grid has no such axis.
  const Axis* find_axis(const Key& key) const;

  // Null if other shapes of the sweep's grid may have this parameter, but this one does not. Throws
  // InputError.
  const Key* find_parameter(const std::string& label) const;
};

// The grid's one measurement. Throws InputError, which says what `user` takes, unless that has detectors.
const PhotonCounter& only_counter(const Grid& grid, std::string_view user);

struct Sweep {
  std::vector<Grid> grids;
  int64_t points = 0;
  std::string text, input_hashes;
  // SHA-256 of what the sweep means: comments, layout and encoding do not change it, input files do.
  std::string identity;

  size_t grid_of(int64_t point) const;
};

}  // namespace subray
