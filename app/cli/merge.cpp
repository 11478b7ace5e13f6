// subray merge
#include "store/merge.hpp"

#include <spdlog/spdlog.h>

#include "cluster/stop.hpp"
#include "commands.hpp"
#include "report/summary.hpp"
#include "store/result_file.hpp"

namespace subray {

int merge_command(const MergeOptions& options) {
  std::vector<std::string> parts = options.parts;
  for (const std::string& name : take_absent_parts(parts)) spdlog::warn("{} does not exist", name);
  if (const std::string faults = shortfall(parts, options.output); !faults.empty()) {
    if (!options.partial) throw InputError(faults + "; run what is left, or pass --partial");
    spdlog::warn("{}", faults);
  }
  const ResultReader first(newest_part(parts));
  const Layout layout = with_short_decimals(first.layout());
  PointSet all;
  all.insert({0, layout.points()});
  ResultFile output(options.output, layout, {layout.identity, {}, layout.points(), layout.points()}, all,
                    options.overwrite);
  if (output.already_complete()) {
    spdlog::info("{} is already complete; --overwrite joins it again", options.output);
    return log_summary(*output.already_complete(), layout.points(), options.output);
  }
  for (const std::string& name : parts) output.import(ResultReader(name), OutOfMemory::stays_failed);
  output.publish();
  return log_summary(output.journal().tally(), layout.points(), options.output);
}

}  // namespace subray
