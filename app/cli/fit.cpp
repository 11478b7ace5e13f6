// subray fit
#include "commands.hpp"
#include "config/read.hpp"
#include "report/fit_report.hpp"
#include "report/progress.hpp"

namespace subray {

int fit_command(const FitOptions& options) {
  if (options.counts.empty() && options.frames.empty())
    throw InputError("--counts FILE.csv or --frames FILE is required");
  const bool frames = !options.frames.empty();
  Inputs inputs;
  const FitResults results = [&] {
    BackgroundProgress progress("exposures");
    return fit_counts({frames ? options.frames : options.counts, frames},
                      read_arguments(options.source.shape, options.source.settings), inputs,
                      {.warn = [](const std::string& warning) { log_warnings({warning}); },
                       .progress = [&](int64_t done, int64_t total) { progress.update(done, total); }});
  }();
  print(options.source.json ? fits_as_json(results)
        : options.csv       ? fits_as_csv(results)
                            : fits_as_text(results));
  return complete;
}

}  // namespace subray
