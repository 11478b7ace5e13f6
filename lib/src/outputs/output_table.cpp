#include "outputs/output_table.hpp"

namespace subray {

OutputKind fisher_output();
OutputKind eigenvalue_output();
OutputKind probability_output();
OutputKind monte_carlo_output();
OutputKind exponent_output();
OutputKind precision_output();
OutputKind cfi_error_output();
OutputKind throughput_output();
OutputKind exposure_output();
OutputKind nagaoka_output();
OutputKind feature_output();

const std::vector<OutputKind>& output_kinds() {
  // clang-format off
  static const std::vector<OutputKind> kinds{
      fisher_output(),
      eigenvalue_output(),
      probability_output(),
      monte_carlo_output(),
      exponent_output(),
      precision_output(),
      cfi_error_output(),
      throughput_output(),
      exposure_output(),
      nagaoka_output(),
      feature_output(),
  };
  // clang-format on
  return kinds;
}

}  // namespace subray
