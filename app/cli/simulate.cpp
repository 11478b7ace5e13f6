// subray simulate
#include "commands/simulate/simulate.hpp"

#include <fmt/ranges.h>
#include <spdlog/spdlog.h>

#include "base/words.hpp"
#include "commands.hpp"
#include "config/read.hpp"
#include "formats/counts/frame_writer.hpp"
#include "report/csv.hpp"
#include "report/progress.hpp"
#include "store/dataset_file.hpp"
#include "store/result_file.hpp"

namespace subray {
namespace {

bool names_table(const std::string& name) { return lower_case(Path(name).extension().string()) == ".csv"; }

// One table, or one stack for each arm. A single name is numbered if there are several arms.
std::vector<std::string> output_names(const SimulateOptions& options, const DetectorLayout& layout) {
  const std::vector<std::string>& given = options.outputs;
  if (given.size() == 1 && names_table(given[0])) return given;
  if (!are_frames(layout))
    throw InputError(
        "-o: the counts of a sorter, or of several channels, are one table; give one name that ends in .csv");
  for (const std::string& name : given) {
    if (!frame_format(name))
      throw InputError(name +
                       ": frames are written as .npy, .fits or .tif, or all arms together as one .csv");
    if (std::ranges::count(given, name) > 1) throw InputError(name + " is given twice");
  }
  if (options.request.exposures > 1 && std::ranges::any_of(layout.cameras, [](const PixelGrid& camera) {
        return std::min(camera.columns, camera.rows) == 1;
      }))
    throw InputError(
        "-o: a stack of frames with one row or column would be read as one image; write it as .csv");
  if (given.size() == layout.cameras.size()) return given;
  if (given.size() > 1)
    throw InputError(fmt::format("-o: is given {} times, but the measurement has {}", given.size(),
                                 counted(std::ssize(layout.cameras), "arm")));
  std::vector<std::string> names;
  for (const Path path = given[0]; names.size() < layout.cameras.size();)
    names.push_back(fmt::format("{}-{}{}", (path.parent_path() / path.stem()).string(), names.size() + 1,
                                path.extension().string()));
  return names;
}

void write_table(const Path& path, const std::vector<std::string>& headings, int64_t rows,
                 const std::function<Array()>& next) {
  write_in_pieces(path, [&](const Append& append) {
    append(fmt::format("{}\n", fmt::join(headings, ",")));
    for (int64_t row = 0; row < rows; ++row) {
      std::string line;
      for (const double value : next()) {
        csv::append_number(line, value);
        line += ',';
      }
      line.back() = '\n';
      append(line);
    }
  });
}

}  // namespace

int simulate_command(const SimulateOptions& options) {
  Inputs inputs;
  const Grid grid =
      read_simulated_grid(read_arguments(options.source.shape, options.source.settings), inputs);
  log_warnings(grid.warnings);
  const DetectorLayout layout(grid);
  const std::vector<std::string> names = output_names(options, layout);
  std::vector<Path> paths(names.size());
  std::ranges::transform(names, paths.begin(), [&](const std::string& name) {
    return new_output_path(name, inputs, options.overwrite);
  });
  const int64_t count = options.request.exposures;
  {
    BackgroundProgress progress("exposures");
    const RawExposures all(grid, layout, options.request);
    int64_t done = 0;
    for (Index arm = 0, first = 0; arm < std::ssize(paths); ++arm) {
      // Each arm's file repeats the draws, and keeps its own part of them.
      RawExposures exposures = all;
      const auto next = [&] {
        progress.update(++done / std::ssize(paths), count);
        return exposures.next();
      };
      write_aside(paths[arm], [&](const Path& aside) {
        const std::optional<FrameFormat> format = frame_format(names[arm]);
        if (!format) return write_table(aside, layout.headings, count, next);
        const PixelGrid& camera = layout.cameras[arm];
        write_frames(aside, *format,
                     {{camera.columns, camera.rows}, count, all.mean().abs().maxCoeff(), [&]() -> Array {
                        return next().segment(first, camera.count());
                      }});
        first += camera.count();
      });
    }
  }
  spdlog::info("wrote {} to {}", counted(count, "exposure"), fmt::join(names, " and "));
  return complete;
}

}  // namespace subray
