// The Fisher matrices and their bounds, which every grid has.
#include "outputs/output_table.hpp"

namespace subray {
namespace {

void describe_fisher(const Grid& /*grid*/, RowLayout& row) {
  using enum RowLayout::Dimension;
  row.add({"qfi", "quantum Fisher information per photon", "", {parameter, parameter2}, -1});
  row.add({"qfi_error", "upper estimate of the relative error of qfi", "1", {}});
  row.add({"qcrb", "quantum Cramer-Rao bound: variance for one photon", "", {parameter}, 2});
  row.add({"cfi", "classical Fisher information per photon", "", {measurement, parameter, parameter2}, -1});
  row.add({"crb", "Cramer-Rao bound: variance for one photon", "", {measurement, parameter}, 2});
}

void write_fisher(const ParameterSet& /*point*/, const PointResult& result, std::vector<double>& row) {
  append_values(row, result.qfi);
  row.push_back(result.qfi_error);
  append_values(row, result.qcrb);
  for (const Matrix& cfi : result.cfi) append_values(row, cfi);
  for (const Vector& crb : result.crb) append_values(row, crb);
}

void describe_cfi_error(const Grid& /*grid*/, RowLayout& row) {
  row.add({"cfi_error", "upper estimate of the relative error of cfi", "1", {RowLayout::measurement}});
}

void write_cfi_error(const ParameterSet& /*point*/, const PointResult& result, std::vector<double>& row) {
  row.insert(row.end(), result.cfi_error.begin(), result.cfi_error.end());
}

}  // namespace

OutputKind cfi_error_output() {
  return {{}, [](Grid& grid, const Settings& /*settings*/) -> std::optional<Output> {
            // A sweep with a parameter of this name ran before there was such a dataset, and must go on
            // running.
            if (std::ranges::count(grid.problem.named->list(), "cfi_error", &Key::name) > 0)
              return std::nullopt;
            return Output{.describe = describe_cfi_error,
                          .writer = [](const Grid&) { return write_cfi_error; },
                          .follows_seconds = true};
          }};
}

OutputKind fisher_output() {
  return {{&tolerance_key}, [](Grid& grid, const Settings& settings) {
            grid.problem.tolerance = settings.number(tolerance_key);
            return std::optional(Output{describe_fisher, [](const Grid&) { return write_fisher; }});
          }};
}

}  // namespace subray
