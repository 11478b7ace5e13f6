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

// A pupil lasts while only the axes after its own change.
double new_pupil_share(const Grid& grid) {
  double lasting = 1;
  for (const Axis& axis : grid.axes) {
    const auto count = static_cast<double>(axis.values.count());
    lasting = count > 1 && axis.key->stage == Stage::pupil ? 1 : lasting * count;
  }
  return 1 / lasting;
}

// From the quadrature of a small copy, which is quick unless the formula has steps, and those have no
// mirrors.
Mirrors formula_mirrors(const Grid& grid) {
  const Traits traits = grid.problem.shape->traits();
  if (!traits.formula || !traits.smooth || traits.mirrors != 0 || traits.rows > 0) return 0;
  try {
    const ParameterSet point = grid.extreme();
    return Source(*grid.problem.shape, point, grid.problem.parameters).resized(0.01).quadrature(1e-6).mirrors;
  } catch (const PointError&) {
    return 0;
  }
}

}  // namespace

PointSolver::PointSolver(const Grid& grid)
    : grid_(grid),
      evaluator_(grid.problem),
      layout_(row_layout(grid)),
      conversions_(unit_conversions(grid, layout_, grid.base)),
      point_(grid.base) {
  for (const Output& output : grid.outputs) writers_.push_back(output.writer(grid));
}

const std::vector<double>& PointSolver::row(int64_t index) {
  const auto start = std::chrono::steady_clock::now();
  grid_.move(point_, index);
  if (grid_.unit.varies) conversions_ = unit_conversions(grid_, layout_, point_);
  row_.clear();
  const PointResult result = evaluator_.evaluate(point_);
  for (const RowWriter& write : writers_) write(point_, result, row_);
  for (const auto& [place, factor] : conversions_) row_[place] *= factor;
  row_.push_back(std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  return row_;
}

CostModel::CostModel(const Grid& grid)
    : grid_(grid), evaluator_(grid.problem), new_pupils_(new_pupil_share(grid)) {}

Cost CostModel::operator()(const ParameterSet& point, Cost cost) {
  if (!formula_mirrors_) formula_mirrors_ = formula_mirrors(grid_);
  cost.formula_mirrors = *formula_mirrors_;
  add_cost(point, cost);
  return cost;
}

double CostModel::bytes(const ParameterSet& point) {
  Cost cost{.thorough = true};
  add_cost(point, cost);
  return cost.bytes();
}

void CostModel::add_cost(const ParameterSet& point, Cost& cost) {
  cost.new_pupils = new_pupils_;
  try {
    evaluator_.add_cost(point, cost);
    for (const Output& output : grid_.outputs) {
      if (output.add_cost) output.add_cost(grid_, point, cost);
    }
  } catch (const PointError&) {
    // Its pupil or phase makes no sense, so the point will fail at once.
    cost.times = 1;
  }
}

}  // namespace subray
