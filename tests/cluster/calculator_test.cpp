#include "cluster/calculator.hpp"

#include <atomic>

#include "cluster/stop.hpp"
#include "store/record.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("cluster");

namespace {

class FailsAtOne final : public Measurement {
  Plan plan(State& /*state*/) const override { return {}; }
  ClassicalInformation information(State& state) const override {
    if (state.source.scaling.size == 1) throw PointError("size 1");
    return {Matrix::Ones(1, 1), 0};
  }
};

struct Hangs final : Measurement {
  enum Phase { computing, hanging, released };
  std::atomic<Phase> phase = computing;
  mutable std::atomic<int64_t> steps = 0;

  Plan plan(State& /*state*/) const override { return {}; }
  ClassicalInformation information(State& /*state*/) const override {
    while (phase == computing) ++steps;
    phase.wait(hanging);
    return {Matrix::Ones(1, 1), 0};
  }
};

}  // namespace

TEST_CASE("a slow point is told from one that hangs") {
  Sweep sweep = sweep_from("[[grid]]\nshape = 'disk'\nsize = 0.2");
  const auto measurement = std::make_shared<Hangs>();
  sweep.grids[0].problem.measurements[0] = measurement;
  Calculator calculator(std::make_shared<const Sweep>(sweep));
  calculator.start({{0, 1}});
  for (int check = 0; check < 3; ++check) {
    for (const int64_t before = measurement->steps; measurement->steps < before + 10'000'000;)
      calculator.wait(std::chrono::milliseconds(5));
    CHECK(calculator.has_run());
  }
  measurement->phase = Hangs::hanging;
  while (calculator.has_run()) calculator.wait(std::chrono::milliseconds(20));
  measurement->phase = Hangs::released;
  measurement->phase.notify_one();
  while (!calculator.take().batch_done) calculator.wait(std::chrono::seconds(1));
}

TEST_CASE("a point that fails has its reason, and the rest go on") {
  Sweep sweep = sweep_from("[[grid]]\nshape = 'disk'\nsize = [0.2, 0.5, 1, 2]");
  sweep.grids[0].problem.measurements[0] = std::make_shared<FailsAtOne>();
  Calculator calculator(std::make_shared<const Sweep>(sweep));
  calculator.start({{0, 4}});
  std::string records;
  for (Calculator::Delivery delivery; !delivery.batch_done; records += delivery.records) {
    calculator.wait(std::chrono::seconds(1));
    delivery = calculator.take();
  }
  std::vector<std::string_view> outcomes;
  for (std::string_view rest = records; !rest.empty();) {
    const Record record = take_record(rest);
    outcomes.resize(record.head.points.end(), record.head.failed != 0 ? record.payload : "done");
  }
  CHECK(outcomes == std::vector<std::string_view>{"done", "done", "size 1", "done"});
}

TEST_CASE("durations") {
  CHECK(parse_duration("90") == 90);
  CHECK(parse_duration("0.5") == 0.5);
  CHECK(parse_duration("2:03") == 123);
  CHECK(parse_duration("1-01:00:01\n") == 90001);
  for (const char* text : {"", "-5", "1:2:3:4", "1::2", "UNLIMITED", "5m"}) CHECK_FALSE(parse_duration(text));
  for (const char* text : {"1h30m", "1.5H", "90 min", "1 hour 29 min 60 s", "1:30:00"})
    CHECK(parse_time_limit(text) == 5400);
  CHECK(parse_time_limit("2d1s") == 172801);
  for (const char* text : {"", "h", "1h30", "30m1h", "1h1h", "-1h", "1ms", "1.2.3h"})
    CHECK_FALSE(parse_time_limit(text));
}

TEST_SUITE_END();

}  // namespace subray::test
