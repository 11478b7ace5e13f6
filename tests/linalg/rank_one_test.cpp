#include "linalg/rank_one.hpp"

#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("linalg");

TEST_CASE("a change of rank one keeps each element of a graded matrix to its own size") {
  Draws draws(41);
  for (int trial = 0; trial < 200; ++trial) {
    const auto count = static_cast<Index>(draws.between(1, 30));
    const double least = draws.logarithmic(1e-120, 0.5);
    Vector diagonal(count), z(count);
    for (Index j = 0; j < count; ++j) {
      const double kind = draws.between(0, 1);
      // With zeros, equal elements and nearly equal ones.
      diagonal[j] = kind < 0.1            ? 0
                    : kind < 0.3 && j > 0 ? diagonal[j - 1] * (1 + (j % 3) * 3 * epsilon)
                                          : draws.logarithmic(least, 1);
      z[j] = j % 7 == 5 ? 0 : (j % 2 == 0 ? 1 : -1) * std::sqrt(draws.logarithmic(least, 1));
    }
    const Matrix sum = Matrix(diagonal.asDiagonal()) + z * z.transpose();
    Vector values = diagonal;
    const Matrix vectors = add_rank_one(values, z);
    CAPTURE(trial);
    CHECK((gram(vectors) - Matrix::Identity(count, count)).cwiseAbs().maxCoeff() < 1e-14);
    CHECK(difference(outer_product(vectors * values.asDiagonal(), vectors), sum) < 1e-13);
    CHECK((values.array() == 0).count() >= (diagonal.array() == 0).count() - 1);
  }
}

TEST_SUITE_END();

}  // namespace subray::test
