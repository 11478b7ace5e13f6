// The text of subray point.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <tuple>

#include "information/nuisance.hpp"
#include "outputs/exposure.hpp"
#include "report/joint_tables.hpp"
#include "report/point_cells.hpp"
#include "report/point_report.hpp"
#include "report/table.hpp"

namespace subray {
namespace {

constexpr const char* throughput_heading = "Throughput: the source's light that is detected";

// In the unit that a person would choose.
std::string exposure_time(double seconds) {
  if (!std::isfinite(seconds)) return std::isnan(seconds) ? "-" : "never";
  // Each has its name, its seconds, and the least number of it that is shown.
  constexpr auto units = std::to_array<std::tuple<const char*, double, double>>({{"years", 365.25 * 86400, 2},
                                                                                 {"days", 86400, 4},
                                                                                 {"h", 3600, 2},
                                                                                 {"min", 60, 2},
                                                                                 {"s", 1, 1},
                                                                                 {"ms", 1e-3, 1},
                                                                                 {"µs", 1e-6, 1}});
  for (const auto& [name, size, least] : units) {
    if (seconds >= least * size) return fmt::format("{:.4g} {}", seconds / size, name);
  }
  return fmt::format("{:.4g} ns", seconds * 1e9);
}

// An absolute precision has no photons for a parameter of another kind.
std::string photon_count(double photons) {
  return std::isnan(photons) ? "-" : fmt::format("{:.4g}", photons);
}

std::string precision_heading(const PointRow& row, std::string_view needed) {
  const double share = row.attribute("precision");
  return fmt::format("{} for an error of {}", needed,
                     std::isnan(share) ? row.attribute_text("precision") : percent(share));
}

std::string detection_heading(const PointRow& row) {
  return fmt::format("to tell it from versus, with an error probability of {:g}",
                     row.attribute("error_probability"));
}

// The shape, and all that is the same for every point.
std::string fixed_settings(const PointRow& row) {
  const Grid& grid = *row.grid;
  std::string text(grid.kind->name);
  bool one_scale = grid.unit.resolution > 0;
  const Keys& named = grid.problem.named->list();
  if (named.size() > few_parameters) text += fmt::format(", with {} parameters", named.size());
  for (const Axis& axis : grid.axes) {
    if (named.size() > few_parameters && has_key(named, *axis.key)) continue;
    if (axis.values.count() > 1) {
      one_scale = one_scale && axis.units != "m" && axis.name() != "numerical_aperture";
    } else if (axis.values[0] != 0 || !axis.key->always_stored || axis.name() == "size") {
      text += fmt::format(", {} = {:.15g}{}", axis.name(), shown_value(row, axis),
                          axis.units == "1" ? "" : " " + shown_unit(axis));
    }
  }
  if (one_scale) text += fmt::format("\nlambda/R = {:.10g} {}", grid.unit.resolution, grid.unit.name);
  if (!grid.nuisance_labels.empty())
    text += fmt::format("\nEach bound allows for these unknowns: {}, and the nuisances {}",
                        some_names(grid.parameter_labels), some_names(grid.nuisance_labels));
  return text + "\n";
}

std::string information_table(const PointRow& row) {
  const std::vector<std::string>& names = row.grid->parameter_labels;
  Table table{{"Fisher information per photon", ""}};
  table[0].insert(table[0].end(), names.begin(), names.end());
  for (size_t bound = 0; bound < row.bounds(); ++bound) {
    for (size_t mu = 0; mu < names.size(); ++mu) {
      auto& line =
          table.emplace_back(std::vector{mu == 0 ? row.label(bound) : "", names.size() > 1 ? names[mu] : ""});
      for (size_t nu = 0; nu < names.size(); ++nu)
        line.push_back(fmt::format("{:.10g}", row.values("qfi", "cfi", bound)[mu * names.size() + nu]));
    }
  }
  return aligned(table) + "\n";
}

std::string bound_table(const PointRow& row) {
  const size_t count = row.grid->parameter_labels.size();
  std::vector<std::string> headings{error_title(row)};
  for (size_t mu = 0; mu < count; ++mu) headings.insert(headings.end(), {error_heading(row, mu), "qcrb/crb"});
  return by_bound(row, headings, [&](size_t bound, std::vector<std::string>& cells) {
    for (size_t mu = 0; mu < count; ++mu)
      cells.insert(cells.end(),
                   {fmt::format("{:.7g}", row.least_error(bound, mu)), percent(row.efficiency(bound, mu))});
  });
}

std::optional<Nuisance> nuisance_of(const PointRow& row, size_t bound, size_t parameter) {
  const Index count = std::ssize(row.grid->parameter_labels);
  return costliest_nuisance(Eigen::Map<const Matrix>(row.values("qfi", "cfi", bound).data(), count, count),
                            static_cast<Index>(parameter));
}

std::string nuisance_table(const PointRow& row) {
  const std::vector<std::string>& names = row.grid->parameter_labels;
  Table table{{"Lost mostly to another unknown", "precision of", "lost to", "variance if that were known"}};
  for (size_t bound = 0; bound < row.bounds(); ++bound) {
    for (size_t mu = 0; mu < names.size(); ++mu) {
      const std::optional<Nuisance> nuisance = nuisance_of(row, bound, mu);
      if (!nuisance) continue;
      table.push_back({row.label(bound), names[mu], names[nuisance->parameter],
                       std::isnan(nuisance->cost)   ? "still infinite"
                       : std::isinf(nuisance->cost) ? "finite"
                                                    : fmt::format("{:.4g} times less", nuisance->cost)});
    }
  }
  return table.size() > 1 ? aligned(table) + "\n" : "";
}

std::string precision_table(const PointRow& row, const char* dataset, const char* needed,
                            std::string (*cell)(double)) {
  if (row.values(dataset).empty()) return {};
  std::vector<std::string> headings = row.grid->parameter_labels;
  const size_t count = headings.size();
  if (has_many_parameters(*row.grid)) {
    return by_parameter(row, precision_heading(row, needed), [&](size_t bound, size_t mu) {
      return cell(row.values(dataset)[bound * count + mu]);
    });
  }
  headings.insert(headings.begin(), precision_heading(row, needed));
  return by_bound(row, headings, [&](size_t bound, std::vector<std::string>& cells) {
    for (const double value : row.values(dataset).subspan(bound * count, count)) cells.push_back(cell(value));
  });
}

std::string detection_table(const PointRow& row) {
  return by_bound(
      row, {"Per photon", "Chernoff exponent", "relative entropy", "photons " + detection_heading(row)},
      [&](size_t bound, std::vector<std::string>& cells) {
        for (const std::string name : {"chernoff", "relative_entropy"})
          cells.push_back(fmt::format("{:.7g}", row.values("quantum_" + name, name, bound)[0]));
        cells.push_back(fmt::format("{:.4g}", row.photons_to_detect(bound)));
      });
}

std::string detection_time(const PointRow& row, size_t bound) {
  return exposure_time(row.values("quantum_seconds_to_detect", "seconds_to_detect", bound)[0]);
}

std::string detection_time_table(const PointRow& row) {
  if (row.values("quantum_seconds_to_detect").empty()) return {};
  return by_bound(
      row, {"Time " + detection_heading(row), ""},
      [&](size_t bound, std::vector<std::string>& cells) { cells.push_back(detection_time(row, bound)); });
}

std::string throughput_of(const PointRow& row, size_t bound) {
  return percent(row.values("throughput")[bound - 1]);
}

std::string throughput_table(const PointRow& row) {
  if (!row.loses_light()) return {};
  Table table{{throughput_heading, ""}};
  for (size_t bound = 1; bound < row.bounds(); ++bound)
    table.push_back({row.label(bound), throughput_of(row, bound)});
  return aligned(table) + "\n";
}

std::string simulation_table(const PointRow& row) {
  const std::vector<std::string>& names = row.grid->parameter_labels;
  Table table{{fmt::format("Maximum likelihood, {} trials", row.grid->simulation.trials), "", "bias", "error",
               "mean squared error", "error", "bound", "on a bound", "ambiguous"}};
  for (size_t at = 0; at < row.values("ml_bias").size(); ++at) {
    if (std::isnan(row.values("ml_bias")[at])) continue;
    auto& line = table.emplace_back(std::vector{row.label(1 + at / names.size()), names[at % names.size()]});
    for (const char* name : {"ml_bias", "ml_bias_error", "ml_mse", "ml_mse_error"})
      line.push_back(fmt::format("{:.3g}", row.values(name)[at]));
    line.insert(line.end(), {fmt::format("{:.3g}", row.values("crb")[at] / row.photons()),
                             fmt::format("{}", row.values("ml_on_bound")[at]),
                             fmt::format("{}", row.values("ml_ambiguous")[at / names.size()])});
  }
  return aligned(table) + "\n";
}

std::string parameter_tables(const std::vector<PointRow>& rows, size_t mu) {
  const PointRow& first = rows[0];
  const std::vector<std::string>& names = first.grid->parameter_labels;
  bool marked = false;
  std::string text = by_point(
      rows,
      (first.photons() > 0 ? "Least standard deviation of " : "Least variance for one photon of ") +
          error_heading(first, mu) + (first.bounds() > 1 ? ", with qcrb/crb" : ""),
      [&](const PointRow& row, size_t bound) {
        const std::optional<Nuisance> nuisance = nuisance_of(row, bound, mu);
        marked = marked || nuisance;
        return fmt::format(
            "{}{:.7g}{}", nuisance ? "[" + names[nuisance->parameter] + "] " : "", row.least_error(bound, mu),
            bound == 0 ? "" : fmt::format(" {:>8}", "(" + percent(row.efficiency(bound, mu)) + ")"));
      });
  if (marked) text += "[ ]: most of the precision is lost to other unknowns, and most to this one\n";
  const auto add_needed = [&](const char* dataset, const char* needed, std::string (*cell)(double)) {
    const auto value = [&](const PointRow& row, size_t bound) {
      return row.values(dataset)[bound * names.size() + mu];
    };
    if (first.values(dataset).empty() ||
        std::ranges::all_of(rows, [&](const PointRow& row) { return std::isnan(value(row, 0)); }))
      return;
    text += by_point(rows, precision_heading(first, needed) + " in " + names[mu],
                     [&](const PointRow& row, size_t bound) { return cell(value(row, bound)); });
  };
  add_needed("photons_needed", "Photons", photon_count);
  add_needed("seconds_needed", "Time", exposure_time);
  if (first.values("ml_mse").empty()) return text;
  const auto simulated = [&](const PointRow& row, size_t bound) {
    const double error = std::sqrt(row.values("ml_mse")[(bound - 1) * names.size() + mu]);
    return std::isnan(error) ? "-" : fmt::format("{:.3g}", error);
  };
  return text + by_point(rows,
                         "Root mean squared error of maximum likelihood for " + error_heading(first, mu),
                         simulated, 1);
}

// The rate that a magnitude gives, with its range if that varies.
std::string derived_rate(const std::vector<PointRow>& rows) {
  double least = infinity, most = 0;
  for (const PointRow& row : rows) {
    if (row.failure || row.values("rate").empty()) continue;
    least = std::min(least, row.values("rate")[0]);
    most = std::max(most, row.values("rate")[0]);
  }
  if (most == 0) return {};
  return fmt::format("rate = {}{:.6g} photons/s\n",
                     least < most * (1 - 1e-9) ? fmt::format("{:.6g} to ", least) : "", most);
}

}  // namespace

std::string point_as_text(const PointRow& row) {
  const bool many = has_many_parameters(*row.grid);
  std::string text = fixed_settings(row) + derived_rate({row}) + "\n";
  text += many ? many_bounds_table(row) : information_table(row) + bound_table(row) + nuisance_table(row);
  text += joint_tables(row) + throughput_table(row);
  text += precision_table(row, "photons_needed", "Photons", photon_count);
  text += precision_table(row, "seconds_needed", "Time", exposure_time);
  if (row.detects()) text += detection_table(row) + detection_time_table(row);
  if (row.grid->simulation.trials > 0) text += simulation_table(row);
  for (const char* name : {"eigenvalues", "probabilities"}) {
    if (!row.values(name).empty())
      text += fmt::format("{}: {:.6g}\n", name, fmt::join(row.values(name), " "));
  }
  if (const std::span<const double> errors = row.values("cfi_error"); !errors.empty())
    text += fmt::format("relative error of each CFI: at most {:.1e}\n", std::ranges::max(errors));
  return text + fmt::format("relative error of the QFI: at most {:.1e}\n", row.values("qfi_error")[0]);
}

std::string points_as_text(const std::vector<PointRow>& rows) {
  std::string text = fixed_settings(rows[0]) + derived_rate(rows);
  const Grid& grid = *rows[0].grid;
  for (size_t mu = 0; mu < grid.parameter_labels.size() && !has_many_parameters(grid); ++mu)
    text += parameter_tables(rows, mu);
  text += joint_tables(rows);
  if (std::ranges::any_of(rows, &PointRow::loses_light))
    text += by_point(rows, throughput_heading, throughput_of, 1);
  if (!rows[0].detects()) return text;
  text += by_point(rows, "Photons " + detection_heading(rows[0]), [](const PointRow& row, size_t bound) {
    return photon_count(row.photons_to_detect(bound));
  });
  if (rows[0].values("quantum_seconds_to_detect").empty()) return text;
  return text + by_point(rows, "Time " + detection_heading(rows[0]), detection_time);
}

}  // namespace subray
