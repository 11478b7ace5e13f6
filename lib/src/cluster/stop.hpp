// Reasons to stop before the sweep is complete.
#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <string>

namespace subray {

// Seconds from [[HH:]MM:]SS, or from SLURM's D-HH:MM:SS.
std::optional<double> parse_duration(std::string_view text);

// Seconds from that, or from days, hours, minutes and seconds in this order, as in 1h30m or "90 min".
std::optional<double> parse_time_limit(std::string_view text);

// The same for the option --time-limit, or infinity if it is empty. Throws InputError.
double read_time_limit(const std::string& text);

// Since the program started.
double elapsed_seconds();

// From now on SIGINT, SIGTERM, SIGUSR1 and their like only ask for a stop, and a broken pipe or a limit on
// file size is an error like any other.
void catch_stop_signals();

// The name of one that has arrived, or null.
const char* stop_signal();

// Set by SIGINT, whose sender waits at a terminal.
const std::atomic<bool>& interrupted();

class Deadline {
 public:
  // `limit` counts from the start of the program. The end of a SLURM job is looked up in the background.
  explicit Deadline(double limit);

  // Why to stop now, given the seconds that publishing will take; or nothing.
  std::optional<std::string> reason(double publishing) const;

 private:
  double limit_;
  std::shared_ptr<std::atomic<double>> job_end_;
};

}  // namespace subray
