#include "base/cache.hpp"

#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("base");

TEST_CASE("the cache drops what was used longest ago, and holds its capacity beside its largest value") {
  Cache cache(100'000);
  int made = 0;
  const auto get = [&](double number, Index size) {
    return cache.get<Vector>({"test", {number}}, [&] {
      ++made;
      return Vector(Vector::Constant(size, number));
    });
  };
  for (int number = 0; number < 100; ++number) {
    CHECK((*get(number, 1000))[0] == number);
    get(0, 1000);
    CHECK(cache.bytes() < 110'000);
  }
  CHECK(made == 100);
  const std::shared_ptr<const Vector> large = get(-1, 1'000'000);
  CHECK(get(-1, 1'000'000) == large);
  CHECK(get(99, 1000) != nullptr);
  CHECK(made == 101);
  CHECK(get(1, 1000) != nullptr);
  CHECK(made == 102);
  get(-2, 1'000'000);
  CHECK(cache.bytes() < 8.2e6);
  CHECK((*large)[0] == -1);
}

TEST_CASE("large values do not push a few small ones out of the cache") {
  Cache cache(1e6);
  int made = 0;
  const auto get_small = [&](double number) { cache.get<int>({"small", {number}}, [&] { return ++made; }); };
  get_small(0);
  for (int number = 0; number < 30; ++number)
    cache.get<Vector>({"large", {1.0 * number}}, [] { return Vector(Vector::Zero(20'000)); });
  get_small(0);
  CHECK(made == 1);
  for (int number = 1; number < 5000; ++number) get_small(number);
  CHECK(cache.bytes() < 1.17e6);
  get_small(0);
  CHECK(made == 5001);
}

TEST_CASE("a value that cannot be made leaves the cache as it was") {
  Cache cache(1e6);
  CHECK_THROWS_AS(cache.get<double>({"test", {}}, []() -> double { throw PointError("no"); }), PointError);
  CHECK(cache.bytes() == 0);
  CHECK(*cache.get<double>({"test", {}}, [&] {
    return *cache.get<double>({"inner", {}}, [] { return 2.0; });
  }) == 2);
}

TEST_SUITE_END();

}  // namespace subray::test
