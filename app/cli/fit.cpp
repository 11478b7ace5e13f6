// subray fit
#include "commands.hpp"
#include "config/read.hpp"
#include "fit_report.hpp"

namespace subray {

int fit_command(const FitOptions& options) {
  Inputs inputs;
  const FitResults results =
      fit_counts(options.counts, read_arguments(options.source.shape, options.source.settings), inputs,
                 {.warn = [](const std::string& warning) { log_warnings({warning}); }});
  print(options.source.json ? fits_as_json(results)
        : options.csv       ? fits_as_csv(results)
                            : fits_as_text(results));
  return complete;
}

}  // namespace subray
