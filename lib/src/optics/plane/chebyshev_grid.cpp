#include "optics/plane/chebyshev_grid.hpp"

#include "base/cancel.hpp"
#include "math/bessel.hpp"
#include "math/chebyshev.hpp"

namespace subray {
namespace {

// Some nodes, in runs of constant v.
struct NodeRuns {
  NodeRuns(const PupilPlane& plane, Index first, Index count, double radius, Index side)
      : along_u(chebyshev_interpolation(plane.u.segment(first, count), -radius, radius, side)) {
    for (Index k = 0; k < count; ++k) {
      if (k == 0 || plane.v[first + k] != plane.v[first + k - 1]) starts.push_back(k);
    }
    along_v = chebyshev_interpolation(plane.v.segment(first, count)(starts), -radius, radius, side);
    starts.push_back(count);
  }

  Matrix along_u, along_v;  // (node, polynomial) and (run, polynomial)
  std::vector<Index> starts;
};

Index batch_for(Index fields, Index side) { return std::clamp<Index>(200'000 / (fields * side), 64, 1024); }

// Complex columns as real ones of twice the length.
Eigen::Map<Matrix> real_view(Complex* first, Index rows, Index columns) {
  return {reinterpret_cast<double*>(first), 2 * rows, columns};
}

}  // namespace

ChebyshevGrid::ChebyshevGrid(double radius, double band, double accuracy)
    : radius_(radius), nodes_(chebyshev_nodes(-radius, radius, bessel_order(band * radius, accuracy) + 1)) {}

ComplexMatrix ChebyshevGrid::moments(const PupilPlane& plane, const PlaneFields& fields) const {
  const Index count = fields.count(), batch = batch_for(count, side()),
              end = std::min(fields.first + fields.size(), plane.first_extension);
  ComplexMatrix sums = ComplexMatrix::Zero(count, side() * side());
  for (Index first = fields.first; first < end; first += batch) {
    stop_if_cancelled();
    const Index length = std::min(batch, end - first);
    ComplexMatrix weighted = fields.values.middleCols(first - fields.first, length) *
                             plane.weights.segment(first, length).matrix().asDiagonal();
    if (weighted.isZero(0)) continue;
    const NodeRuns runs(plane, first, length, radius_, side());
    ComplexMatrix lines(count * side(), runs.along_v.rows());
    for (Index run = 0; run < lines.cols(); ++run) {
      const Index start = runs.starts[run], nodes = runs.starts[run + 1] - start;
      auto line = real_view(&lines(0, run), count, side());
      if (nodes == 1) {
        line.noalias() = real_view(&weighted(0, start), count, 1).col(0) * runs.along_u.row(start);
      } else {
        multiply(real_view(&weighted(0, start), count, nodes), Side::plain,
                 runs.along_u.middleRows(start, nodes), Side::plain, line);
      }
    }
    multiply(as_real(lines), Side::plain, runs.along_v, Side::plain,
             real_view(sums.data(), count * side(), side()), 1, 1);
  }
  return sums;
}

ComplexMatrix ChebyshevGrid::interpolated(const PupilPlane& plane, const ComplexMatrix& values) const {
  const Index count = values.rows(), batch = batch_for(count, side());
  const ComplexMatrix by_rows = values.reshaped(count * side(), side());
  ComplexMatrix fields(count, plane.size());
  for (Index first = 0; first < plane.size(); first += batch) {
    stop_if_cancelled();
    const NodeRuns runs(plane, first, std::min(batch, plane.size() - first), radius_, side());
    ComplexMatrix lines = times_real(by_rows, runs.along_v, Side::transposed);
    for (Index run = 0; run < lines.cols(); ++run) {
      const Index start = runs.starts[run], nodes = runs.starts[run + 1] - start;
      multiply(real_view(&lines(0, run), count, side()), Side::plain, runs.along_u.middleRows(start, nodes),
               Side::transposed, real_view(&fields(0, first + start), count, nodes));
    }
  }
  return fields;
}

double ChebyshevGrid::products(const PupilPlane& plane) const {
  const double runs =
      as_double(plane.is_polar ? plane.first_extension
                               : std::ssize(plane.line_ends) + plane.first_extension - plane.first_detached);
  return 2 * as_double(side()) * (4 * as_double(plane.size()) + runs * as_double(side()));
}

}  // namespace subray
