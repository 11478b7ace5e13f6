// The photons that bring each parameter's standard deviation down to a share of its value θ: N = crb/(share
// θ)².
#include <fmt/format.h>

#include "inference/count_model.hpp"
#include "outputs/output_table.hpp"

namespace subray {
namespace {

constexpr Key precision_key{.name = "precision",
                            .kind = Key::Kind::number,
                            .help = "a relative error, such as 1%; gives the photons that it needs",
                            .limits = {0, 1, true, true}};

void describe_precision(const Grid& grid, double precision, RowLayout& row) {
  std::vector<std::string> labels{"quantum limit"};
  labels.insert(labels.end(), grid.measurement_labels.begin(), grid.measurement_labels.end());
  row.dimensions.push_back(
      {"bound", "the quantum limit, or a measurement", std::ssize(labels), labels, true});
  row.add({"photons_needed",
           "photons for a standard deviation of precision times the parameter's value",
           "1",
           {row.dimensions.size() - 1, RowLayout::parameter}});
  row.attributes.emplace_back("precision", fmt::format("{}", precision));
}

RowWriter precision_writer(const Grid& grid, double precision) {
  return [&grid, precision](const ParameterSet& point, const PointResult& result, std::vector<double>& row) {
    const Array wanted = (precision * parameter_values(grid.problem.parameters, point)).square();
    const auto append = [&](const Vector& bounds) {
      for (Index mu = 0; mu < bounds.size(); ++mu)
        row.push_back(wanted[mu] > 0 ? bounds[mu] / wanted[mu] : infinity);
    };
    append(result.qcrb);
    for (const Vector& bounds : result.crb) append(bounds);
  };
}

std::optional<Output> read_precision(Grid& /*grid*/, const Settings& settings) {
  if (settings.find(precision_key) == nullptr) return std::nullopt;
  const double precision = settings.number(precision_key);
  return Output{[precision](const Grid& grid, RowLayout& row) { describe_precision(grid, precision, row); },
                [precision](const Grid& grid) { return precision_writer(grid, precision); }};
}

}  // namespace

OutputKind precision_output() { return {{&precision_key}, read_precision}; }

}  // namespace subray
