// The linker's --wrap sends the calls of the eigensolvers through here, so the product holds no timers.
#include <fmt/format.h>

#include <chrono>

#include "grid/point_solver.hpp"
#include "linalg/lane_matrix.hpp"
#include "linalg/symmetric.hpp"
#include "probe.hpp"

namespace subray::probe {
namespace {

class Stopwatch {
 public:
  explicit Stopwatch(double& total) : total_(total) {}
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;
  ~Stopwatch() { total_ += std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count(); }

 private:
  double& total_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

double solver_seconds = 0;

}  // namespace

using Problems = const std::vector<ProbedTridiagonal>&;
void real_reduction(ProbedTridiagonal*, ProbedMatrix) asm("__real_" SUBRAY_REDUCTION_SOLVER);
void timed_reduction(ProbedTridiagonal* made, ProbedMatrix problem) asm("__wrap_" SUBRAY_REDUCTION_SOLVER);
std::vector<ProbedSpectrum> real_blocks(Problems) asm("__real_" SUBRAY_BLOCK_SOLVER);
std::vector<ProbedSpectrum> timed_blocks(Problems problems) asm("__wrap_" SUBRAY_BLOCK_SOLVER);
TridiagonalLanes real_lanes(LaneView, Index, Index) asm("__real_" SUBRAY_LANE_SOLVER);
TridiagonalLanes timed_lanes(LaneView system, Index order, Index count) asm("__wrap_" SUBRAY_LANE_SOLVER);
void real_disk(TridiagonalLanes*, double) asm("__real_" SUBRAY_DISK_SOLVER);
void timed_disk(TridiagonalLanes* lanes, double negligible) asm("__wrap_" SUBRAY_DISK_SOLVER);

void timed_reduction(ProbedTridiagonal* made, ProbedMatrix problem) {
  const Stopwatch watch(solver_seconds);
  real_reduction(made, std::move(problem));
}

std::vector<ProbedSpectrum> timed_blocks(Problems problems) {
  const Stopwatch watch(solver_seconds);
  return real_blocks(problems);
}

TridiagonalLanes timed_lanes(LaneView system, Index order, Index count) {
  const Stopwatch watch(solver_seconds);
  return real_lanes(system, order, count);
}

void timed_disk(TridiagonalLanes* lanes, double negligible) {
  const Stopwatch watch(solver_seconds);
  real_disk(lanes, negligible);
}

void eigensolver_share(const Sweep& sweep) {
  PointSolver solver(sweep.grids[0]);
  double whole = 0;
  for (int64_t index = 0; index < sweep.grids[0].points; ++index) {
    const Stopwatch watch(whole);
    solver.row(index);
  }
  fmt::print("{}\n", solver_seconds / whole);
}

}  // namespace subray::probe
