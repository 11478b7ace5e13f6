#include "information/bounds.hpp"
#include "information/nagaoka_programme.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("information");

TEST_CASE("supported bounds are the usual ones, or no number") {
  Matrix factor = Matrix::Random(9, 6);
  const auto bounds = [&](double error) {
    return supported_bounds(gram(factor), gram(factor).diagonal(), error);
  };
  CHECK(bounds(1e-12).isApprox(cramer_rao_bounds(gram(factor)), 1e-10));
  // The first two mimic each other, and the third changes nothing.
  factor.col(1) = 3 * factor.col(0);
  factor.col(2).setZero();
  CHECK(bounds(1e-12).head(3).array().isInf().all());
  CHECK(bounds(1e-12).tail(3).isApprox(cramer_rao_bounds(gram(factor)).tail(3), 1e-10));
  factor = Matrix::Identity(2, 2);
  factor.col(1) << 1, 1e-4;
  CHECK(bounds(1e-12)[0] == near(1e8, 1e-6));
  CHECK(bounds(1e-9).array().isNaN().all());
  CHECK(bounds(1e-7).array().isInf().all());
}

// Gill and Massar, Phys. Rev. A 61, 042312 (2000): the square of the sum of the roots of the weights.
TEST_CASE("the programme brackets a qubit's closed form") {
  for (const double faint : {0.5, 0.1, 1e-12}) {
    Matrix constraints = Matrix::Zero(4, 2);
    constraints.col(0) << std::sqrt(faint), 0, 0, -std::sqrt(1 - faint);
    constraints.col(1) << 0, std::sqrt(0.5), std::sqrt(0.5), 0;
    const Matrix targets = Eigen::Vector2d(0.6, 0.8).asDiagonal();
    const Bracket found =
        solve_nagaoka_programme({{Eigen::Vector2d(1 - faint, faint), constraints}}, targets, 1e-6);
    CHECK(found.lower <= square(1.4) * (1 + 1e-12));
    CHECK(found.upper >= square(1.4) * (1 - 1e-12));
    CHECK(found.gap() <= 1e-6);
  }
}

TEST_CASE("the pixels' own solver agrees with the general route") {
  const Scratch scratch;
  const std::string image = "image estimate=image file=" + scratch.write("pixels.txt", "1 3\n0 2\n").string();
  for (const char* keys : {" size=0.3", " size=0.1 angle=0.4 spiders.count=3 spiders.width=0.1"}) {
    const OnePoint pixels(image + keys);
    const QfiResult own = pixels.solved_by(pixel_solver, 1e-7),
                    general = pixels.solved_by(field_solver, 1e-9);
    // The general route holds the total light fixed.
    CHECK(difference(own.information, general.information.array() + 1) <= own.error + general.error);
  }
}

TEST_SUITE_END();

}  // namespace subray::test
