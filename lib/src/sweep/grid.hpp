// A grid is the product of its axes for one shape; a sweep is its grids, with their points numbered on end.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "estimate/simulation.hpp"
#include "sweep/axis.hpp"
#include "sweep/inputs.hpp"

namespace subray {

struct LengthUnit {
  std::string name = "lambda/R";
  double scale = 1;  // λ/R in one of it
};

struct Grid {
  std::string group, shape_name;
  Problem problem;
  Simulation simulation;  // no trials: none
  std::vector<std::string> parameter_labels, parameter_units, measurement_labels;
  LengthUnit unit;
  std::vector<double> parameter_scales;  // as LengthUnit::scale
  std::vector<std::string> named;        // the formulas' parameters, as in Form::named
  std::vector<Axis> axes;                // in the result's order, the last one fastest
  Point base;                            // with every axis at its first value
  int64_t first = 0, points = 1;
  std::string canonical;              // the same for the same meaning
  std::vector<std::string> warnings;  // on its keys and files, for the caller to show
  bool corrected_input = false;       // see ReadingNotes::corrected

  // Moves a copy of `base` to the grid's point of this index.
  void move(Point& point, int64_t index,
            double (AxisValues::*value)(int64_t) const = &AxisValues::operator[]) const;

  // "size = 0.5, angle = 1" for the axes that vary.
  std::string describe(int64_t index) const;

  // The point of the largest source.
  Point extreme() const;
};

struct Sweep {
  std::vector<Grid> grids;
  int64_t points = 0;
  std::string text, input_hashes;
  // SHA-256 of what the sweep means: comments, layout and encoding do not change it, input files do.
  std::string identity;

  size_t grid_of(int64_t point) const;
};

// These throw InputError.
Sweep read_sweep(Inputs& inputs);
// `words` are KEY=VALUE.
Value read_arguments(const std::string& shape, const std::vector<std::string>& words);
// A grid of one point. Only a fit may search without trials.
Grid read_point(const Value& arguments, Inputs& inputs, bool for_fit = false);

}  // namespace subray
