#include "report/joint_tables.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "report/point_cells.hpp"
#include "report/table.hpp"

namespace subray {
namespace {

constexpr size_t most_listed = 24;
constexpr const char *features_title = "Features that the photons can measure",
                     *unknown_note = "?: the error of the matrix hides it; a smaller tolerance may show it\n";

std::string known(double value, int digits) {
  return std::isnan(value) ? "?" : fmt::format("{:.{}g}", value, digits);
}

std::string finite_bounds(const PointRow& row, size_t bound) {
  const std::span<const double> bounds = row.values("qcrb", "crb", bound);
  return fmt::format("{} of {}",
                     std::ranges::count_if(bounds, [](double each) { return std::isfinite(each); }),
                     bounds.size());
}

// For the quantum limit it is the Nagaoka-Hayashi bound.
std::string mean_ratio(const PointRow& row, size_t bound) {
  if (bound == 0) return fmt::format("{:.5g}", row.values("nagaoka")[0]);
  const size_t count = row.grid->parameter_labels.size();
  const std::span<const double> weights = row.values("nagaoka_weights");
  double mean = 0;
  for (size_t mu = 0; mu < count; ++mu) {
    const double weight = weights.empty() ? 1 / as_double(count) : weights[mu];
    if (weight > 0) mean += weight / row.efficiency(bound, mu);
  }
  return known(mean, 5);
}

std::string feature_count(const PointRow& row, size_t bound) {
  return known(row.values("quantum_features", "features", bound)[0], 6);
}

// A column for the limit and one for each measurement.
void add_line(Table& table, const PointRow& row, std::string name,
              const std::function<std::string(size_t)>& cell) {
  std::vector<std::string>& line = table.emplace_back(std::vector{std::move(name)});
  for (size_t bound = 0; bound < row.bounds(); ++bound) line.push_back(cell(bound));
}

Table titled(const PointRow& row, std::string title) {
  Table table;
  add_line(table, row, std::move(title), [&](size_t bound) { return row.label(bound); });
  return table;
}

std::string with_note(const Table& table) {
  const bool hides =
      std::ranges::any_of(table, [](const auto& line) { return std::ranges::count(line, "?") > 0; });
  return aligned(table) + (hides ? unknown_note : "") + "\n";
}

std::vector<size_t> listed_parameters(const PointRow& row) {
  const std::span<const double> limits = row.values("qcrb");
  std::vector<size_t> listed;
  for (size_t mu = 0; mu < limits.size() && listed.size() < most_listed; ++mu) {
    if (limits.size() <= most_listed || std::isfinite(limits[mu])) listed.push_back(mu);
  }
  return listed;
}

// The first few ranks, and then about seven in each decade.
std::string spectra_table(const PointRow& row) {
  Table table = titled(row, "Eigenvalue, per photon");
  for (size_t rank = 1; rank <= row.values("qfi_eigenvalues").size();
       rank += std::max<size_t>(1, rank * 2 / 5)) {
    add_line(table, row, std::to_string(rank), [&](size_t bound) {
      return known(row.values("qfi_eigenvalues", "cfi_eigenvalues", bound)[rank - 1], 5);
    });
    if (std::isnan(row.values("qfi_eigenvalues")[rank - 1])) break;
  }
  if (!row.values("quantum_features").empty())
    add_line(table, row, features_title, [&](size_t bound) { return feature_count(row, bound); });
  return with_note(table);
}

}  // namespace

std::string some_names(const std::vector<std::string>& names) {
  return names.size() <= 8 ? fmt::format("{}", fmt::join(names, ", "))
                           : fmt::format("{}, {} and {} more", names[0], names[1], names.size() - 2);
}

std::string many_bounds_table(const PointRow& row) {
  Table table = titled(row, error_title(row));
  const std::span<const double> limits = row.values("qcrb");
  for (const size_t mu : listed_parameters(row))
    add_line(table, row, error_heading(row, mu),
             [&](size_t bound) { return known(row.least_error(bound, mu), 5); });
  add_line(table, row, "parameters with a finite bound",
           [&](size_t bound) { return finite_bounds(row, bound); });
  std::string text = with_note(table);
  if (!std::ranges::all_of(limits, [](double each) { return std::isfinite(each); }) &&
      row.values("qfi_eigenvalues").empty())
    text +=
        "The parameters can mimic each other. fisher_spectra=true shows the combinations that can be "
        "measured.\n";
  return text + "--json has every parameter's results, and the matrices.\n\n";
}

std::string by_parameter(const PointRow& row, const std::string& title,
                         const std::function<std::string(size_t bound, size_t parameter)>& cell) {
  Table table = titled(row, title);
  for (const size_t mu : listed_parameters(row))
    add_line(table, row, row.grid->parameter_labels[mu], [&](size_t bound) { return cell(bound, mu); });
  return table.size() > 1 ? aligned(table) + "\n" : "";
}

std::string joint_tables(const PointRow& row) {
  std::string text;
  if (!row.values("nagaoka").empty()) {
    Table table{{"What one measurement can reach", "mean crb/qcrb"}};
    for (size_t bound = 0; bound < row.bounds(); ++bound)
      table.push_back({bound == 0 ? "Nagaoka-Hayashi bound" : row.label(bound), mean_ratio(row, bound)});
    text += with_note(table);
  }
  return row.values("qfi_eigenvalues").empty() ? text : text + spectra_table(row);
}

std::string joint_tables(const std::vector<PointRow>& rows) {
  const PointRow& first = rows[0];
  std::string text;
  if (has_many_parameters(*first.grid))
    text += by_point(rows, "Parameters with a finite bound; --json has their values", finite_bounds);
  if (!first.values("nagaoka").empty())
    text += by_point(rows, "Mean crb/qcrb; the quantum limit on it is the Nagaoka-Hayashi bound", mean_ratio);
  if (!first.values("quantum_features").empty()) text += by_point(rows, features_title, feature_count);
  if (first.values("qfi_eigenvalues").empty()) return text;
  return text + by_point(rows, "Largest eigenvalue, per photon; --json has the rest",
                         [](const PointRow& row, size_t bound) {
                           return known(row.values("qfi_eigenvalues", "cfi_eigenvalues", bound)[0], 5);
                         });
}

}  // namespace subray
