#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("keys");

namespace {

AxisValues range_from(std::string_view from, std::string_view to, int64_t count,
                      const char* spacing = "linear") {
  const Value root = parse_toml(
      fmt::format("x = {{ from = {}, to = {}, count = {}, spacing = '{}' }}", from, to, count, spacing),
      "test");
  return {Setting(root.items[0], "x", "test"), {}};
}

std::vector<double> all_values(const AxisValues& values) {
  std::vector<double> all(values.count());
  for (int64_t i = 0; i < values.count(); ++i) all[i] = values[i];
  return all;
}

}  // namespace

TEST_CASE("a linear range holds the decimals that would be typed") {
  Draws draws(1);
  for (int trial = 0; trial < 400; ++trial) {
    const auto whole = [&](double least, double most) { return std::llround(draws.between(least, most)); };
    const int64_t first = whole(-500, 500), step = whole(1, 130) * (trial % 2 == 0 ? 1 : -1),
                  count = whole(3, 90), exponent = trial < 300 ? whole(-6, 2) : whole(-290, 290);
    const auto typed = [&](int64_t i) { return fmt::format("{}e{}", first + i * step, exponent); };
    const AxisValues values = range_from(typed(0), typed(count - 1), count);
    for (int64_t i = 0; i < count; ++i) REQUIRE(values[i] == std::stod(typed(i)));
  }
  CHECK(range_from("0.1", "1", 10).unrounded(2) == 0.30000000000000004);
  CHECK(range_from("1e-30", "1", 11)[3] == 0.3);
  CHECK(range_from("0", "9.9999999", max_points)[30'000'001] == 3.0000001);
}

TEST_CASE("a range through 0 holds it") {
  for (int64_t half = 1; half < 200; ++half) {
    for (const char* end : {"1", "0.7", "3.141592653589793"}) {
      const double middle = range_from(fmt::format("-{}", end), end, 2 * half + 1)[half];
      REQUIRE((middle == 0 && !std::signbit(middle)));
    }
  }
}

TEST_CASE("a logarithmic range holds the decimals that it passes") {
  CHECK(all_values(range_from("0.003", "30", 5, "log")) == std::vector{0.003, 0.03, 0.3, 3.0, 30.0});
  CHECK(all_values(range_from("1.6", "0.1", 5, "log")) == std::vector{1.6, 0.8, 0.4, 0.2, 0.1});
  CHECK(all_values(range_from("0.9", "4.9", 3, "log")) == std::vector{0.9, 2.1, 4.9});
  const AxisValues decades = range_from("2e-40", "2e10", 151, "log");
  for (int i = 0; i < 151; ++i)
    CHECK(decades[i] == (i % 3 == 0 ? std::stod(fmt::format("2e{}", i / 3 - 40)) : decades.unrounded(i)));
}

TEST_CASE("values that are no short decimals are not rounded") {
  for (const AxisValues& values : {range_from("0", "1", 9974), range_from("0", "3.141592653589793", 1001),
                                   range_from("0.01", "2", 5000, "log")}) {
    for (int64_t i = 0; i < values.count(); ++i) REQUIRE(values[i] == values.unrounded(i));
  }
  CHECK(all_values(range_from("0.3", "0.3", 3, "log")) == std::vector{0.3, 0.3, 0.3});
}

TEST_CASE("a fine range stays strictly in order") {
  for (const char* spacing : {"linear", "log"}) {
    for (const int64_t count : {11, 31, 301, 3001}) {
      const std::vector<double> values = all_values(range_from("0.7", "0.700000000003", count, spacing));
      CHECK(std::ranges::adjacent_find(values, std::greater_equal()) == values.end());
    }
  }
}

TEST_SUITE_END();

}  // namespace subray::test
