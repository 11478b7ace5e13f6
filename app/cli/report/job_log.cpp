#include "report/job_log.hpp"

#include <spdlog/spdlog.h>

#include "base/words.hpp"
#include "commands.hpp"
#include "report/summary.hpp"

namespace subray {
namespace {

// With --verbose, every failed point is logged.
constexpr int max_logged_failures = 10;

std::string describe_point(const Sweep& sweep, int64_t point) {
  const Grid& grid = sweep.grids[sweep.grid_of(point)];
  return grid.describe(point - grid.first);
}

std::string describe_overdue(const Sweep& sweep, const Batch& batch) {
  if (batch.ranges.empty()) return "it has no batch, and gets none";
  int64_t points = 0;
  for (const Range range : batch.ranges) points += range.count;
  return fmt::format("its overdue batch of {} (from {}) goes to another rank", counted(points, "point"),
                     describe_point(sweep, batch.ranges[0].first));
}

}  // namespace

void JobLog::warn(const std::string& warning) { log_warning(warning); }

void JobLog::warn_of_inputs(const std::vector<std::string>& warnings) { log_warnings(warnings); }

void JobLog::journal_damaged(int64_t bytes) {
  spdlog::warn("{} bytes of the journal are torn or damaged; their points are computed again", bytes);
}

void JobLog::resuming(int64_t finished, int64_t total) {
  spdlog::info("resuming: {} of {} points are finished", finished, total);
}

void JobLog::reused(int64_t copied, int64_t total) {
  spdlog::info("reusing {} of {}", copied, counted(total, "point"));
}

void JobLog::computing_begins(const Schedule& schedule) {
  spdlog::info("{}: {} to compute on {}, about {} of core time", request_.sweep_file,
               counted(schedule.points(), "point"), counted(world_.size(), "rank"),
               readable_seconds(schedule.seconds()));
  display_.emplace(0.2, 5);
}

void JobLog::progress(int64_t finished, int64_t total, double share) {
  if (display_) display_->update({finished, total, "points", share});
}

void JobLog::point_failed(const Sweep& sweep, int64_t point, std::string_view reason) {
  if (++failures_ > max_logged_failures && !spdlog::should_log(spdlog::level::debug)) return;
  log_warning(fmt::format("point failed ({}): {}", describe_point(sweep, point), reason));
}

void JobLog::handed_out(const Sweep& sweep, int rank, const Batch& batch) {
  if (!spdlog::should_log(spdlog::level::debug)) return;
  ProgressDisplay::clear();
  spdlog::debug("rank {} takes about {} from {}", rank, readable_seconds(batch.seconds),
                describe_point(sweep, batch.ranges[0].first));
}

void JobLog::overdue(const Sweep& sweep, int rank, const Batch& batch) {
  log_warning(fmt::format("{} has not answered for {}; {}", world_.describe(rank),
                          readable_seconds(request_.patience), describe_overdue(sweep, batch)));
}

void JobLog::answers_again(int rank) { log_warning(world_.describe(rank) + " answers again"); }

void JobLog::computing_ends(const std::optional<std::string>& stop_reason) {
  display_.reset();
  if (stop_reason) spdlog::info("stopping for {}", *stop_reason);
}

int JobLog::interrupted_in_setup() {
  spdlog::warn("stopped by SIGINT before any point was computed; no file has changed");
  return stopped_early;
}

int JobLog::already_complete(const Tally& tally, int64_t total) {
  spdlog::info("{} is already complete; --overwrite computes it again", request_.output.string());
  return log_summary(tally, total, request_.output);
}

int JobLog::published(const Tally& tally, int64_t total) {
  return log_summary(tally, total, request_.output);
}

int JobLog::not_published(const std::exception& error, int64_t finished) {
  spdlog::error("{}; the {} finished points are kept in the journal, and the same command resumes",
                error.what(), finished);
  return system_failure;
}

int JobLog::aborting(const std::exception_ptr& failure) {
  display_.reset();
  exit_code_for(failure);
  return system_failure;
}

}  // namespace subray
