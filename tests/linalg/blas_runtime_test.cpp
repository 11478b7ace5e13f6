#include "linalg/blas_runtime.hpp"

#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("linalg");

TEST_CASE("the last single-thread scope to end restores the BLAS's threads") {
  set_blas_threads(2);
  const int former = blas_threads();
  if (contains(blas_version(), "MAX_THREADS")) REQUIRE(former == 2);
  std::optional<SingleBlasThread> first(std::in_place), second(std::in_place);
  first.reset();
  CHECK(blas_threads() == 1);
  second.reset();
  CHECK(blas_threads() == former);
  set_blas_threads(1);
}

TEST_SUITE_END();

}  // namespace subray::test
