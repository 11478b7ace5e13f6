#include "commands/from_keywords.hpp"

#include <fmt/format.h>

#include <atomic>
#include <chrono>

#include "base/numbers.hpp"
#include "commands/compute/grid_dataset.hpp"
#include "commands/design/design_dataset.hpp"
#include "commands/fit/fit_table.hpp"
#include "commands/modes/mode_dataset.hpp"
#include "commands/simulate/expected.hpp"
#include "commands/simulate/simulate.hpp"
#include "commands/state/state_dataset.hpp"
#include "config/key_table.hpp"
#include "config/keywords/keyword_reader.hpp"
#include "config/read.hpp"
#include "formats/counts/counts_frames.hpp"
#include "runtime/machine.hpp"

namespace subray {
namespace {

Poll poll_without_total(const GridOptions& options) {
  if (!options.progress) return {};
  return [&options] { options.progress(0, 0); };
}

void check_whole_number(const char* name, int64_t number, int64_t least, int64_t most) {
  const Value given{.number = static_cast<double>(number)};
  Setting(given, name, "").whole_number(least, most);
}

Dataset of_one_point(Argument keys, const GridOptions& options, Grid (*read)(const Value&, Inputs&),
                     std::function<Dataset(const Grid&)> make) {
  auto task = [read, make = std::move(make), keys = std::move(keys)] {
    KeywordReader reader(keys);
    const Grid grid = read(reader.table(), reader.inputs());
    reader.check_arrays_were_read();
    Dataset dataset = make(grid);
    dataset.warnings.insert(dataset.warnings.begin(), grid.warnings.begin(), grid.warnings.end());
    return dataset;
  };
  return run_worker(std::move(task), poll_without_total(options));
}

}  // namespace

KeywordTable keyword_table() {
  KeywordTable table{key_help(), std::string(program_version())};
  Keys keys = grid_keys();
  add_keys(keys, source_keys());
  for (const Key* key : keys) {
    table.quantities.emplace_back(key->name, key->quantity == Quantity::length  ? "length"
                                             : key->quantity == Quantity::angle ? "angle"
                                             : key->quantity == Quantity::phase ? "phase"
                                             : may_name_file(key)               ? "file"
                                                                                : "other");
  }
  return table;
}

Dataset compute_from(Argument keys, const GridOptions& options) {
  if (options.threads < 0)
    throw InputError(fmt::format("threads: must be at least 1, not {}", options.threads));
  // Reading a large image, or checking a formula, can take seconds.
  const auto read = [](const Argument& table) {
    KeywordReader reader(table);
    Grid grid = read_grid(reader.table(), reader.inputs());
    reader.check_arrays_were_read();
    return grid;
  };
  return grid_dataset(
      run_worker([read, keys = std::move(keys)] { return read(keys); }, poll_without_total(options)),
      options.threads, options.progress);
}

Dataset modes_from(Argument keys, int samples, const GridOptions& options) {
  const auto task = [samples](const Argument& table) {
    check_whole_number("samples", samples, min_mode_samples, max_mode_samples);
    KeywordReader reader(table);
    const Grid grid = read_point(reader.table(), reader.inputs());
    reader.check_arrays_were_read();
    const ModeFileRequest request{as_typed(reader.table()), samples};
    Dataset modes = mode_dataset(grid, request, usable_memory(mode_dataset_bytes(grid, request)));
    modes.warnings.insert(modes.warnings.begin(), grid.warnings.begin(), grid.warnings.end());
    return modes;
  };
  return run_worker([task, keys = std::move(keys)] { return task(keys); }, poll_without_total(options));
}

Dataset design_from(Argument keys, DesignRequest request, double time_limit, const GridOptions& options) {
  check_whole_number("modes", request.modes, 1, max_design_modes);
  check_whole_number("starts", request.starts, 1, max_design_starts);
  check_whole_number("seed", request.seed, 0, max_seed);
  check_whole_number("order", request.order, 0, max_design_order);
  request.threads = options.threads;
  const StopReason stop_reason = [time_limit, begun = std::chrono::steady_clock::now()](double finishing) {
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - begun;
    return spent.count() + finishing >= time_limit ? "the time limit" : "";
  };
  const auto task = [request, stop_reason, keys = std::move(keys)] {
    KeywordReader reader(keys);
    Dataset design = design_dataset(reader.table(), reader.inputs(), request, stop_reason);
    reader.check_arrays_were_read();
    return design;
  };
  return run_worker(task, poll_without_total(options));
}

Dataset fit_from(std::vector<std::string> files, std::vector<std::string> contents, bool frames,
                 Argument keys, const GridOptions& options) {
  struct Rows {
    std::atomic<int64_t> done = 0, total = 0;
  };
  const auto rows = std::make_shared<Rows>();
  auto task = [rows, files = std::move(files), frames, threads = options.threads,
               contents = std::move(contents), keys = std::move(keys)]() mutable {
    KeywordReader reader(keys);
    for (size_t i = 0; i < files.size(); ++i) {
      if (!contents[i].empty()) reader.inputs().supply(files[i], std::move(contents[i]));
    }
    Dataset table;
    const FitObserver observer{[&](const std::string& warning) { table.warnings.push_back(warning); },
                               [&](const FitResults& batch) { append_fits(table.arrays, batch); },
                               [&](int64_t fitted, int64_t total) {
                                 rows->total = total;
                                 rows->done = fitted;
                               }};
    fit_counts({files, frames}, reader.table(), reader.inputs(), observer, threads);
    reader.check_arrays_were_read();
    return table;
  };
  const auto report = [&] {
    const int64_t fitted = rows->done;
    if (options.progress) options.progress(fitted, rows->total);
  };
  Dataset table = run_worker(std::move(task), report);
  report();
  return table;
}

Dataset state_from(Argument keys, const GridOptions& options) {
  return of_one_point(std::move(keys), options, read_state_grid, state_dataset);
}

Dataset expected_from(Argument keys, const GridOptions& options) {
  return of_one_point(std::move(keys), options, read_expected_grid, expected_dataset);
}

Dataset simulate_from(Argument keys, const ExposureRequest& request, const GridOptions& options) {
  check_whole_number("exposures", request.exposures, 1, max_frames);
  check_whole_number("seed", request.seed, 0, max_seed);
  return of_one_point(std::move(keys), options, read_simulated_grid,
                      [request](const Grid& grid) { return simulated_dataset(grid, request); });
}

}  // namespace subray
