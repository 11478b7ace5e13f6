// The commands, one to a file. Each returns its exit code, or throws.
#pragma once

#include <exception>
#include <string>
#include <vector>

#include "commands/design/design_request.hpp"
#include "commands/modes/mode_samples.hpp"
#include "commands/simulate/exposure_request.hpp"

namespace subray {

class World;

enum ExitCode : int {
  complete = 0,
  system_failure = 1,
  bad_input = 2,
  failed_points = 3,
  stopped_early = 75
};

void start_logging(bool quiet, bool verbose);

// On a line of its own, even beside a progress bar.
void log_warning(const std::string& warning);

// Each text once, however many grids have it.
void log_warnings(const std::vector<std::string>& warnings);

// Logs the error.
int exit_code_for(const std::exception_ptr& failure);

// To standard output. Throws SystemError if that fails.
void print(std::string_view text);

std::string version_text();
std::string keys_text();

struct RunOptions {
  std::string sweep, output, time_limit, shard, memory, patience = "30s";
  std::vector<std::string> reuse;
  bool overwrite = false, interleave = false;
};
// On rank 0.
int run_command(World& world, const RunOptions& options);

struct PointOptions {
  std::string shape;
  std::vector<std::string> settings;
  bool json = false;
};
int point_command(const PointOptions& options);

struct ModesOptions {
  PointOptions source;
  std::string output;
  int samples = default_mode_samples;
  bool overwrite = false;
};
int modes_command(const ModesOptions& options);

struct DesignOptions {
  std::string sweep, output, time_limit;
  DesignRequest request;
  bool overwrite = false, json = false;
};
int design_command(const DesignOptions& options);

struct FitOptions {
  PointOptions source;
  std::string counts;
  std::vector<std::string> frames;
  int threads = 0;
  bool csv = false;
};
int fit_command(const FitOptions& options);

struct SimulateOptions {
  PointOptions source;
  std::vector<std::string> outputs;
  ExposureRequest request;
  bool overwrite = false;
};
int simulate_command(const SimulateOptions& options);

struct PlotOptions {
  std::string file, output, grid, axis, format = "png";
  std::vector<std::string> slices;
};
int plot_command(const PlotOptions& options);

struct ExportOptions {
  std::string file, output, grid;  // an empty grid means all
  bool overwrite = false;
};
int export_command(const ExportOptions& options);

int plan_command(const std::string& sweep_file);

int status_command(const std::string& result_file, bool json);

struct MergeOptions {
  std::vector<std::string> parts;
  std::string output;
  bool overwrite = false, partial = false;
};
int merge_command(const MergeOptions& options);

}  // namespace subray
