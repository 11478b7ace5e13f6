#include <fmt/format.h>

#include "state/diagonal/zernike_probabilities.hpp"
#include "support.hpp"

namespace subray::test {

TEST_SUITE_BEGIN("state");

namespace {

// The general path without its mirrors, and far tighter than any tolerance.
QfiResult plain_general(const Source& source) {
  SourceQuadrature quadrature = source.quadrature(1e-18);
  quadrature.unfold(source.max_radius() < 1 ? both_mirrors : 0);
  return quadrature_qfi(quadrature, RoundPupil(), 1e-18);
}

}  // namespace

TEST_CASE("the disk's blocks agree with the general path") {
  // The sizes include the first zeros of J₀, J₁ and J₂.
  for (const double size :
       {1e-10, 1.5e-5, 1.7e-5, 0.01, 0.38273987478100624, 0.6098349456332522, 0.8173596752, 1.9, 2.6}) {
    const OnePoint disk(fmt::format("disk size={} estimate=size,x0", size));
    const Source& source = disk.source;
    const QfiResult general = plain_general(source);
    for (const double tolerance : {1e-4, 1e-9, 1e-12}) {
      CAPTURE(size);
      const QfiResult fast = disk.solved_by(prolate_solver, tolerance);
      CHECK(difference(fast.information, general.information) <= fast.error);
      CHECK(fast.error <= tolerance);
      CHECK(eigenvalue_difference(fast.eigenvalues, general.eigenvalues) <= tolerance);
    }
    const Observation observation = disk.observed();
    const ModeRequest request{observation, 1e-18, 10};
    const Matrix closed = by_rings.compute(request).value().table,
                 summed = by_quadrature.compute(request).value().table;
    CHECK((closed.leftCols(66) - summed.topLeftCorner(3, 66)).cwiseAbs().maxCoeff() < 1e-14);
  }
}

TEST_CASE("the edge integrals agree with the general path, within their own estimate") {
  Draws draws(4);
  for (int trial = 0; trial < 25; ++trial) {
    const double size = draws.logarithmic(0.01, 1.5), aspect = draws.logarithmic(1.0001, 2.5 / size);
    const OnePoint ellipse(fmt::format("ellipse size={} eccentricity={} estimate=a1,a2,angle,x0,y0", size,
                                       std::sqrt(1 - 1 / square(aspect))));
    const Source& source = ellipse.source;
    const double floor = draws.logarithmic(4e-15, 1e-8);
    const QfiResult general = plain_general(source), fast = outline_qfi(source.outline(1e-15).value(), floor);
    CAPTURE(size);
    CAPTURE(aspect);
    CHECK(difference(fast.information, general.information) <= fast.error);
    const QfiResult by_block = outline_qfi(source.outline(1e-15).value(), 1e-13, false);
    CHECK(difference(by_block.information, general.information) <= by_block.error);
    // What the choice of path counts on, so that a path cannot pass by claiming a large error.
    CHECK(fast.error <= 1e4 * floor / square(std::min(1.0, size)));
    CHECK(by_block.error <= 1e-9 / square(std::min(1.0, size)));
    CHECK(eigenvalue_difference(fast.eigenvalues, general.eigenvalues) <= fast.error);
  }
}

TEST_CASE("the requested accuracy is achieved, and qfi_error bounds the error") {
  Draws draws(5);
  for (int trial = 0; trial < 60; ++trial) {
    const double size = draws.logarithmic(trial % 2 == 0 ? 1e-10 : 0.05, 1.2), angle = draws.between(-4, 4);
    const double aspect = draws.logarithmic(1, std::min(7e4, 2 / size)),
                 tolerance = draws.logarithmic(1e-11, 1e-3);
    const std::string words =
        trial % 3 == 0 ? fmt::format("line size={} angle={}", 8 * size, angle)
                       : fmt::format("ellipse size={} eccentricity={} angle={} estimate=a1,a2,angle", size,
                                     std::sqrt(1 - 1 / square(aspect)), angle);
    CAPTURE(words);
    const PointResult tight = compute(words + " tolerance=1e-12"),
                      loose = compute(fmt::format("{} tolerance={}", words, tolerance));
    CHECK(difference(loose, tight) <= tolerance);
    CHECK(difference(loose.qfi, tight.qfi) <= loose.qfi_error);
    CHECK(loose.qfi_error <= tolerance);
  }
}

TEST_CASE("the identities hold: unit trace, F under H, and more modes never worse") {
  Draws draws(6);
  for (int trial = 0; trial < 30; ++trial) {
    const std::string shape = trial % 3 == 0 ? "line"
                              : trial % 3 == 1
                                  ? "disk"
                                  : fmt::format("ellipse eccentricity={}", draws.between(0, 0.95));
    const std::string words = fmt::format("{} size={} angle={} eigenvalues=2000 probabilities=2000", shape,
                                          draws.logarithmic(1e-3, 1.5), draws.between(0, 7));
    CAPTURE(words);
    const PointResult result = compute(words);
    CHECK(result.eigenvalues.sum() == near(1, 1e-9));
    CHECK(result.probabilities.sum() == near(1, 1e-9));
    for (size_t i = 0; i < 4; ++i)
      CHECK(margin(i < 3 ? result.cfi[i + 1] : result.qfi, result.cfi[i], result.qfi) > -1e-9);
  }
}

TEST_CASE("a very thin ellipse tells its width as a point would") {
  for (const double size : {1e-10, 1e-7, 1e-5}) {
    const PointResult thin = compute(fmt::format("ellipse size={} eccentricity=0.9999999999", size));
    CHECK(thin.qfi(0, 0) == near(pi * pi, 1e-9));
    CHECK(thin.cfi[3](0, 0) <= thin.qfi(0, 0) * (1 + 1e-9));
  }
}

TEST_CASE("a nearly round ellipse keeps the little that it tells of its angle") {
  const auto scaled = [](double e) {
    const PointResult result =
        compute(fmt::format("ellipse size=0.4 eccentricity={} angle=0.2 estimate=angle", e));
    return Eigen::Vector2d(result.qfi(0, 0) / std::pow(e, 4), result.cfi[3](0, 0) / std::pow(e, 4));
  };
  CHECK((scaled(1e-9) - scaled(1e-6)).norm() < 1e-9 * scaled(1e-6).norm());
}

TEST_CASE("the cheapest solver that applies is chosen, by what source and pupil have in common") {
  for (const auto& [words, name] : std::to_array<std::pair<const char*, std::string_view>>(
           {{"disk size=1", "disk table"},
            {"disk size=6", "prolate"},
            {"disk size=1 obstruction=0.1", "rim"},
            {"disk size=1 brightness=2-r", "radial"},
            {"disk size=1 estimate=a1", "outline"},
            {"ellipse size=1e-4 eccentricity=0.5", "quadrature"},
            {"ellipse size=1 eccentricity=0.5 obstruction=0.1", "outline"},
            {"gaussian size=0.3 eccentricity=0.5", "density"},
            {"line size=1", "line"}})) {
    CHECK(chosen_solver(OnePoint(words).observed()).name == name);
  }
}

TEST_CASE("turning a source does not solve its eigenproblem again") {
  const Grid grid = grid_from("ellipse size=1 eccentricity=0.5");
  Evaluator evaluator(grid.problem);
  ParameterSet point = grid.base;
  for (int step = 0; step < 5; ++step) {
    point.set(angle_key, step);
    evaluator.evaluate(point);
  }
  CHECK(evaluator.eigenproblems_solved() == 1);
}

TEST_SUITE_END();

}  // namespace subray::test
