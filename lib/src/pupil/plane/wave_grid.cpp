#include "pupil/plane/wave_grid.hpp"

#include <algorithm>

#include "base/cancel.hpp"

namespace subray {
namespace {

constexpr Index run_batch = 256;
// They take 16 MB.
constexpr Index max_kept_values = 1'000'000;

// Complex columns as real ones of twice the length.
Eigen::Map<Matrix> real_view(Complex* first, Index rows, Index columns) {
  return {reinterpret_cast<double*>(first), 2 * rows, columns};
}

}  // namespace

WaveGrid::WaveGrid(const PupilPlane& plane, double band, double accuracy)
    : samples_(plane.radius, band, accuracy) {
  for (Index first = 0; first < plane.size() && plane.size() * side() <= max_kept_values; first += run_batch)
    kept_.push_back(runs_from(plane, first));
}

std::shared_ptr<const WaveGrid::NodeRuns> WaveGrid::runs_from(const PupilPlane& plane, Index first) const {
  stop_if_cancelled();
  if (first / run_batch < std::ssize(kept_)) return kept_[first / run_batch];
  const Index count = std::min(run_batch, plane.size() - first);
  std::vector<Index> starts;
  for (Index k = 0; k < count; ++k) {
    if (k == 0 || plane.v[first + k] != plane.v[first + k - 1]) starts.push_back(k);
  }
  Matrix along_v = samples_.interpolation(plane.v.segment(first, count)(starts));
  starts.push_back(count);
  return std::make_shared<const NodeRuns>(
      NodeRuns{samples_.interpolation(plane.u.segment(first, count)), std::move(along_v), std::move(starts)});
}

ComplexMatrix WaveGrid::moments(const PupilPlane& plane, const PlaneFields& fields) const {
  const Index count = fields.count(), end = std::min(fields.first + fields.size(), plane.first_extension);
  const Index batch = std::min(run_batch, fields.size());
  ComplexMatrix sums = ComplexMatrix::Zero(count, side() * side()), weighted(count, batch),
                lines(count * side(), batch);
  for (Index first = fields.first / run_batch * run_batch; std::max(first, fields.first) < end;
       first += run_batch) {
    // The fields' own nodes within this batch.
    const Index from = std::max(first, fields.first) - first, to = std::min(run_batch, end - first);
    weighted.leftCols(to - from) = fields.values.middleCols(first + from - fields.first, to - from) *
                                   plane.weights.segment(first + from, to - from).matrix().asDiagonal();
    if (weighted.leftCols(to - from).isZero(0)) continue;
    const std::shared_ptr<const NodeRuns> runs = runs_from(plane, first);
    const Index first_run = std::ranges::upper_bound(runs->starts, from) - runs->starts.begin() - 1;
    Index used = 0;
    for (; runs->starts[first_run + used] < to; ++used) {
      const Index start = std::max(from, runs->starts[first_run + used]),
                  nodes = std::min(to, runs->starts[first_run + used + 1]) - start;
      auto line = real_view(&lines(0, used), count, side());
      const auto values = real_view(&weighted(0, start - from), count, nodes);
      if (nodes == 2) {
        for (Index j = 0; j < side(); ++j)
          line.col(j) = runs->along_u(start, j) * values.col(0) + runs->along_u(start + 1, j) * values.col(1);
      } else {
        multiply(values, Side::plain, runs->along_u.middleRows(start, nodes), Side::plain, line);
      }
    }
    multiply(as_real(lines).leftCols(used), Side::plain, runs->along_v.middleRows(first_run, used),
             Side::plain, real_view(sums.data(), count * side(), side()), 1, 1);
  }
  return sums;
}

ComplexMatrix WaveGrid::interpolated(const PupilPlane& plane, const ComplexMatrix& values) const {
  const Index count = values.rows();
  const ComplexMatrix by_rows = values.reshaped(count * side(), side());
  ComplexMatrix fields(count, plane.size());
  for (Index first = 0; first < plane.size(); first += run_batch) {
    const std::shared_ptr<const NodeRuns> runs = runs_from(plane, first);
    ComplexMatrix lines = times_real(by_rows, runs->along_v, Side::transposed);
    for (Index run = 0; run < lines.cols(); ++run) {
      const Index start = runs->starts[run], nodes = runs->starts[run + 1] - start;
      multiply(real_view(&lines(0, run), count, side()), Side::plain, runs->along_u.middleRows(start, nodes),
               Side::transposed, real_view(&fields(0, first + start), count, nodes));
    }
  }
  return fields;
}

double WaveGrid::products(const PupilPlane& plane) const {
  const Index on_circles = plane.is_polar ? plane.first_extension : 0;
  return 2 * as_double(side()) *
         (4 * as_double(plane.size()) + as_double((std::ssize(plane.line_ends) + on_circles / 2) * side()));
}

double WaveGrid::bytes() const {
  double sum = 16 * square(as_double(side()));
  for (const auto& runs : kept_)
    sum += bytes_of(runs->along_u) + bytes_of(runs->along_v) + bytes_of(runs->starts);
  return sum;
}

}  // namespace subray
