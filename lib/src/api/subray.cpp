#include "subray/subray.hpp"

#include <fmt/format.h>

#include "base/words.hpp"
#include "fisher/evaluator.hpp"
#include "source/shape_table.hpp"

namespace subray {
namespace {

void require(bool holds, std::string_view key, double value, std::string_view rule) {
  if (!holds) throw InputError(fmt::format("{}: must be {}, not {}", key, rule, value));
}

Point point_of(const Query& query, const ShapeKind& kind) {
  require(query.size >= 0, "size", query.size, "at least 0");
  require(query.eccentricity >= 0 && query.eccentricity < 1, "eccentricity", query.eccentricity,
          "from 0 to less than 1");
  require(query.eccentricity == 0 || kind.takes("eccentricity"), "eccentricity", query.eccentricity,
          "0 for this shape");
  require(std::isfinite(query.angle), "angle", query.angle, "finite");
  require(query.tolerance >= 1e-12 && query.tolerance <= 0.1, "tolerance", query.tolerance,
          "from 1e-12 to 0.1");
  Point point{};
  point.form.size = query.size;
  point.form.eccentricity = query.eccentricity;
  point.placement = {query.angle, query.x0, query.y0};
  return point;
}

std::vector<double> listed(const Vector& values) { return {values.begin(), values.end()}; }

std::vector<std::vector<double>> rows_of(const Matrix& symmetric) {
  std::vector<std::vector<double>> rows(symmetric.cols());
  for (Index i = 0; i < symmetric.cols(); ++i) rows[i] = listed(symmetric.col(i));
  return rows;
}

Answer answer_to(const Query& query) {
  const ShapeKind& kind = find_shape_kind(query.shape);
  if (!kind.needed_key.empty())
    throw InputError(fmt::format("the shape {} needs {}, which only the subray program takes", kind.name,
                                 kind.needed_key));
  const Point point = point_of(query, kind);
  Problem problem{kind.make({}), {}, {}, query.tolerance, 0, 0};
  check_reach(kind, *problem.shape, point.form, point.placement);

  Answer answer;
  answer.parameters = query.estimate;
  for (const std::string_view label : split(kind.default_estimate, ',')) {
    if (query.estimate.empty()) answer.parameters.emplace_back(label);
  }
  for (const std::string& label : answer.parameters) {
    const std::optional<Parameter> parameter = built_in_parameter(label, kind, {});
    if (!parameter)
      throw InputError(fmt::format("{} is not a parameter of the shape {}", in_quotes(label), kind.name));
    append_parameter(problem.parameters, *parameter, label);
  }
  const MeasurementInput input{
      [](const std::string&) -> FixedModes { throw InputError("only the subray program reads mode files"); }};
  for (const std::string& label : query.measure)
    problem.measurements.push_back(make_measurement(label, input));

  const Result result = Evaluator(std::move(problem)).evaluate(point);
  answer.qfi = rows_of(result.qfi);
  answer.qfi_error = result.qfi_error;
  answer.qcrb = listed(result.qcrb);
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
