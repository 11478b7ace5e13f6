#include "config/read.hpp"
#include "information/evaluator.hpp"
#include "subray/subray.hpp"

namespace subray {
namespace {

// The query as the keys of a grid, so that one reader checks both.
Value keys_of(const Query& query) {
  Value table{.type = Value::Type::table};
  const auto add = [&](const Key& key, Value value) {
    table.items.emplace_back(std::move(value)).key = key.name;
  };
  const auto add_names = [&](const Key& key, const std::vector<std::string>& names) {
    add(key, {.type = Value::Type::list});
    for (const std::string& name : names)
      table.items.back().items.push_back({.type = Value::Type::text, .text = name});
  };
  add(shape_key, {.type = Value::Type::text, .text = query.shape});
  const ShapeKind& kind = find_shape_kind(query.shape);
  for (const auto& [key, number] : {std::pair(&size_key, query.size),
                                    {&eccentricity_key, query.eccentricity},
                                    {&angle_key, query.angle},
                                    {&x0_key, query.x0},
                                    {&y0_key, query.y0},
                                    {&tolerance_key, query.tolerance}}) {
    if (number != 0 || kind.takes(*key)) add(*key, {.number = number});
  }
  if (!query.estimate.empty()) add_names(estimate_key, query.estimate);
  add_names(measure_key, query.measure);
  return table;
}

std::vector<double> listed(const Vector& values) { return {values.begin(), values.end()}; }

std::vector<std::vector<double>> rows_of(const Matrix& symmetric) {
  std::vector<std::vector<double>> rows(symmetric.cols());
  for (Index i = 0; i < symmetric.cols(); ++i) rows[i] = listed(symmetric.col(i));
  return rows;
}

Answer answer_to(const Query& query) {
  Inputs inputs;
  Grid grid = read_point(keys_of(query), inputs);
  grid.problem.eigenvalue_count = grid.problem.probability_count = 0;
  const PointResult result = Evaluator(grid.problem).evaluate(grid.base);
  Answer answer{grid.parameter_labels, rows_of(result.qfi), result.qfi_error, listed(result.qcrb), {}, {}};
  for (const Matrix& cfi : result.cfi) answer.cfi.push_back(rows_of(cfi));
  for (const Vector& crb : result.crb) answer.crb.push_back(listed(crb));
  return answer;
}

}  // namespace

Answer compute(const Query& query) {
  try {
    return answer_to(query);
  } catch (const InputError& error) {
    throw std::invalid_argument(error.what());
  }
}

}  // namespace subray
