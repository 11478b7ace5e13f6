// subray point
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "cluster/node.hpp"
#include "commands.hpp"
#include "config/read.hpp"
#include "grid/point_solver.hpp"
#include "json.hpp"
#include "progress.hpp"
#include "schedule/memory.hpp"
#include "store/layout.hpp"
#include "table.hpp"

namespace subray {
namespace {

class PointReport {
 public:
  // An empty row means that the point failed.
  PointReport(const Grid& grid, std::vector<double> row)
      : grid_(grid), layout_(row_layout(grid)), failed_(row.empty()), row_(std::move(row)) {
    row_.resize(layout_.width, not_a_number);
  }

  std::string as_json(const std::string& failure) const {
    json::Members members{{"shape", json::text(std::string(grid_.kind->name))}};
    for (const Axis& axis : grid_.axes) members.emplace_back(axis.name(), json::number(axis.values[0]));
    for (const InnerDimension& dimension : layout_.dimensions) {
      if (dimension.labelled) members.emplace_back(dimension.name, json::texts(dimension.labels));
    }
    members.emplace_back("parameter_unit", json::texts(grid_.parameter_units));
    for (const Field& field : layout_.fields) {
      std::vector<int64_t> extents;
      for (const size_t dimension : field.dimensions) extents.push_back(layout_.dimensions[dimension].size);
      members.emplace_back(field.name, json::array(values(field.name), extents));
    }
    members.emplace_back("status", json::number(failed_ ? failed : done));
    if (failed_) members.emplace_back("failure_reason", json::text(failure));
    return json::object(members, true);
  }

  std::string as_text() const {
    std::string text = std::string(grid_.kind->name);
    for (const Axis& axis : grid_.axes) {
      if (axis.values[0] == 0 && axis.key->always_stored && axis.name() != "size") continue;
      text +=
          fmt::format(", {} = {}{}", axis.name(), axis.values[0], axis.units == "1" ? "" : " " + axis.units);
    }
    if (grid_.unit.name != LengthUnit().name)
      text += fmt::format("\nlambda/R = {:.10g} {}", 1 / grid_.unit.scale, grid_.unit.name);
    text += "\n\n" + information_table() + "\n" + bound_table() + "\n";
    if (grid_.simulation.trials > 0) text += simulation_table() + "\n";
    for (const char* name : {"eigenvalues", "probabilities"}) {
      if (!values(name).empty()) text += fmt::format("{}: {:.6g}\n", name, fmt::join(values(name), " "));
    }
    return text + fmt::format("relative error of the QFI: at most {:.1e}\n", values("qfi_error")[0]);
  }

 private:
  std::span<const double> values(std::string_view name) const {
    const auto field = std::ranges::find(layout_.fields, name, &Field::name);
    return field == layout_.fields.end() ? std::span<const double>()
                                         : std::span(row_).subspan(field->offset, field->size);
  }

  // Row 0 is the quantum limit, and the measurements follow.
  size_t rows() const { return 1 + grid_.measurement_labels.size(); }
  std::string label(size_t row) const {
    return row == 0 ? "quantum limit" : grid_.measurement_labels[row - 1];
  }
  double element(const char* qfi, const char* classical, size_t row, size_t index) const {
    return row == 0 ? values(qfi)[index] : values(classical)[(row - 1) * values(qfi).size() + index];
  }

  std::string information_table() const {
    const std::vector<std::string>& names = grid_.parameter_labels;
    Table table{{"Fisher information per photon", ""}};
    table[0].insert(table[0].end(), names.begin(), names.end());
    for (size_t row = 0; row < rows(); ++row) {
      for (size_t mu = 0; mu < names.size(); ++mu) {
        auto& line =
            table.emplace_back(std::vector{mu == 0 ? label(row) : "", names.size() > 1 ? names[mu] : ""});
        for (size_t nu = 0; nu < names.size(); ++nu)
          line.push_back(fmt::format("{:.10g}", element("qfi", "cfi", row, mu * names.size() + nu)));
      }
    }
    return aligned(table);
  }

  std::string bound_table() const {
    const size_t count = grid_.parameter_labels.size();
    const double photons = grid_.base[photons_key];
    Table table{{photons > 0 ? fmt::format("Least standard deviation, {:g} photons", photons)
                             : "Least variance for one photon"}};
    for (size_t mu = 0; mu < count; ++mu) {
      const std::string& unit = grid_.parameter_units[mu];
      table[0].push_back(grid_.parameter_labels[mu] + (unit == "1"   ? ""
                                                       : photons > 0 ? " (" + unit + ")"
                                                                     : " (" + unit + ")^2"));
      table[0].emplace_back("share of QFI");
    }
    for (size_t row = 0; row < rows(); ++row) {
      auto& line = table.emplace_back(std::vector{label(row)});
      for (size_t mu = 0; mu < count; ++mu) {
        const double share = element("qfi", "cfi", row, mu * (count + 1)) / values("qfi")[mu * (count + 1)];
        const double variance = element("qcrb", "crb", row, mu);
        line.push_back(fmt::format("{:.7g}", photons > 0 ? std::sqrt(variance / photons) : variance));
        line.push_back(std::isnan(share) ? "-" : fmt::format("{:.4g}%", 100 * share));
      }
    }
    return aligned(table);
  }

  std::string simulation_table() const {
    const size_t count = grid_.parameter_labels.size();
    Table table{{fmt::format("Maximum likelihood, {} trials", grid_.simulation.trials), "", "bias", "error",
                 "mean squared error", "error", "bound", "on a bound", "ambiguous"}};
    for (size_t at = 0; at < values("ml_bias").size(); ++at) {
      if (std::isnan(values("ml_bias")[at])) continue;
      auto& line = table.emplace_back(std::vector{label(1 + at / count), grid_.parameter_labels[at % count]});
      for (const char* name : {"ml_bias", "ml_bias_error", "ml_mse", "ml_mse_error"})
        line.push_back(fmt::format("{:.3g}", values(name)[at]));
      line.insert(line.end(), {fmt::format("{:.3g}", values("crb")[at] / grid_.base[photons_key]),
                               fmt::format("{}", values("ml_on_bound")[at]),
                               fmt::format("{}", values("ml_ambiguous")[at / count])});
    }
    return aligned(table);
  }

  const Grid& grid_;
  RowLayout layout_;
  bool failed_;
  std::vector<double> row_;
};

}  // namespace

int point_command(const PointOptions& options) {
  Inputs inputs;
  const Grid grid = read_point(read_arguments(options.shape, options.settings), inputs);
  log_warnings(grid.warnings);
  check_memory(grid, memory_for_each(1).limit(peak_bytes(grid)));
  std::vector<double> row;
  try {
    const BackgroundProgress progress("point");
    row = PointSolver(grid).row(0);
  } catch (const PointError& error) {
    if (options.json) print(PointReport(grid, {}).as_json(error.what()));
    throw;
  }
  const PointReport report(grid, std::move(row));
  print(options.json ? report.as_json("") : report.as_text());
  return complete;
}

}  // namespace subray
