#include "report/point_report.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/words.hpp"
#include "commands/compute/grid_layout.hpp"
#include "outputs/exposure.hpp"
#include "report/json.hpp"

namespace subray {
namespace {

json::Members point_members(const PointRow& row) {
  const RowLayout& layout = *row.layout;
  json::Members members{{"shape", json::text(std::string(row.grid->kind->name))}};
  for (const Axis& axis : row.grid->axes) members.emplace_back(axis.name(), json::number(row.value(axis)));
  for (const InnerDimension& dimension : layout.dimensions) {
    if (dimension.labelled) members.emplace_back(dimension.name, json::texts(dimension.labels));
  }
  members.emplace_back("parameter_unit", json::texts(row.grid->parameter_units));
  if (!row.grid->nuisance_labels.empty())
    members.emplace_back("nuisance", json::texts(row.grid->nuisance_labels));
  for (const Field& field : layout.fields) {
    std::vector<int64_t> extents;
    extents.reserve(field.dimensions.size());
    for (const size_t dimension : field.dimensions) extents.push_back(layout.dimensions[dimension].size);
    members.emplace_back(field.name, json::array(row.values(field.name), extents));
  }
  if (row.detects()) {
    std::vector<std::string> photons;
    for (size_t bound = 1; bound < row.bounds(); ++bound)
      photons.push_back(json::number(row.photons_to_detect(bound)));
    members.insert(members.end(), {{"error_probability", json::number(row.attribute("error_probability"))},
                                   {"quantum_photons_to_detect", json::number(row.photons_to_detect(0))},
                                   {"photons_to_detect", json::list(photons)}});
  }
  members.emplace_back("status", json::number(row.failure ? failed : done));
  if (row.failure) members.emplace_back("failure_reason", json::text(*row.failure));
  return members;
}

}  // namespace

std::span<const double> PointRow::values(std::string_view name) const {
  const auto field = std::ranges::find(layout->fields, name, &Field::name);
  return field == layout->fields.end() ? std::span<const double>()
                                       : std::span(numbers).subspan(field->offset, field->size);
}

std::span<const double> PointRow::values(std::string_view quantum, std::string_view classical,
                                         size_t bound) const {
  const std::span<const double> limit = values(quantum);
  return bound == 0 ? limit : values(classical).subspan((bound - 1) * limit.size(), limit.size());
}

double PointRow::value(const Axis& axis) const {
  int64_t rest = index;
  for (const Axis* later = &grid->axes.back(); later != &axis; --later) rest /= later->values.count();
  return axis.values[rest % axis.values.count()];
}

double PointRow::photons() const {
  const Axis* axis = grid->find_axis(photons_key);
  return axis != nullptr ? value(*axis) : 0;
}

bool PointRow::loses_light() const {
  // The sum over all modes is 1 only within the tolerance.
  return std::ranges::any_of(values("throughput"),
                             [&](double share) { return std::abs(share - 1) > grid->problem.tolerance; });
}

double PointRow::least_error(size_t bound, size_t parameter) const {
  const double variance = values("qcrb", "crb", bound)[parameter];
  return photons() > 0 ? std::sqrt(variance / photons()) : variance;
}

double PointRow::efficiency(size_t bound, size_t parameter) const {
  return values("qcrb")[parameter] / values("qcrb", "crb", bound)[parameter];
}

double PointRow::photons_to_detect(size_t bound) const {
  return subray::photons_to_detect(values("quantum_chernoff", "chernoff", bound)[0],
                                   attribute("error_probability"));
}

std::string PointRow::attribute_text(std::string_view name) const {
  const auto found = std::ranges::find(layout->attributes, name, &Attributes::value_type::first);
  return found == layout->attributes.end() ? "" : found->second;
}

double PointRow::attribute(std::string_view name) const {
  return parse_number(attribute_text(name)).value_or(not_a_number);
}

std::string points_as_json(const std::vector<PointRow>& rows) {
  if (rows.size() == 1) return json::object(point_members(rows[0]), true);
  std::vector<std::string> lines;
  lines.reserve(rows.size());
  for (const PointRow& row : rows) lines.push_back(json::object(point_members(row)));
  return fmt::format("[\n  {}\n]\n", fmt::join(lines, ",\n  "));
}

}  // namespace subray
