#include "inference/design/score.hpp"

#include "commands/design/design_task.hpp"
#include "support.hpp"

namespace subray::test {
namespace {

constexpr std::array design_cases{
    "shape = 'disk'\nsize = [0.1, 0.4]",
    "shape = 'pair'\nsize = 0.3\nfraction = 0.3\nangle = 0.3\nestimate = "
    "['size', 'x0']\ncrosstalk = 0.02\nbackground = 1e-3",
    "shape = 'pair'\nsize = 0.3\nz0 = 0.2\nx0 = 0.1\nobstruction = "
    "0.3\nestimate = ['size', 'z0']\nremainder = false",
    "shape = 'pair'\nsize = 0.3\nbandwidth = 0.4\nchannels = 2\nspectrum = "
    "'k^a'\nparameters = { a = 2 }\nestimate = ['size', 'a']",
    "shape = 'pair'\nsize = 0.3\nangle = 1\nx0 = 0.1\nsky = 0.01\noccupation = "
    "3\nbandwidth = 0.2\ncrosstalk = 0.1\nmixing = 'mixing.txt'",
    "shape = 'line'\nsize = 0.4\nx0 = 0.1\nangle = 1\nmixing = 'mixing.txt'",
    "shape = 'pair'\nsize = [0.3, 0.5]\nangle = 0.4\nx0 = 0.1\nestimate = ['size', 'angle']\nweights = { "
    "angle = 3 }\n"
    "point_weights = [1, 4]\nbackground = 0.01\nnuisance = ['photons', 'background']",
    "shape = 'disk'\nsize = 0.3\nx0 = 0.1\nnuisance = ['x0', 'angle']",
    "shape = 'disk'\nsize = [0.1, 0.4]\nversus = { size = 0.8 }",
    "shape = 'pair'\nsize = 0.3\nversus = { size = 0 }\nbackground = 1e-3\nbandwidth = 0.3\nchannels = 2"};

std::pair<DesignTask, SweepScore> task_from(const std::string& keys) {
  const Scratch scratch;
  scratch.write("mixing.txt", "0.6 0.5j 0.1 0\n0.5j 0.6 0 0.1\n0 0.1 0.7-0.1j 0.2\n");
  Inputs inputs(scratch.write("sweep.toml", "[[grid]]\n" + keys + "\nmeasure = ['zernike:1-4']\n"));
  return design_task(
      read_sweep(inputs).grids,
      {.modes = 4, .goal = contains(keys, "versus") ? DesignGoal::detection : DesignGoal::estimation});
}

TEST_CASE("the search's score is that of the ordinary measurement" * doctest::test_suite("inference")) {
  for (const std::string keys : design_cases) {
    CAPTURE(keys);
    auto [task, zernike] = task_from(keys);
    // The part of a mode that lies outside the basis gets no light, and one more function stands for it.
    const ComplexMatrix modes = with_complement(task.basis.topRows(4).transpose().cast<Complex>());
    task.table.conservativeResizeLike(ComplexMatrix::Zero(task.table.rows(), modes.rows()));
    CHECK(smooth_score(task, modes, 1e-13).value == near(zernike.mean(), 1e-4));
  }
}

TEST_CASE("the gradient agrees with differences" * doctest::test_suite("inference")) {
  for (const std::string keys : design_cases) {
    CAPTURE(keys);
    const DesignTask task = task_from(keys).first;
    const ComplexMatrix columns = ComplexMatrix::Random(task.table.cols(), 4);
    const ComplexMatrix gradient = smooth_score(task, columns, 1e-3).gradient;
    for (int trial = 0; trial < 3; ++trial) {
      const ComplexMatrix step = 1e-6 * ComplexMatrix::Random(columns.rows(), 4);
      const double change =
          (smooth_score(task, columns + step, 1e-3).value - smooth_score(task, columns - step, 1e-3).value) /
          2;
      CHECK(std::abs(change - gradient.conjugate().cwiseProduct(step).sum().real()) <
            1e-6 * gradient.norm() * step.norm());
    }
  }
}

}  // namespace
}  // namespace subray::test
