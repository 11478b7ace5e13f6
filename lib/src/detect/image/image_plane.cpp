#include "detect/image/image_plane.hpp"

#include <utility>

#include "base/cancel.hpp"
#include "base/numbers.hpp"
#include "base/simd.hpp"

namespace subray {
namespace {

// Places and nodes are taken this many at a time. The scratch then stays in the first cache, and the
// roundings of many nodes do not pile up.
constexpr Index image_run = image_lanes * image_lanes, node_run = 32;
// Under it a table would hold little more than the rounding of the source's own signal.
constexpr double least_tabled_radius = 1e-3;
// 160 MB.
constexpr double max_table_values = 2e7;

// The light of these nodes at `count` places, a whole number of lanes. `active` is as in ImagePlane.
SUBRAY_VECTORISED void sum_node_images(const Moments& source, const std::vector<Index>& active,
                                       const PointSpread& spread, Index first, Index nodes,
                                       const double* __restrict x, const double* __restrict y,
                                       MatrixSpan out) {
  constexpr Index packs = image_lanes / pack_size, pairs = node_run * image_lanes;
  alignas(64) std::array<double, pairs> values, by_x, by_y;
  const double *node_x = &source.x[first], *node_y = &source.y[first];
  const Index together = node_run / nodes * image_lanes;
  for (Index start = 0; start < out.rows(); start += together) {
    const Index end = std::min(out.rows(), start + together);
    const auto for_pairs = [&](const auto& action) __attribute__((always_inline)) {
      for (Index lanes = start, at = 0; lanes < end; lanes += image_lanes) {
        for (Index k = 0; k < nodes; ++k) {
          for (Index p = 0; p < packs; ++p, at += pack_size)
            action(at, node_x[k] - load(x + lanes + p * pack_size),
                   node_y[k] - load(y + lanes + p * pack_size));
        }
      }
    };
    for_pairs([&](Index at, Pack dx, Pack dy)
                  __attribute__((always_inline)) { store(&by_y[at], root(dx * dx + (dy * dy + 1e-60))); });
    spread.evaluate(by_y.data(), (end - start) * nodes, values.data(), by_x.data());
    for_pairs([&](Index at, Pack dx, Pack dy) __attribute__((always_inline)) {
      const Pack value = load(&values[at]), pull = 2 * value * load(&by_x[at]) / load(&by_y[at]);
      store(&values[at], value * value);
      store(&by_x[at], pull * dx);
      store(&by_y[at], pull * dy);
    });
    for (Index lanes = start; lanes < end; lanes += image_lanes) {
      auto column = active.begin();
      for (Index row = 0; row < out.cols(); ++row) {
        std::array<Pack, packs> sum = {};
        for (; column != active.end() && *column <= 3 * row; ++column) {
          const Index part = row == 0 ? 0 : *column + 2 - 3 * row;
          const double *kernel = (part == 0   ? values
                                  : part == 1 ? by_x
                                              : by_y)
                                     .data() +
                                 (lanes - start) * nodes,
                       *weights = &source.weights(first, *column);
          for (Index k = 0; k < nodes; ++k, kernel += image_lanes) {
            for (Index p = 0; p < packs; ++p) sum[p] += weights[k] * load(kernel + p * pack_size);
          }
        }
        for (Index p = 0; p < packs; ++p) store(&out(lanes + p * pack_size, row), sum[p]);
      }
    }
  }
}

// In nodes of the sum.
double tabled_place_work(const PolarPlan& plan, double rows) {
  return 1 + rows * plan.work().harmonics * (plan.scattered ? 0.15 : 0.04);
}

}  // namespace

ImageWork ImageDemand::work(double source_radius, double edge, double nodes, double rows) const {
  const ImageWork summed{reach * places * nodes, 0};
  if (accuracy == 0 || source_radius * edge < least_tabled_radius) return summed;
  const PolarWork each = plan(source_radius, edge).work();
  const ImageWork tabled{reach * (each.samples + each.products / 100 +
                                  places * tabled_place_work(plan(source_radius, edge), rows)),
                         reach * each.values * rows};
  return tabled.nodes < summed.nodes && tabled.values < max_table_values ? tabled : summed;
}

Plan ImageDemand::plan_image(const Moments& source, double edge) const {
  const ImageWork both =
      work(source.max_radius(), edge, as_double(regrids ? source.regridded_size(accuracy) : source.x.size()),
           1 + as_double(source.parameters()));
  return {{5 * both.nodes}, both.values};
}

ImagePlane::ImagePlane(Moments source, PointSpread& spread, const ImageDemand& demand)
    : source_(std::move(source)),
      spread_(spread),
      max_radius_(source_.max_radius()),
      regrid_accuracy_(demand.regrids ? demand.accuracy : 0),
      work_per_place_(regrid_accuracy_ > 0 ? source_.regridded_size(regrid_accuracy_) : source_.x.size()),
      scratch_(3 * image_lanes * (1 + parameters())) {
  for (Index column = 0; column < source_.weights.cols(); ++column) {
    if ((source_.weights.col(column).array() != 0).any()) active_.push_back(column);
  }
  const auto rows = static_cast<double>(1 + parameters());
  if (demand.work(max_radius_, spread.edge(), static_cast<double>(work_per_place_), rows).values == 0) return;
  const PolarPlan plan = demand.plan(max_radius_, spread.edge());
  table_.emplace(source_, spread, plan);
  work_per_place_ = static_cast<Index>(tabled_place_work(plan, rows));
}

// Regridded nodes reach the corners of the source's box.
void ImagePlane::extend(double radius) {
  spread_.extend(radius + 1.5 * max_radius_);
  if (table_) table_->extend(radius);
}

Eigen::Map<Matrix> ImagePlane::scratch(Index number, Index places) {
  return {scratch_[number * image_lanes * (1 + parameters())].data(), places, 1 + parameters()};
}

void ImagePlane::sum(const double* x, const double* y, MatrixSpan out) {
  if (regrid_accuracy_ > 0) source_.regrid(std::exchange(regrid_accuracy_, 0));
  const Index nodes = source_.x.size();
  sum_node_images(source_, active_, spread_, 0, std::min(node_run, nodes), x, y, out);
  for (Index first = node_run; first < nodes; first += node_run) {
    stop_if_cancelled();
    sum_node_images(source_, active_, spread_, first, std::min(node_run, nodes - first), x, y,
                    scratch(0, out.rows()));
    out += scratch(0, out.rows());
  }
}

void ImagePlane::sum_missing(const double* x, const double* y, MatrixSpan out) {
  Index next = 0;
  while (!table_ && next + image_lanes <= out.rows()) {
    const Index count = std::min(image_run, (out.rows() - next) / image_lanes * image_lanes);
    sum(x + next, y + next, out.middleRows(next, count));
    next += count;
  }
  std::array<double, image_run> chosen_x, chosen_y;
  std::array<Index, image_run> chosen;
  for (;;) {
    Index count = 0;
    for (; next < out.rows() && count < image_run; ++next) {
      if (!table_ || !(out(next, 0) > 0)) chosen[count++] = next;
    }
    if (count == 0) return;
    const Index padded = (count + image_lanes - 1) / image_lanes * image_lanes;
    for (Index i = 0; i < padded; ++i) {
      chosen_x[i] = x[chosen[std::min(i, count - 1)]];
      chosen_y[i] = y[chosen[std::min(i, count - 1)]];
    }
    sum(chosen_x.data(), chosen_y.data(), scratch(1, padded));
    for (Index i = 0; i < count; ++i) out.row(chosen[i]) = scratch(1, padded).row(i);
  }
}

void ImagePlane::at_places(const Array& x, const Array& y, Matrix& out) {
  stop_if_cancelled();
  out.resize(x.size(), 1 + parameters());
  if (table_) table_->at_places(x, y, out);
  sum_missing(x.data(), y.data(), out);
}

MatrixPart ImagePlane::on_grid(const PolarGrid& grid) {
  stop_if_cancelled();
  Eigen::Map<Matrix> out = scratch(2, image_lanes * grid.directions);
  if (table_) table_->on_grid(grid, out);
  alignas(64) std::array<double, image_run> x, y;
  for (Index j = 0; j < grid.directions; ++j) {
    const Eigen::Map<const Eigen::Array<double, image_lanes, 1>> radii(grid.radii.data());
    Eigen::Array<double, image_lanes, 1>::Map(&x[j * image_lanes]) = radii * grid.cosines[j];
    Eigen::Array<double, image_lanes, 1>::Map(&y[j * image_lanes]) = radii * grid.sines[j];
  }
  sum_missing(x.data(), y.data(), out);
  return out;
}

}  // namespace subray
