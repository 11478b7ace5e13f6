// subray plot: finds the plotter and a Python that can run it.
#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/words.hpp"
#include "commands.hpp"
#include "config/read.hpp"
#include "startup.hpp"
#include "store/result_reader.hpp"

namespace subray {
namespace {

// Runs the package `plot` in the folder that is its first argument, with the current folder off the path.
constexpr const char* start_plotter =
    "import runpy, sys; sys.path[:] = [sys.argv.pop(1), *filter(None, sys.path)]; "
    "runpy.run_module('plot', run_name='__main__')";

// The folder that holds it: beside the program in a build folder, and under the prefix when installed,
// wherever that has been moved.
Path find_plotter() {
  const Path folder = std::filesystem::read_symlink("/proc/self/exe").parent_path();
  for (const Path& candidate : {folder / SUBRAY_DATA_FROM_PROGRAM, folder / "share"}) {
    if (exists(candidate / "plot" / "__main__.py")) return candidate;
  }
  throw SystemError(fmt::format("the plotter is missing from {}; install subray again",
                                (folder / SUBRAY_DATA_FROM_PROGRAM / "plot").string()));
}

std::vector<char*> pointers_to(std::vector<std::string>& words) {
  std::vector<char*> pointers(words.size() + 1);
  std::ranges::transform(words, pointers.begin(), [](std::string& word) { return word.data(); });
  return pointers;
}

bool has_packages(const std::string& python) {
  // -c would put the current folder first on the path, where a user's numpy.py could stand in.
  std::vector<std::string> words{python, "-c",
                                 "import sys; sys.path[:] = filter(None, sys.path); import h5py, matplotlib; "
                                 "sys.exit(sys.version_info < (3, 9))"};
  posix_spawn_file_actions_t quiet;
  posix_spawn_file_actions_init(&quiet);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
    posix_spawn_file_actions_addopen(&quiet, stream, "/dev/null", O_RDWR, 0);
  pid_t child = 0;
  int status = 1;
  if (posix_spawnp(&child, python.c_str(), &quiet, nullptr, pointers_to(words).data(), environ) == 0)
    ::waitpid(child, &status, 0);
  posix_spawn_file_actions_destroy(&quiet);
  return status == 0;
}

std::string find_python() {
  const char *chosen = std::getenv("SUBRAY_PYTHON"), *path = std::getenv("PATH");
  std::vector<std::string> candidates;
  if (chosen != nullptr && *chosen != 0) {
    candidates.emplace_back(chosen);
  } else {
    const std::string folders = fmt::format("{}:/usr/bin", path != nullptr ? path : "");
    for (const std::string_view folder : split(folders, ':')) {
      const std::string python = (Path(folder) / "python3").string();
      if (!folder.empty() && ::access(python.c_str(), X_OK) == 0 &&
          std::ranges::count(candidates, python) == 0)
        candidates.push_back(python);
    }
  }
  if (const auto found = std::ranges::find_if(candidates, has_packages); found != candidates.end())
    return *found;
  throw SystemError(fmt::format(
      "plot needs Python 3.9 or later with h5py and matplotlib (tried: {}). Install them with `apt install "
      "python3-h5py python3-matplotlib` or `pip install h5py matplotlib`, or set SUBRAY_PYTHON to a Python "
      "that has them",
      candidates.empty() ? "no python3 was found" : fmt::format("{}", fmt::join(candidates, ", "))));
}

// Where subray run puts it, or beside the sweep.
Path result_of_sweep(const Path& sweep_file) {
  start_blas();
  Inputs inputs(sweep_file);
  const std::string identity = read_sweep(inputs).identity;
  const Path name = sweep_file.stem().string() + ".h5";
  std::optional<Path> other;
  for (const Path& candidate : {name, sweep_file.parent_path() / name}) {
    if (!exists(candidate)) continue;
    if (ResultReader(candidate).layout().identity == identity) return candidate;
    if (!other) other = candidate;
  }
  if (other) {
    throw InputError(
        fmt::format("{0} holds a different sweep than {1} does now; plot {0} itself, or first: subray run "
                    "{1} --overwrite",
                    other->string(), sweep_file.string()));
  }
  throw InputError(
      fmt::format("{0} has no result {1} yet; first: subray run {0}", sweep_file.string(), name.string()));
}

}  // namespace

int plot_command(const PlotOptions& options) {
  [[maybe_unused]] const File readable(options.file, O_RDONLY);
  const bool sweep = lower_case(options.file).ends_with(".toml") && !h5::has_signature(options.file);
  const Path result = sweep ? result_of_sweep(options.file) : Path(options.file);
  std::vector<std::string> words{find_python(),
                                 "-B",
                                 "-c",
                                 start_plotter,
                                 find_plotter().string(),
                                 "--format=" + lower_case(options.format),
                                 "--output=" + options.output,
                                 "--grid=" + options.grid,
                                 "--axis=" + options.axis};
  for (const std::string& slice : options.slices) words.push_back("--slice=" + slice);
  words.insert(words.end(), {"--", result.string()});
  ::execvp(words[0].c_str(), pointers_to(words).data());
  throw SystemError("cannot run " + words[0]);
}

}  // namespace subray
