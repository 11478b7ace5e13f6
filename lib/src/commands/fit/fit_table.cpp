#include "commands/fit/fit_table.hpp"

#include <fmt/ranges.h>

#include <algorithm>

namespace subray {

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
  numbers.insert(numbers.end(), {solution.deviance, static_cast<double>(solution.freedom), solution.p_value});
  return numbers;
}

std::vector<std::string> passed_names(const FitResults& results) {
  std::vector<std::string> taken = number_names(results.grid), names;
  taken.insert(taken.end(), {"row", "maximum", "notes", ""});
  for (std::string name : results.table.other_columns) {
    while (std::ranges::count(taken, name) > 0) name.insert(0, "input_");
    taken.push_back(names.emplace_back(std::move(name)));
  }
  return names;
}

namespace {

std::vector<LabelledArray> empty_columns(const FitResults& results) {
  using Type = LabelledArray::Type;
  std::vector<LabelledArray> columns;
  const auto add = [&](const std::string& name, Type type) {
    columns.push_back({name, "", "", {"solution"}, {0}, {}, {}, type});
  };
  for (const std::string& name : passed_names(results)) add(name, Type::text);
  for (const char* name : {"row", "maximum"}) add(name, Type::int32);
  for (const std::string& name : number_names(results.grid))
    add(name, name == "degrees_of_freedom" ? Type::int32 : Type::real);
  add("notes", Type::text);
  return columns;
}

}  // namespace

void append_fits(std::vector<LabelledArray>& columns, const FitResults& results) {
  if (columns.empty()) columns = empty_columns(results);
  for (size_t row = 0; row < results.exposures.size(); ++row) {
    double maximum = 0;
    for (const Solution& solution : results.exposures[row].solutions) {
      auto column = columns.begin();
      for (const std::string& cell : results.table.rows[row].others) (column++)->labels.push_back(cell);
      (column++)->values.push_back(results.table.rows[row].line);
      (column++)->values.push_back(++maximum);
      for (const double number : flat_numbers(solution)) (column++)->values.push_back(number);
      column->labels.push_back(fmt::format("{}", fmt::join(solution.notes, "; ")));
    }
  }
  for (LabelledArray& column : columns) column.shape[0] = std::ssize(columns.back().labels);
}

}  // namespace subray
