#include "grid/point_solver.hpp"

#include <chrono>

namespace subray {
namespace {

// For each number of the row that is not in the grid's units already.
std::vector<std::pair<int64_t, double>> unit_conversions(const Grid& grid, const RowLayout& row,
                                                         const ParameterSet& point) {
  std::vector<std::pair<int64_t, double>> conversions;
  for (const Field& field : row.fields) {
    for (int64_t element = 0; field.power != 0 && element < field.size; ++element) {
      double factor = 1;
      int64_t rest = element;
      for (auto dimension = field.dimensions.rbegin(); dimension != field.dimensions.rend(); ++dimension) {
        const int64_t size = row.dimensions[*dimension].size;
        if (*dimension <= RowLayout::parameter2)
          factor *= std::pow(unit_scale(*grid.problem.parameters[rest % size], point), -field.power);
        rest /= size;
      }
      if (factor != 1) conversions.emplace_back(field.offset + element, factor);
    }
  }
  return conversions;
}

}  // namespace

PointSolver::PointSolver(const Grid& grid)
    : grid_(grid),
      evaluator_(grid.problem),
      layout_(row_layout(grid)),
      conversions_(unit_conversions(grid, layout_, grid.base)),
      point_(grid.base),
      shares_over_photons_(grid.find_axis(photons_key) != nullptr && !grid.noise_needs_photons) {
  for (const Output& output : grid.outputs) writers_.push_back(output.writer(grid));
}

const PointResult& PointSolver::result_at(const ParameterSet& point) {
  if (!shares_over_photons_ || !latest_ ||
      latest_point_.with(photons_key, point[photons_key]).entries() != point.entries()) {
    latest_.reset();
    latest_ = evaluator_.evaluate(point);
    if (shares_over_photons_) latest_point_ = point;
  }
  return *latest_;
}

const std::vector<double>& PointSolver::row(int64_t index) {
  grid_.move(point_, index);
  return row(point_);
}

const std::vector<double>& PointSolver::row(const ParameterSet& point) {
  const auto start = std::chrono::steady_clock::now();
  if (grid_.unit.varies) conversions_ = unit_conversions(grid_, layout_, point);
  row_.clear();
  const PointResult& result = result_at(point);
  for (const RowWriter& write : writers_) write(point, result, row_);
  row_.insert(row_.begin() + layout_.seconds_offset,
              std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  for (const auto& [place, factor] : conversions_) row_[place] *= factor;
  return row_;
}

PointPlan PointSolver::plan(const ParameterSet& point) {
  PointPlan plan = evaluator_.plan(point);
  // Reading the point, and filling its row, which is copied on its way to the journal.
  plan.own += {{.values = 1000 + 10 * as_double(layout_.width)}, 4 * as_double(layout_.width)};
  try {
    for (const Output& output : grid_.outputs) {
      if (output.plan && plan.failure.empty())
        plan.own += failing_point([&] { return output.plan(grid_, point); });
    }
  } catch (const PointError& error) {
    plan.failure = error.what();
  }
  return plan;
}

bool PointSolver::shares_eigenproblem(const Axis& axis) {
  return evaluator_.shares_eigenproblem(*axis.key, grid_.base);
}

}  // namespace subray
