#include "optics/image_plane.hpp"

#include "base/cancel.hpp"
#include "base/simd.hpp"

namespace subray {
namespace {

// Nodes are taken this many at a time, so that the scratch (8 kB) stays in the first cache.
constexpr Index image_run = 256;

SUBRAY_VECTORISED void add_image_run(const Moments& source, const std::vector<Index>& active,
                                     const PointSpread& spread, Index first, Index count, double x, double y,
                                     Matrix& scratch, double* out) {
  const double *node_x = source.x.data() + first, *node_y = source.y.data() + first;
  double* __restrict value = &scratch(0, 0);
  double* __restrict by_x = &scratch(0, 1);
  double* __restrict by_y = &scratch(0, 2);
  double* __restrict radius = &scratch(0, 3);
  for (Index k = 0; k < count; ++k)
    radius[k] = std::sqrt((node_x[k] - x) * (node_x[k] - x) + (node_y[k] - y) * (node_y[k] - y) + 1e-60);
  spread.evaluate(radius, count, value, by_x);
  for (Index k = 0; k < count; ++k) {
    const double pull = 2 * value[k] * by_x[k] / radius[k];
    by_x[k] = pull * (node_x[k] - x);
    by_y[k] = pull * (node_y[k] - y);
    value[k] *= value[k];
  }
  out[0] += dot(value, &source.weights(first, 0), count);
  for (const Index column : active) {
    const Index part = (column - 1) % 3;
    out[1 + (column - 1) / 3] += dot(part == 0   ? value
                                     : part == 1 ? by_x
                                                 : by_y,
                                     &source.weights(first, column), count);
  }
  if (!source.regridded) return;
  // Weights of both signs can leave less than nothing where it is dark. This keeps I above their rounding.
  for (Index k = 0; k < count; ++k) radius[k] = std::abs(source.weights(first + k, 0));
  out[0] += 1e-14 * dot(value, radius, count);
}

}  // namespace

ImagePlane::ImagePlane(Moments source, PointSpread& spread)
    : source_(std::move(source)), spread_(spread), max_radius_(source_.max_radius()), scratch_(image_run, 4) {
  for (Index column = 1; column < source_.weights.cols(); ++column) {
    if ((source_.weights.col(column).array() != 0).any()) active_.push_back(column);
  }
}

void ImagePlane::intensity(double x, double y, double* out) {
  stop_if_cancelled();
  std::fill_n(out, 1 + parameters(), 0.0);
  for (Index first = 0; first < nodes(); first += image_run) {
    add_image_run(source_, active_, spread_, first, std::min(image_run, nodes() - first), x, y, scratch_,
                  out);
  }
}

}  // namespace subray
