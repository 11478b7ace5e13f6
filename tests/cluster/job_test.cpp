#include "cluster/job.hpp"

#include "support.hpp"

namespace subray::test {
namespace {

// Writes down the events that do not depend on timing, and gives each ending its own exit code.
struct JobEvents final : JobObserver {
  void warn(const std::string& warning) override { text += warning; }
  void warn_of_inputs(const std::vector<std::string>& /*warnings*/) override {}
  void journal_damaged(int64_t /*bytes*/) override { text += "damaged; "; }
  void resuming(int64_t /*finished*/, int64_t /*total*/) override { text += "resuming; "; }
  void reused(int64_t copied, int64_t total) override {
    text += fmt::format("reused {} of {}; ", copied, total);
  }
  void computing_begins(const Schedule& schedule) override {
    text += fmt::format("computing {}; ", schedule.points());
  }
  void progress(int64_t /*finished*/, int64_t /*total*/, double /*share*/) override {}
  void point_failed(const Sweep& /*sweep*/, int64_t point, std::string_view /*reason*/) override {
    text += fmt::format("point {} failed; ", point);
  }
  void handed_out(const Sweep& /*sweep*/, int /*rank*/, const Batch& /*batch*/) override {}
  void overdue(const Sweep& /*sweep*/, int /*rank*/, const Batch& /*batch*/) override { text += "overdue; "; }
  void answers_again(int /*rank*/) override {}
  void computing_ends(const std::optional<std::string>& stop_reason) override {
    text += stop_reason.value_or("end") + "; ";
  }
  int interrupted_in_setup() override { return 10; }
  int already_complete(const Tally& tally, int64_t total) override { return ending(tally, total, 11); }
  int published(const Tally& tally, int64_t total) override { return ending(tally, total, 12); }
  int not_published(const std::exception& /*error*/, int64_t /*finished*/) override { return 13; }
  int aborting(const std::exception_ptr& /*failure*/) override { return 14; }

  int ending(const Tally& tally, int64_t total, int code) {
    text += fmt::format("{} of {} done", tally.done, total);
    return code;
  }

  std::string text;
};

// The events and the exit code of a job on one rank.
std::string job_events(const JobRequest& request) {
  World world;
  JobEvents events;
  const int code = run_job(world, request, events);
  return fmt::format("{}: {}", events.text, code);
}

}  // namespace

TEST_SUITE_BEGIN("cluster");

TEST_CASE("a job tells its observer what it reuses, computes and finds complete") {
  const Scratch scratch;
  // With u = 2 the brightness is negative at the rim, so that point fails.
  const std::string keys = "[[grid]]\nshape = 'disk'\nsize = 0.1\nbrightness = '1 - u*r'\nparameters.u = ";
  const JobRequest first{scratch.write("a.toml", keys + "[0, 2]"), scratch / "a.h5"};
  CHECK(job_events(first) == "computing 2; point 1 failed; end; 1 of 2 done: 12");
  CHECK(job_events(first) == "1 of 2 done: 11");

  JobRequest second{scratch.write("b.toml", keys + "[0, 0.25, 0.5]"), scratch / "b.h5", {}, {first.output}};
  second.memory = 1;
  CHECK_THROWS_AS(job_events(second), InputError);
  CHECK_FALSE(exists(scratch / "b.h5.journal"));
  second.memory = infinity;
  CHECK(job_events(second) == "reused 1 of 3; computing 2; end; 3 of 3 done: 12");
}

TEST_SUITE_END();

}  // namespace subray::test
