// subray plan
#include <spdlog/spdlog.h>

#include <ctime>

#include "base/words.hpp"
#include "cluster/node.hpp"
#include "commands.hpp"
#include "config/read.hpp"
#include "report/summary.hpp"
#include "report/table.hpp"
#include "runtime/forecast/forecast.hpp"
#include "store/layout.hpp"

namespace subray {
namespace {

std::string failure_list(const Grid& grid, const GridForecast& forecast) {
  constexpr size_t most_listed = 10;
  const size_t count = forecast.failures.size();
  if (count == 0) return "";
  std::string text = fmt::format(
      "\n{} of {} must fail{}:\n", counted(std::ssize(forecast.failures), "point"), grid.group,
      forecast.examined < grid.points ? fmt::format(", among the {} that were examined", forecast.examined)
                                      : "");
  for (const FailingPoint& point : std::span(forecast.failures).first(std::min(count, most_listed)))
    text += fmt::format("  {}: {}\n", grid.describe(point.index), point.reason);
  return count > most_listed ? text + fmt::format("  and {} more\n", count - most_listed) : text;
}

}  // namespace

int plan_command(const std::string& sweep_file) {
  Inputs inputs(sweep_file);
  const Sweep sweep = read_sweep(inputs);
  for (const Grid& grid : sweep.grids) log_warnings(grid.warnings);
  // A run starts and reads its sweep just as this did.
  double whole = static_cast<double>(std::clock()) / CLOCKS_PER_SEC, memory = 0;
  const auto [setup_seconds, forecasts] = forecast(sweep);
  whole += setup_seconds;

  Table table{{"grid", "points", "core time", "slowest point", "memory per rank"}};
  std::string failures;
  for (size_t i = 0; i < sweep.grids.size(); ++i) {
    const Grid& grid = sweep.grids[i];
    const GridForecast& own = forecasts[i];
    table.push_back({grid.group, std::to_string(grid.points), readable_seconds(own.seconds),
                     readable_seconds(own.slowest_point_seconds), readable_bytes(own.bytes)});
    whole += own.seconds;
    memory = std::max(memory, own.bytes);
    failures += failure_list(grid, own);
  }
  print(aligned(table) +
        fmt::format("\npoints: {}\ncore time: {:.3g} s{}\nmemory per rank: {}\nfile size: {}\n", sweep.points,
                    whole, whole < 120 ? "" : " (" + readable_seconds(whole) + ")", readable_bytes(memory),
                    readable_bytes(layout_of(sweep).file_bytes())) +
        failures);
  if (const double here = memory_for_each(1).limit(memory); memory > here) {
    spdlog::warn("this machine allows {} of memory, so subray run would refuse the sweep here",
                 readable_bytes(here));
  }
  return complete;
}

}  // namespace subray
