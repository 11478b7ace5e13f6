#include "report/fit_report.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "base/words.hpp"
#include "commands/fit/fit_table.hpp"
#include "report/csv.hpp"
#include "report/json.hpp"
#include "report/table.hpp"

namespace subray {
namespace {

template <class Visit>
void for_each_solution(const FitResults& results, const Visit& visit) {
  for (size_t row = 0; row < results.exposures.size(); ++row) {
    const std::vector<Solution>& solutions = results.exposures[row].solutions;
    for (size_t i = 0; i < solutions.size(); ++i) visit(results.table.rows[row], i, solutions[i]);
  }
}

std::string printable(const std::string& text) {
  const std::string marked = in_quotes(text);
  return marked.substr(1, marked.size() - 2);
}

}  // namespace

std::string fits_as_text(const FitResults& results) {
  const auto& [grid, table, exposures, multinomial, is_first, is_last] = results;
  const size_t count = grid.parameter_labels.size();
  Table lines{{"row"}};
  for (const std::string& name : table.other_columns) lines[0].push_back(printable(name));
  std::vector<std::string> names = number_names(grid);
  for (size_t mu = 0; mu < count; ++mu) {
    if (grid.parameter_units[mu] != "1") names[2 * mu] += " (" + grid.parameter_units[mu] + ")";
    names[2 * mu + 1] = "error";
  }
  names[names.size() - 2] = "dof";
  lines[0].insert(lines[0].end(), names.begin(), names.end());
  std::string notes;
  std::set<std::string> said;
  for_each_solution(results, [&](const CountsTable::Row& row, size_t index, const Solution& solution) {
    std::vector<std::string>& line =
        lines.emplace_back(std::vector{index == 0 ? std::to_string(row.line) : "  or"});
    for (const std::string& cell : row.others) line.push_back(index == 0 ? printable(cell) : "");
    const std::vector<double> numbers = flat_numbers(solution);
    for (size_t i = 0; i < numbers.size(); ++i) {
      const char* form = i < 2 * count            ? (i % 2 == 0 ? "{:#.8g}" : "{:.4g}")
                         : i + 2 < numbers.size() ? "{:.3f}"
                                                  : "{:.3g}";
      const double shown =
          i >= 2 * count && i + 2 < numbers.size() && std::abs(numbers[i]) < 5e-4 ? 0 : numbers[i];
      line.push_back(std::isnan(shown) ? "-" : fmt::format(fmt::runtime(form), shown));
    }
    for (const std::string& note : solution.notes) {
      if (const std::string text = fmt::format("row {}: {}\n", row.line, note); said.insert(text).second)
        notes += text;
    }
  });
  const std::string title = fmt::format("{} with {}, {} counts\n", grid.kind->name,
                                        grid.measurement_labels[0], multinomial ? "multinomial" : "Poisson");
  return fmt::format("{}\n{}{}{}", is_first ? title : "", aligned(lines), notes.empty() ? "" : "\n", notes);
}

std::string fits_as_csv(const FitResults& results) {
  std::vector<LabelledArray> columns;
  append_fits(columns, results);
  std::string text;
  if (results.is_first) {
    for (const LabelledArray& column : columns) text += csv::text(column.name) + ',';
    text.back() = '\n';
  }
  for (int64_t row = 0; row < columns[0].shape[0]; ++row) {
    for (const LabelledArray& column : columns) {
      if (column.type == LabelledArray::Type::real) {
        csv::append_number(text, column.values[row]);
      } else {
        text += column.type == LabelledArray::Type::text ? csv::text(column.labels[row])
                                                         : fmt::format("{:.0f}", column.values[row]);
      }
      text += ',';
    }
    text.back() = '\n';
  }
  return text;
}

std::string fits_as_json(const FitResults& results) {
  const auto& [grid, table, exposures, multinomial, is_first, is_last] = results;
  const std::vector<std::string> names = passed_names(results);
  const std::vector<int64_t> side(2, std::ssize(grid.parameter_labels));
  std::vector<std::string> rows;
  for (size_t row = 0; row < exposures.size(); ++row) {
    json::Members columns;
    for (size_t i = 0; i < names.size(); ++i)
      columns.emplace_back(names[i], json::text(table.rows[row].others[i]));
    std::vector<std::string> maxima;
    for (const Solution& solution : exposures[row].solutions) {
      maxima.push_back(json::object(
          {{"estimate", json::array(solution.estimates, std::span(side).first(1))},
           {"standard_error", json::array(solution.errors, std::span(side).first(1))},
           {"correlation",
            json::array(std::span(solution.correlations.data(), solution.correlations.size()), side)},
           {"deviance", json::number(solution.deviance)},
           {"degrees_of_freedom", std::to_string(solution.freedom)},
           {"p_value", json::number(solution.p_value)},
           {"on_bound", json::texts(solution.on_bound)},
           {"not_identifiable", json::texts(solution.not_identifiable)},
           {"notes", json::texts(solution.notes)}}));
    }
    rows.push_back("\n    " + json::object({{"row", std::to_string(table.rows[row].line)},
                                            {"columns", json::object(columns)},
                                            {"equally_best", std::to_string(exposures[row].equally_best)},
                                            {"maxima", json::list(maxima)}}));
  }
  const std::string whole = json::object({{"shape", json::text(grid.kind->name)},
                                          {"measurement", json::text(grid.measurement_labels[0])},
                                          {"model", json::text(multinomial ? "multinomial" : "poisson")},
                                          {"parameter", json::texts(grid.parameter_labels)},
                                          {"parameter_unit", json::texts(grid.parameter_units)},
                                          {"fits", "[]"}},
                                         true);
  const size_t cut = whole.rfind(']');
  return fmt::format("{}{}{}", is_first ? whole.substr(0, cut) : ", ", fmt::join(rows, ", "),
                     is_last ? whole.substr(cut) : "");
}

}  // namespace subray
