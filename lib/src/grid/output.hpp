// A point's result as one row of numbers, and the outputs that fill it. The journal, the result file, CSV and
// JSON all follow from the row's layout, whose order is part of the journal's format. To add an output, write
// its file in outputs/ and give it a row in outputs/output_table.cpp.
#pragma once

#include <functional>

#include "formats/hdf5/labelled.hpp"
#include "information/problem.hpp"

namespace subray {

struct Grid;

using Attributes = std::vector<std::pair<std::string, std::string>>;

// One dataset of the result file.
struct Field {
  std::string name, long_name, units;
  std::vector<size_t> dimensions;  // into RowLayout::dimensions
  int power = 0;                   // each dimension of parameters brings its parameter's unit to this power
  int64_t offset = 0, size = 1;
};

// The numbers of one point, which then take 1 GB. An MPI message and a journal's record hold up to twice
// that.
inline constexpr int64_t max_row_width = int64_t{1} << 27U;

struct RowLayout {
  // The first dimensions of a grid's row.
  enum Dimension : size_t { parameter, parameter2, measurement };

  std::vector<InnerDimension> dimensions;
  std::vector<Field> fields;
  int64_t width = 0;
  int64_t seconds_offset = 0;
  Attributes attributes;  // of the grid's group

  // The widths that a stored row may have. An earlier version's row ends with `seconds` or with a later
  // field.
  std::vector<int64_t> stored_widths() const;

  // Sets its offset and size. A field with nothing to hold is left out.
  void add(Field field);
  // A field along a dimension of its own.
  void add_numbered(const std::string& name, const std::string& long_name, InnerDimension dimension);
};

// Appends an output's fields, with lengths in λ/R. For one thread at a time. Throws PointError.
using RowWriter = std::function<void(const ParameterSet&, const PointResult&, std::vector<double>& row)>;

struct Output {
  // A field with a power needs no units.
  std::function<void(const Grid&, RowLayout&)> describe;
  // It may refer to the grid.
  std::function<RowWriter(const Grid&)> writer;
  // The plan of the writer, if that does any work. Throws PointError and InputError.
  std::function<Plan(const Grid&, const ParameterSet&)> plan = {};
  // Outputs that release 0.2.0 lacked follow `seconds`, in the order of their arrival. A row of any earlier
  // release is then the beginning of today's.
  bool follows_seconds = false;
};

struct OutputKind {
  Keys keys;
  // Returns nullopt if the grid does not ask for it. Throws InputError.
  std::optional<Output> (*read)(Grid&, const Settings&);
};

RowLayout row_layout(const Grid& grid);
// The unit of a product of `power` parameters.
std::string parameter_units(const Grid& grid, int power);

}  // namespace subray
