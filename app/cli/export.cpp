// subray export
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/words.hpp"
#include "commands.hpp"
#include "report/csv.hpp"
#include "store/dataset_file.hpp"
#include "store/result_file.hpp"

namespace subray {
namespace {

// Their names alone take a gigabyte.
constexpr int64_t max_exported_columns = 10'000'000;

// "cfi[zernike,size,angle]" for each number of a row.
std::vector<std::string> value_names(const RowLayout& row) {
  std::vector<std::string> names;
  for (const Field& field : row.fields) {
    for (int64_t element = 0; element < field.size; ++element) {
      std::vector<std::string> labels(field.dimensions.size());
      int64_t rest = element;
      for (size_t i = labels.size(); i-- > 0; rest /= row.dimensions[field.dimensions[i]].size) {
        const InnerDimension& dimension = row.dimensions[field.dimensions[i]];
        labels[i] = dimension.labelled ? dimension.labels[rest % dimension.size]
                                       : std::to_string(rest % dimension.size + 1);
      }
      names.push_back(labels.empty() ? field.name
                                     : fmt::format("{}[{}]", field.name, fmt::join(labels, ",")));
    }
  }
  return names;
}

// The union of the grids' names, in the order that they first appear.
class Columns {
 public:
  void add(const std::string& name) {
    if (places_.try_emplace(name, names_.size()).second) names_.push_back(name);
  }
  std::string header() const {
    std::string text;
    for (const std::string& name : names_) text += "," + csv::text(name);
    return text;
  }
  // For each column, its place among these names, or -1.
  std::vector<int64_t> sources(const std::vector<std::string>& names) const {
    std::vector<int64_t> result(names_.size(), -1);
    for (size_t i = 0; i < names.size(); ++i) result[places_.at(names[i])] = static_cast<int64_t>(i);
    return result;
  }

 private:
  std::vector<std::string> names_;
  std::map<std::string, size_t> places_;
};

bool is_wavelength(const AxisLayout& axis) { return axis.name == "wavelength"; }

// The wavelength is in metres, as it is stored, and once more in nanometres.
std::vector<std::string> axis_names(const GridLayout& grid) {
  std::vector<std::string> names(grid.axes.size());
  std::ranges::transform(grid.axes, names.begin(), &AxisLayout::name);
  if (std::ranges::any_of(grid.axes, is_wavelength)) names.emplace_back("wavelength[nm]");
  return names;
}

// Without the product's rounding.
double in_nanometres(double metres) {
  return parse_number(fmt::format("{:.15g}", metres * 1e9)).value_or(not_a_number);
}

void append_cells(std::string& line, const std::vector<int64_t>& sources, const double* values) {
  for (const int64_t source : sources) {
    line += ',';
    if (source >= 0) csv::append_number(line, values[source]);
  }
}

// A point has no size, but every shape has a place.
std::string length_unit(const GridLayout& grid) {
  const auto place = std::ranges::find(grid.axes, x0_key.name, &AxisLayout::name);
  return (place != grid.axes.end() ? *place : grid.axes[0]).units;
}

std::string slab_rows(const GridLayout& grid, const Slab& slab, const std::vector<int64_t>& axis_sources,
                      const std::vector<int64_t>& value_sources) {
  std::vector<std::vector<double>> axes;
  size_t dimension = 0;
  for (const AxisLayout& axis : grid.axes) {
    axes.emplace_back(axis.dimension ? slab.count[dimension] : 1);
    axis.values(axis.dimension ? slab.start[dimension++] : 0, axes.back());
  }
  const std::string start = csv::text(grid.group) + ',' + csv::text(length_unit(grid));
  const size_t wavelength = std::ranges::find_if(grid.axes, is_wavelength) - grid.axes.begin();
  std::vector<double> place(axes.size() + 1);
  std::string text;
  for (int64_t k = 0; k < slab.points.count; ++k) {
    auto rest = static_cast<size_t>(k);
    for (size_t i = axes.size(); i-- > 0; rest /= axes[i].size()) place[i] = axes[i][rest % axes[i].size()];
    if (wavelength < axes.size()) place.back() = in_nanometres(place[wavelength]);
    text += start;
    append_cells(text, axis_sources, place.data());
    text +=
        fmt::format(",{},{}", slab.status[k], slab.status[k] == failed ? csv::text(slab.reasons.at(k)) : "");
    append_cells(text, value_sources, &slab.rows[k * slab.width]);
    text += '\n';
  }
  return text;
}

using Grids = std::vector<const GridLayout*>;

Grids chosen_grids(const ResultReader& reader, const std::string& result_file, const std::string& grid_name) {
  Grids grids;
  std::vector<std::string> known;
  for (const GridLayout& grid : reader.layout().grids) {
    if (grid_name.empty() || grid.group == grid_name || grid.group.starts_with(grid_name + "/"))
      grids.push_back(&grid);
    known.push_back(grid.group);
  }
  if (grids.empty()) throw InputError(result_file + ": " + unknown_word("grid", grid_name, known));
  for (const GridLayout* grid : grids) {
    if (grid->row.width > max_exported_columns)
      throw InputError(
          fmt::format("{}: the grid {} has {} numbers a point, past the limit of {} columns; read it with "
                      "h5py or xarray",
                      result_file, in_quotes(grid->group), grid->row.width, max_exported_columns));
  }
  return grids;
}

void write_csv(const ResultReader& reader, const Grids& grids,
               const std::function<void(std::string_view)>& write) {
  Columns axes, values;
  for (const GridLayout* grid : grids) {
    for (const std::string& name : axis_names(*grid)) axes.add(name);
    for (const std::string& name : value_names(grid->row)) values.add(name);
  }
  write("grid,unit" + axes.header() + ",status,failure_reason" + values.header() + '\n');
  for (const GridLayout* grid : grids) {
    const std::vector<int64_t> axis_sources = axes.sources(axis_names(*grid)),
                               value_sources = values.sources(value_names(grid->row));
    reader.scan(
        *grid, [](const Slab&) { return true; },
        [&](const Slab& slab) { write(slab_rows(*grid, slab, axis_sources, value_sources)); });
  }
}

}  // namespace

int export_command(const ExportOptions& options) {
  const ResultReader reader(options.file);
  const Grids grids = chosen_grids(reader, options.file, options.grid);
  if (options.output.empty() || options.output == "-") {
    write_csv(reader, grids, print);
    return complete;
  }
  std::error_code ignored;
  if (equivalent(Path(options.output), options.file, ignored))
    throw InputError(options.output + " is also the input");
  const Path path = new_output_path(options.output, Inputs(), options.overwrite);
  const WriterLock lock(path);
  write_aside(path, [&](const Path& aside) {
    write_in_pieces(aside, [&](const Append& append) { write_csv(reader, grids, append); });
  });
  return complete;
}

}  // namespace subray
