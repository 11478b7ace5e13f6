// The Fisher matrices and their bounds, errors and throughputs, which every grid has.
#include <fmt/ranges.h>

#include "outputs/output_table.hpp"

namespace subray {
namespace {

void describe_fisher(const Grid& grid, RowLayout& row) {
  if (!grid.nuisance_labels.empty())
    row.attributes.emplace_back("nuisance", fmt::format("{}", fmt::join(grid.nuisance_labels, ", ")));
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

// One number for each measurement, in a dataset that release 0.2.0 lacked.
std::optional<Output> later_output(const Grid& grid, const char* name, const char* long_name,
                                   std::vector<double> PointResult::*values) {
  // A sweep with a parameter of this name ran before there was such a dataset, and must go on running.
  if (std::ranges::count(grid.problem.named->list(), name, &Key::name) > 0) return std::nullopt;
  const RowWriter write = [values](const ParameterSet&, const PointResult& result, std::vector<double>& row) {
    row.insert(row.end(), (result.*values).begin(), (result.*values).end());
  };
  return Output{.describe =
                    [=](const Grid&, RowLayout& row) {
                      row.add({name, long_name, "1", {RowLayout::measurement}});
                    },
                .writer = [write](const Grid&) { return RowWriter(write); },
                .follows_seconds = true};
}

}  // namespace

OutputKind cfi_error_output() {
  return {{}, [](Grid& grid, const Settings& /*settings*/) {
            return later_output(grid, "cfi_error", "upper estimate of the relative error of cfi",
                                &PointResult::cfi_error);
          }};
}

OutputKind throughput_output() {
  return {{}, [](Grid& grid, const Settings& /*settings*/) {
            return later_output(grid, "throughput", "share of the source's light that reaches a detector",
                                &PointResult::throughput);
          }};
}

OutputKind fisher_output() {
  return {{&tolerance_key}, [](Grid& grid, const Settings& settings) {
            grid.problem.tolerance = settings.number(tolerance_key);
            return std::optional(Output{describe_fisher, [](const Grid&) { return write_fisher; }});
          }};
}

}  // namespace subray
