// The log and the progress bar of subray run.
#pragma once

#include "cluster/job.hpp"
#include "report/progress.hpp"

namespace subray {

class JobLog final : public JobObserver {
 public:
  // Both arguments must outlive the log.
  JobLog(const World& world, const JobRequest& request) : world_(world), request_(request) {}

  void warn(const std::string& warning) override;
  void warn_of_inputs(const std::vector<std::string>& warnings) override;

  void journal_damaged(int64_t bytes) override;
  void resuming(int64_t finished, int64_t total) override;
  void reused(int64_t copied, int64_t total) override;

  void computing_begins(const Schedule& schedule) override;
  void progress(int64_t finished, int64_t total, double share) override;
  void point_failed(const Sweep& sweep, int64_t point, std::string_view reason) override;
  void handed_out(const Sweep& sweep, int rank, const Batch& batch) override;
  void overdue(const Sweep& sweep, int rank, const Batch& batch) override;
  void answers_again(int rank) override;
  void computing_ends(const std::optional<std::string>& stop_reason) override;

  int interrupted_in_setup() override;
  int already_complete(const Tally& tally, int64_t total) override;
  int published(const Tally& tally, int64_t total) override;
  int not_published(const std::exception& error, int64_t finished) override;
  int aborting(const std::exception_ptr& failure) override;

 private:
  const World& world_;
  const JobRequest& request_;
  std::optional<ProgressDisplay> display_;  // only while points are computed
  int failures_ = 0;
};

}  // namespace subray
