// The photons that bring each parameter's standard deviation down to σ: N = crb/σ². That is an absolute
// error, or a share of the parameter's value.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "inference/count_model.hpp"
#include "outputs/output_table.hpp"

namespace subray {
namespace {

constexpr Key precision_key{.name = "precision",
                            .kind = Key::Kind::number,
                            .help = "an error, such as 1% or 1mas; gives the photons that it needs",
                            .limits = {0, 1, true, true}};

struct Precision {
  // The standard deviation of each parameter, in the point's units.
  Array at(const Parameters& parameters, const ParameterSet& point) const {
    if (share > 0) return share * parameter_values(parameters, point);
    Array scaled = errors;
    for (Index mu = 0; mu < scaled.size(); ++mu) scaled[mu] *= unit_scale(*parameters[mu], point);
    return scaled;
  }

  double share = 0;   // 0 for an absolute error
  Array errors = {};  // in each parameter's unit; NaN where that is of another kind
  std::string text;
};

Precision relative_precision(double share) { return {.share = share, .text = fmt::format("{}", share)}; }

bool is_measured_in(const Key& parameter, const WrittenUnit& written, const GridContext& context) {
  const Quantity quantity = written_quantity(written, context.unit);
  switch (parameter.quantity) {
    case Quantity::length:
    case Quantity::named_length:
      return quantity == Quantity::named_length;
    case Quantity::depth:
      return quantity == Quantity::named_length && context.depth_in_unit;
    case Quantity::angle:
      return may_turn(*written.unit);
    case Quantity::phase:
      return may_turn(*written.unit) || quantity == Quantity::phase;
    default:
      return false;
  }
}

Precision absolute_precision(const Grid& grid, const WrittenUnit& written, const Settings& settings) {
  const Parameters& parameters = grid.problem.parameters;
  const double typed = positive.checked(typed_number(written.setting)->value, written.setting);
  Precision precision{.errors = Array::Constant(std::ssize(parameters), not_a_number),
                      .text = fmt::format("{} {}", typed, written.unit->name)};
  std::vector<std::string> units;
  for (size_t mu = 0; mu < parameters.size(); ++mu) {
    const std::string& unit = grid.parameter_units[mu];
    units.push_back(grid.parameter_labels[mu] + (unit == "1" ? " has none" : " is in " + unit));
    if (!is_measured_in(*parameters[mu], written, settings.context())) continue;
    // An error is not bound by the parameter's own limits.
    Key error = *parameters[mu];
    error.limits = {1e-100, 1e100};
    precision.errors[static_cast<Index>(mu)] = settings.number(written.setting, error);
  }
  if (precision.errors.isNaN().all())
    written.setting.refuse(fmt::format("is in {}, but no estimated parameter has such a unit: {}",
                                       written.unit->name, fmt::join(units, ", ")));
  return precision;
}

void describe_precision(const Grid& grid, const Precision& precision, RowLayout& row) {
  std::vector<std::string> labels{"quantum limit"};
  labels.insert(labels.end(), grid.measurement_labels.begin(), grid.measurement_labels.end());
  row.dimensions.push_back(
      {"bound", "the quantum limit, or a measurement", std::ssize(labels), labels, true});
  row.add({"photons_needed",
           precision.share > 0 ? "photons for a standard deviation of precision times the parameter's value"
                               : "photons for a standard deviation of precision",
           "1",
           {row.dimensions.size() - 1, RowLayout::parameter}});
  row.attributes.emplace_back("precision", precision.text);
}

RowWriter precision_writer(const Grid& grid, const Precision& precision) {
  return [&grid, precision](const ParameterSet& point, const PointResult& result, std::vector<double>& row) {
    const Array wanted = precision.at(grid.problem.parameters, point).square();
    const auto append = [&](const Vector& bounds) {
      for (Index mu = 0; mu < bounds.size(); ++mu)
        row.push_back(wanted[mu] == 0 ? infinity : bounds[mu] / wanted[mu]);
    };
    append(result.qcrb);
    for (const Vector& bounds : result.crb) append(bounds);
  };
}

std::optional<Output> read_precision(Grid& grid, const Settings& settings) {
  const Setting* given = settings.find(precision_key);
  if (given == nullptr) return std::nullopt;
  const std::optional<WrittenUnit> written =
      given->is(Value::Type::text) ? written_unit(*given) : std::nullopt;
  const Precision precision = written ? absolute_precision(grid, *written, settings)
                                      : relative_precision(settings.number(precision_key));
  return Output{[precision](const Grid& own, RowLayout& row) { describe_precision(own, precision, row); },
                [precision](const Grid& own) { return precision_writer(own, precision); }};
}

}  // namespace

OutputKind precision_output() { return {{&precision_key}, read_precision}; }

}  // namespace subray
