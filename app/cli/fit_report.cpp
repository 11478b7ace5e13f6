#include "fit_report.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "base/words.hpp"
#include "csv.hpp"
#include "json.hpp"
#include "table.hpp"

namespace subray {
namespace {

constexpr double poor_fit = 1e-3;

// One maximum in the user's units. NaN where a parameter is not identifiable.
struct Solution {
  Solution(const FitReport& report, size_t row, size_t index)
      : deviance(report.fits[row].maxima[index].deviance), freedom(report.freedom[row][index]) {
    const Fit& fit = report.fits[row];
    const Maximum& maximum = fit.maxima[index];
    const Grid& grid = report.grid;
    const Index count = maximum.values.size();
    correlations.setConstant(count, count, not_a_number);
    for (Index mu = 0; mu < count; ++mu) {
      const std::string& label = grid.parameter_labels[mu];
      estimates.push_back(maximum.identifies(mu) ? maximum.values[mu] / grid.parameter_scales[mu]
                                                 : not_a_number);
      errors.push_back(std::sqrt(maximum.covariance(mu, mu)) / grid.parameter_scales[mu]);
      for (Index nu = 0; nu < count && maximum.identifies(mu); ++nu) {
        const double scale = std::sqrt(maximum.covariance(mu, mu) * maximum.covariance(nu, nu));
        if (maximum.identifies(nu))
          correlations(mu, nu) = mu == nu ? 1 : std::clamp(maximum.covariance(mu, nu) / scale, -1.0, 1.0);
      }
      if (maximum.on_bound[mu]) on_bound.push_back(label);
      if (!maximum.identifies(mu)) open.push_back(label);
    }
    chance = chi_square_tail(deviance, freedom);

    if (index < fit.equally_best && fit.equally_best > 1)
      notes.push_back(fmt::format("ambiguous: {} maxima fit equally well", fit.equally_best));
    if (index >= fit.equally_best) notes.emplace_back("another maximum that fits almost as well");
    for (const std::string& label : on_bound)
      notes.push_back(label + " is on a bound of the search, so its standard error is only a guide");
    for (const std::string& label : open) notes.push_back(label + " is not identifiable from these counts");
    if (chance < poor_fit || (freedom == 0 && deviance > 11))
      notes.emplace_back("the model fits these counts poorly");
  }

  std::vector<double> estimates, errors;
  Matrix correlations;
  double deviance, chance;
  Index freedom;
  std::vector<std::string> on_bound, open, notes;
};

template <class Visit>
void for_each_solution(const FitReport& report, const Visit& visit) {
  for (size_t row = 0; row < report.fits.size(); ++row) {
    for (size_t i = 0; i < report.fits[row].maxima.size(); ++i)
      visit(report.table.rows[row], i, Solution(report, row, i));
  }
}

// The flat form's names and numbers, which go together.
std::vector<std::string> number_names(const Grid& grid) {
  const std::vector<std::string>& labels = grid.parameter_labels;
  std::vector<std::string> names;
  for (const std::string& label : labels) names.insert(names.end(), {label, label + "_error"});
  for (size_t mu = 0; mu < labels.size(); ++mu) {
    for (size_t nu = mu + 1; nu < labels.size(); ++nu)
      names.push_back(fmt::format("correlation_{}_{}", labels[mu], labels[nu]));
  }
  names.insert(names.end(), {"deviance", "degrees_of_freedom", "p_value"});
  return names;
}

std::vector<double> flat_numbers(const Solution& solution) {
  std::vector<double> numbers;
  const Index count = solution.correlations.rows();
  for (Index mu = 0; mu < count; ++mu)
    numbers.insert(numbers.end(), {solution.estimates[mu], solution.errors[mu]});
  for (Index mu = 0; mu < count; ++mu) {
    for (Index nu = mu + 1; nu < count; ++nu) numbers.push_back(solution.correlations(mu, nu));
  }
  numbers.insert(numbers.end(), {solution.deviance, static_cast<double>(solution.freedom), solution.chance});
  return numbers;
}

// The file's other columns, under names that are not empty and that no other column has.
std::vector<std::string> passed_names(const FitReport& report) {
  std::vector<std::string> taken = number_names(report.grid), names;
  taken.insert(taken.end(), {"row", "maximum", "notes", ""});
  for (std::string name : report.table.other_columns) {
    while (std::ranges::count(taken, name) > 0) name.insert(0, "input_");
    taken.push_back(names.emplace_back(std::move(name)));
  }
  return names;
}

std::string printable(const std::string& text) {
  const std::string marked = in_quotes(text);
  return marked.substr(1, marked.size() - 2);
}

}  // namespace

std::string FitReport::as_text() const {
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
  for_each_solution(*this, [&](const CountsTable::Row& row, size_t index, const Solution& solution) {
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
  return fmt::format("{} with {}, {} counts\n\n{}{}{}", grid.kind->name, grid.measurement_labels[0],
                     table.has_rest ? "multinomial" : "Poisson", aligned(lines), notes.empty() ? "" : "\n",
                     notes);
}

std::string FitReport::as_csv() const {
  std::string text;
  for (const std::string& name : passed_names(*this)) text += csv::text(name) + ',';
  text += fmt::format("row,maximum,{},notes\n", fmt::join(number_names(grid), ","));
  for_each_solution(*this, [&](const CountsTable::Row& row, size_t index, const Solution& solution) {
    for (const std::string& cell : row.others) text += csv::text(cell) + ',';
    text += fmt::format("{},{},", row.line, index + 1);
    for (const double number : flat_numbers(solution)) {
      csv::append_number(text, number);
      text += ',';
    }
    text += csv::text(fmt::format("{}", fmt::join(solution.notes, "; "))) + '\n';
  });
  return text;
}

std::string FitReport::as_json() const {
  const std::vector<std::string> names = passed_names(*this);
  const std::vector<int64_t> side(2, std::ssize(grid.parameter_labels));
  std::vector<std::string> rows;
  for (size_t row = 0; row < fits.size(); ++row) {
    json::Members columns;
    for (size_t i = 0; i < names.size(); ++i)
      columns.emplace_back(names[i], json::text(table.rows[row].others[i]));
    std::vector<std::string> maxima;
    for (size_t i = 0; i < fits[row].maxima.size(); ++i) {
      const Solution solution(*this, row, i);
      maxima.push_back(json::object(
          {{"estimate", json::array(solution.estimates, std::span(side).first(1))},
           {"standard_error", json::array(solution.errors, std::span(side).first(1))},
           {"correlation",
            json::array(std::span(solution.correlations.data(), solution.correlations.size()), side)},
           {"deviance", json::number(solution.deviance)},
           {"degrees_of_freedom", std::to_string(solution.freedom)},
           {"p_value", json::number(solution.chance)},
           {"on_bound", json::texts(solution.on_bound)},
           {"not_identifiable", json::texts(solution.open)},
           {"notes", json::texts(solution.notes)}}));
    }
    rows.push_back("\n    " + json::object({{"row", std::to_string(table.rows[row].line)},
                                            {"columns", json::object(columns)},
                                            {"equally_best", std::to_string(fits[row].equally_best)},
                                            {"maxima", json::list(maxima)}}));
  }
  return json::object({{"shape", json::text(grid.kind->name)},
                       {"measurement", json::text(grid.measurement_labels[0])},
                       {"model", json::text(table.has_rest ? "multinomial" : "poisson")},
                       {"parameter", json::texts(grid.parameter_labels)},
                       {"parameter_unit", json::texts(grid.parameter_units)},
                       {"fits", json::list(rows)}},
                      true);
}

}  // namespace subray
