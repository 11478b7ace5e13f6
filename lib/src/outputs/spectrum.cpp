// The largest eigenvalues of the density operator, and the start of its diagonal.
#include "outputs/output_table.hpp"

namespace subray {
namespace {

constexpr Interval stored_counts{0, 1e6};
constexpr Key eigenvalues_key{.name = "eigenvalues",
                              .kind = Key::Kind::whole_number,
                              .help = "how many eigenvalues to store",
                              .limits = stored_counts,
                              .fallback = 10};
constexpr Key probabilities_key{.name = "probabilities",
                                .kind = Key::Kind::whole_number,
                                .help = "how many mode probabilities to store",
                                .limits = stored_counts,
                                .fallback = 10};

std::optional<Output> numbered_output(const char* name, const char* long_name,
                                      const InnerDimension& dimension, Vector PointResult::*values) {
  if (dimension.size == 0) return std::nullopt;
  const RowWriter write = [values](const ParameterSet&, const PointResult& result, std::vector<double>& row) {
    append_values(row, result.*values);
  };
  return Output{[=](const Grid&, RowLayout& row) { row.add_numbered(name, long_name, dimension); },
                [write](const Grid&) { return RowWriter(write); }};
}

}  // namespace

OutputKind eigenvalue_output() {
  return {{&eigenvalues_key}, [](Grid& grid, const Settings& settings) {
            grid.problem.eigenvalue_count = static_cast<int>(settings.whole_number(eigenvalues_key));
            return numbered_output("eigenvalues", "eigenvalues of the density operator",
                                   {"level", "rank of the eigenvalue", grid.problem.eigenvalue_count, {}},
                                   &PointResult::eigenvalues);
          }};
}

OutputKind probability_output() {
  return {{&probabilities_key}, [](Grid& grid, const Settings& settings) {
            grid.problem.probability_count = static_cast<int>(settings.whole_number(probabilities_key));
            return numbered_output("probabilities", "probabilities of the Zernike modes",
                                   {"noll", "Noll index", grid.problem.probability_count, {}},
                                   &PointResult::probabilities);
          }};
}

}  // namespace subray
