#include "report/point_cells.hpp"

#include <fmt/format.h>

#include "outputs/exposure.hpp"
#include "report/table.hpp"

namespace subray {
namespace {

std::string with_unit(std::string_view name, const std::string& unit) {
  return unit == "1" ? std::string(name) : fmt::format("{} ({})", name, unit);
}

}  // namespace

std::string percent(double share) { return std::isnan(share) ? "-" : fmt::format("{:.4g}%", 100 * share); }

std::string shown_unit(const Axis& axis) {
  if (axis.key == &rate_key) return "photons/s";
  return axis.name() == "wavelength" ? "nm" : axis.units;
}

double shown_value(const PointRow& row, const Axis& axis) {
  return row.value(axis) * (axis.name() == "wavelength" ? 1e9 : 1);
}

std::string error_title(const PointRow& row) {
  return row.photons() > 0 ? fmt::format("Least standard deviation, {:g} photons", row.photons())
                           : "Least variance for one photon";
}

std::string error_heading(const PointRow& row, size_t parameter) {
  const std::string& unit = row.grid->parameter_units[parameter];
  return with_unit(row.grid->parameter_labels[parameter], unit) +
         (unit == "1" || row.photons() > 0 ? "" : "^2");
}

std::string by_bound(const PointRow& row, std::vector<std::string> headings,
                     const std::function<void(size_t bound, std::vector<std::string>& cells)>& fill) {
  Table table{std::move(headings)};
  for (size_t bound = 0; bound < row.bounds(); ++bound)
    fill(bound, table.emplace_back(std::vector{row.label(bound)}));
  return aligned(table) + "\n";
}

std::string by_point(const std::vector<PointRow>& rows, const std::string& title,
                     const std::function<std::string(const PointRow&, size_t bound)>& cell, size_t first) {
  Table table(1 + rows.size());
  for (const Axis& axis : rows[0].grid->axes) {
    if (axis.values.count() == 1) continue;
    table[0].push_back(with_unit(axis.name(), shown_unit(axis)));
    for (size_t i = 0; i < rows.size(); ++i)
      table[1 + i].push_back(fmt::format("{:.7g}", shown_value(rows[i], axis)));
  }
  for (size_t bound = first; bound < rows[0].bounds(); ++bound) {
    table[0].push_back(rows[0].label(bound));
    for (size_t i = 0; i < rows.size(); ++i)
      table[1 + i].push_back(rows[i].failure ? "failed" : cell(rows[i], bound));
  }
  return "\n" + title + "\n" + aligned(table);
}

}  // namespace subray
