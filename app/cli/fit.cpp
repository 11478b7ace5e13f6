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
  FitInput input{frames ? options.frames : std::vector{options.counts}, frames};
  // Settings may follow --frames FILE, so the files of further arms arrive among them.
  std::vector<std::string> settings;
  for (const std::string& word : options.source.settings) {
    std::error_code ignored;
    const bool is_file =
        frames && word.find('=') == word.npos && exists(Path(Inputs().file_and_part(word).first), ignored);
    (is_file ? input.files : settings).push_back(word);
  }
  const auto report = options.source.json ? fits_as_json : options.csv ? fits_as_csv : fits_as_text;
  Inputs inputs;
  BackgroundProgress progress("exposures");
  fit_counts(input, read_arguments(options.source.shape, settings), inputs,
             {.warn = [](const std::string& warning) { log_warnings({warning}); },
              .take =
                  [&](const FitResults& batch) {
                    const std::string text = report(batch);
                    ProgressDisplay::clear();
                    print(text);
                  },
              .progress = [&](int64_t done, int64_t total) { progress.update(done, total); }},
             options.threads);
  return complete;
}

}  // namespace subray
