// The command line.
#include <CLI/CLI.hpp>
#include <cstdio>
#include <cstdlib>
#include <optional>

#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "base/words.hpp"
#include "cluster/launcher.hpp"
#include "cluster/ranks.hpp"
#include "commands.hpp"
#include "completion.hpp"
#include "formats/counts/counts_frames.hpp"
#include "startup.hpp"

namespace subray {
namespace {

class CommandLine {
 public:
  explicit CommandLine(World* world) : world_(world) {
    app_.set_version_flag("--version", version_text);
    app_.require_subcommand(1);
    app_.footer(
        "Exit status: 0 complete; 1 system failure; 2 bad input; 3 finished with failed points; 75 stopped\n"
        "early, and the same command resumes. Try: subray point disk size=0.25");
    add_run();
    add_point();
    add_plan();
    add_status();
    add_merge();
    add_export();
    add_plot();
    add_modes();
    add_design();
    add_fit();
    add_simulate();
    add_help();
  }

  int execute(int argc, char** argv) {
    try {
      if (argc > 1 && argv[1] == std::string_view("--complete")) {
        print(completions(syntax(), {argv + 2, argv + argc}));
        return complete;
      }
      check_command(argc > 1 ? argv[1] : "--help");
      app_.parse(argc, argv);
      start_logging(quiet_, verbose_);
      return action_();
    } catch (const CLI::ParseError& error) {
      if (error.get_exit_code() == 0) return app_.exit(error);
      if (argc > 1)
        return exit_code_for(std::make_exception_ptr(InputError(error.what() + std::string("; see --help"))));
      std::cerr << app_.help();
      return bad_input;
    } catch (const std::exception&) {
      return exit_code_for(std::current_exception());
    }
  }

 private:
  void check_command(const std::string& word) {
    std::vector<std::string> names;
    for (const CLI::App* command : app_.get_subcommands({})) names.push_back(command->get_name());
    if (!word.starts_with('-') && std::ranges::count(names, word) == 0)
      throw InputError(unknown_word("command", word, names));
  }

  std::vector<CommandSyntax> syntax() {
    std::vector<CommandSyntax> commands;
    for (const CLI::App* command : app_.get_subcommands({})) {
      commands.push_back({command->get_name(), {}, command->get_option_no_throw("SHAPE") != nullptr});
      for (const CLI::Option* option : command->get_options()) {
        const bool takes_value = option->get_items_expected_max() > 0;
        for (const std::string& name : option->get_lnames())
          commands.back().options.push_back({"--" + name, takes_value});
        for (const std::string& name : option->get_snames())
          commands.back().options.push_back({"-" + name, takes_value});
      }
    }
    return commands;
  }

  CLI::App& add(const char* name, const char* help, const std::function<int()>& action) {
    return *app_.add_subcommand(name, help)->callback([this, action] { action_ = action; })->footer("");
  }

  void add_source(CLI::App& command, PointOptions& options) {
    command.add_option("SHAPE", options.shape, "The kind of source")->required();
    command.add_option("SETTINGS", options.settings, "KEY=VALUE for each key; a list is estimate=a1,a2");
    command.footer(keys_text());
  }

  void add_run() {
    CLI::App& command = add("run", "Run a sweep, alone or under mpirun or srun; the same command resumes it",
                            [this] { return run_command(*world_, run_); });
    command.add_option("SWEEP", run_.sweep, "The sweep file (TOML)")->required();
    command
        .add_option("-o,--output", run_.output, "The result file; by default the sweep's name with .h5, here")
        ->type_name("FILE.h5");
    command.add_flag("--overwrite", run_.overwrite, "Start afresh, and replace whatever the output holds");
    command
        .add_option("--time-limit", run_.time_limit,
                    "Stop in time to end by then, and exit 75: 1h30m, or [[HH:]MM:]SS")
        ->type_name("TIME");
    command
        .add_option("--reuse", run_.reuse, "Copy the points that this result has already; may be repeated")
        ->type_name("OLD.h5")
        ->allow_extra_args(false);
    CLI::Option* shard =
        command.add_option("--shard", run_.shard, "Compute only part I (from 0) of N")->type_name("I/N");
    command
        .add_flag("--interleave", run_.interleave,
                  "Cut the parts so that they take equal times; give it to every shard or to none")
        ->needs(shard);
    command
        .add_option("--patience", run_.patience,
                    "Give a rank's work to another when it has not answered for this long")
        ->type_name("TIME")
        ->capture_default_str();
    command
        .add_option("--memory", run_.memory,
                    "Memory for each rank, such as 4G, if less than the node's share")
        ->type_name("SIZE");
    command.add_flag("-q,--quiet", quiet_, "Log only warnings and errors");
    command.add_flag("-v,--verbose", verbose_, "Also log each batch of work");
    command.footer(keys_text());
  }

  void add_point() {
    CLI::App& command =
        add("point", "Compute one point or a few, as in: subray point disk size=0.1,0.2 precision=1%",
            [this] { return point_command(point_); });
    add_source(command, point_);
    command.get_option("SETTINGS")
        ->description("KEY=VALUE for each key; an axis also takes A,B,... or FROM:TO:COUNT[:log]");
    command.add_flag("--json", point_.json, "Print JSON with the result file's names");
  }

  void add_plan() {
    CLI::App& command = add("plan", "Check a sweep, and predict its points, time, memory and file size",
                            [this] { return plan_command(file_); });
    command.add_option("SWEEP", file_, "The sweep file (TOML)")->required();
  }

  void add_status() {
    CLI::App& command = add("status", "Count the done, pending and failed points, also while the job runs",
                            [this] { return status_command(file_, json_); });
    command.add_option("FILE", file_, "The result file (.h5)")->required();
    command.add_flag("--json", json_, "Print JSON");
  }

  void add_merge() {
    CLI::App& command =
        add("merge", "Join the shards of one sweep", [this] { return merge_command(merge_); });
    command.add_option("PARTS", merge_.parts, "The shards' result files, in any order")->required();
    command.add_option("-o,--output", merge_.output, "The joined result file")
        ->type_name("FILE.h5")
        ->required();
    command.add_flag("--overwrite", merge_.overwrite, "Replace whatever the output holds");
    command.add_flag("--partial", merge_.partial,
                     "Join what there is, and exit 75; subray run can finish the result");
  }

  void add_export() {
    CLI::App& command = add("export", "Print a result as CSV, one row for each point",
                            [this] { return export_command(export_); });
    command.add_option("FILE", export_.file, "The result file (.h5)")->required();
    command.add_option("--grid", export_.grid, "Only this grid")->type_name("NAME");
    CLI::Option* output =
        command.add_option("-o,--output", export_.output, "Write to this file")->type_name("FILE.csv");
    command.add_flag("--overwrite", export_.overwrite, "Replace an existing file")->needs(output);
  }

  void add_plot() {
    CLI::App& command =
        add("plot", "Draw the figures of a result or a mode file", [this] { return plot_command(plot_); });
    command.add_option("FILE", plot_.file, "The result or mode file (.h5), or the result's sweep (.toml)")
        ->required();
    command
        .add_option("-o,--output", plot_.output, "The folder; by default the file's name with -figures, here")
        ->type_name("DIR");
    command.add_option("--grid", plot_.grid, "Only this grid")->type_name("NAME");
    command.add_option("--axis", plot_.axis, "The axis that curves run along; by default the longest")
        ->type_name("KEY");
    command.add_option("--slice", plot_.slices, "Hold an axis at its nearest value; may be repeated")
        ->type_name("KEY=VALUE")
        ->allow_extra_args(false);
    command.add_option("--format", plot_.format, "The kind of picture file")
        ->check(CLI::IsMember({"png", "pdf", "svg"}, CLI::ignore_case))
        ->capture_default_str();
  }

  void add_modes() {
    CLI::App& command =
        add("modes", "Write a source's eigenmodes and, for one parameter, the optimal measurement",
            [this] { return modes_command(modes_); });
    add_source(command, modes_.source);
    command.add_option("-o,--output", modes_.output, "The mode file, for measure=modes:FILE.h5")
        ->type_name("FILE.h5")
        ->required();
    command.add_option("--samples", modes_.samples, "Samples along each side of the pictures")
        ->check(CLI::Range(min_mode_samples, max_mode_samples))
        ->capture_default_str();
    command.add_flag("--overwrite", modes_.overwrite, "Replace an existing file");
  }

  void add_design() {
    CLI::App& command = add("design", "Find one sorter of K modes for all the points of a sweep",
                            [this] { return design_command(design_); });
    DesignRequest& request = design_.request;
    command.add_option("SWEEP", design_.sweep, "The sweep file (TOML)")->required();
    command.add_option("--modes", request.modes, "The number of modes that the sorter separates")
        ->type_name("K")
        ->check(CLI::Range(1, max_design_modes))
        ->required();
    command.add_option("-o,--output", design_.output, "The mode file, for measure=modes:FILE.h5")
        ->type_name("FILE.h5")
        ->required();
    command
        .add_option_function<std::string>(
            "--goal", [&request](const std::string& name) { request.goal = design_goal(name); },
            "By default detection, if the sweep has versus and no estimate")
        ->check(CLI::IsMember({"estimation", "detection"}));
    command.add_flag("--real", request.real, "Hold the modes' coefficients real");
    command.add_option("--order", request.order, "Make the modes of Zernike modes up to this radial order")
        ->check(CLI::Range(1, max_design_order));
    command.add_option("--seed", request.seed, "Chooses the random starts")
        ->check(CLI::Range(int64_t{0}, max_seed))
        ->capture_default_str();
    command.add_option("--starts", request.starts, "How many times the search begins afresh")
        ->check(CLI::Range(1, max_design_starts))
        ->capture_default_str();
    command
        .add_option("--threads", request.threads,
                    "By default the usable cores; the result does not depend on it")
        ->check(CLI::Range(1, max_design_starts));
    command
        .add_option("--time-limit", design_.time_limit,
                    "Write the best so far by then, and exit 75: 1h30m, or [[HH:]MM:]SS")
        ->type_name("TIME");
    command.add_flag("--overwrite", design_.overwrite, "Replace an existing file");
    command.add_flag("--json", design_.json, "Print JSON");
  }

  void add_fit() {
    CLI::App& command =
        add("fit", "Estimate from counts, as in: subray fit disk search.size=0,1 --counts FILE.csv",
            [this] { return fit_command(fit_); });
    add_source(command, fit_.source);
    command
        .add_option("--counts", fit_.counts,
                    "One row for each exposure, with columns such as Z1, HG10, D1 and rest")
        ->type_name("FILE.csv")
        ->excludes(
            command
                .add_option("--frames", fit_.frames,
                            "Camera frames: one image, or a FITS, TIFF or NumPy stack; one file for each arm")
                ->type_name("FILE")
                ->allow_extra_args(false));
    command
        .add_option("--threads", fit_.threads,
                    "By default the usable cores; the result does not depend on it")
        ->check(CLI::PositiveNumber);
    command.add_flag("--csv", fit_.csv, "Print CSV")
        ->excludes(command.add_flag("--json", fit_.source.json, "Print JSON"));
  }

  void add_simulate() {
    CLI::App& command =
        add("simulate", "Draw counts or camera frames from the model, in the form that fit takes",
            [this] { return simulate_command(simulate_); });
    ExposureRequest& request = simulate_.request;
    add_source(command, simulate_.source);
    command
        .add_option("-o,--output", simulate_.outputs,
                    "CSV, or for cameras .npy, FITS or TIFF; may be repeated for each arm")
        ->type_name("FILE")
        ->allow_extra_args(false)
        ->required();
    command.add_option("--exposures", request.exposures, "How many to draw")
        ->type_name("N")
        ->check(CLI::Range(int64_t{1}, int64_t{max_frames}))
        ->capture_default_str();
    command.add_option("--seed", request.seed, "Of the random numbers")
        ->check(CLI::Range(int64_t{0}, max_seed))
        ->capture_default_str()
        ->excludes(command.add_flag("--mean", request.mean, "Write the expected values, without noise"));
    command.add_flag("--overwrite", simulate_.overwrite, "Replace an existing file");
  }

  void add_help() {
    add("help", "Describe a command, as in: subray help run", [this] {
      const std::string topic = topic_;
      app_.clear();
      if (!topic.empty()) check_command(topic);
      print(topic.empty() || topic.starts_with('-') ? app_.help()
                                                    : app_.get_subcommand(topic)->help("subray"));
      return complete;
    }).add_option("COMMAND", topic_, "By default, the list of commands");
  }

  World* world_;
  CLI::App app_{"Quantum and classical Fisher information for extended incoherent sources", "subray"};
  std::function<int()> action_;
  bool quiet_ = false, verbose_ = false, json_ = false;
  std::string file_, topic_;
  ExportOptions export_;
  PlotOptions plot_;
  RunOptions run_;
  PointOptions point_;
  MergeOptions merge_;
  ModesOptions modes_;
  DesignOptions design_;
  FitOptions fit_;
  SimulateOptions simulate_;
};

// These commands need no address space for the BLAS's buffers.
constexpr std::array<std::string_view, 6> commands_without_blas{"",      "help",   "status",
                                                                "merge", "export", "plot"};

int run_program(int argc, char** argv) {
  start_logging(false, false);
  const std::string_view command = argc > 1 ? argv[1] : "";
  if (std::ranges::count(commands_without_blas, command) == 0 && !command.starts_with('-')) start_blas();
  if (command != "run" && command != "design") return CommandLine(nullptr).execute(argc, argv);
  catch_stop_signals();
  // MPI hangs, or blames something else, if the address space runs out while it starts.
  if (has_launcher()) require_address_space(size_t{104} << 20U);
  const auto execute = [&](World& world) {
    const int code = CommandLine(&world).execute(argc, argv);
    // A launcher ends all ranks when one exits with an error, so rank 0 must have written everything by then.
    std::cout.flush();
    return code;
  };
  return run_on_ranks(execute, log_warning, [](const std::exception& /*error*/) {
    exit_code_for(std::current_exception());
    return system_failure;
  });
}

}  // namespace
}  // namespace subray

int main(int argc, char** argv) {
  subray::finish_loading();
  int code = subray::system_failure;
  try {
    code = subray::run_program(argc, argv);
  } catch (const std::exception&) {
    code = subray::exit_code_for(std::current_exception());
  }
  // A stopped run may leave a thread inside a long point, which must not see the libraries shut down.
  // And after a failed write, HDF5's exit handler crashes on the file that it could not close.
  std::cout.flush();
  std::_Exit(code);
}
