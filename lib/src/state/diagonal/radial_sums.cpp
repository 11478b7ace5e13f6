#include "state/diagonal/radial_sums.hpp"

#include "base/simd.hpp"
#include "math/bessel.hpp"
#include "pupil/kinds/round_maps.hpp"

namespace subray {
namespace {

Array padded_to(const Array& values, Index count) {
  Array padded = Array::Zero(count);
  padded.head(values.size()) = values;
  return padded;
}

// For the modes at `table` + k `stride`, into `sums` + k `step`.
SUBRAY_VECTORISED void add_radial_term(const RadialTerm& term, const double* table, Index stride, Index modes,
                                       double* sums, Index step) {
  const Index count = term.weights.size();
  const double* weights = term.weights.data();
  for (Index k = 0; k < modes; ++k) {
    const double *left = table + k * stride + term.left * count,
                 *right = table + k * stride + term.right * count;
    Pack sum = {};
    for (Index i = 0; i < count; i += pack_size) sum += load(weights + i) * load(left + i) * load(right + i);
    sums[k * step + term.sum] += total(sum);
  }
}

}  // namespace

RadialSums::RadialSums(const RoundPupil& pupil, const Array& radii, std::vector<RadialTerm> terms, Index sums,
                       int max_order)
    : pupil_(pupil),
      terms_(std::move(terms)),
      count_((radii.size() + pack_size - 1) / pack_size * pack_size),
      max_order_(max_order),
      by_order_(sums, max_order + 2) {
  std::erase_if(terms_, [](const RadialTerm& term) { return (term.weights == 0).all(); });
  Index parts = 1;
  for (RadialTerm& term : terms_) {
    term.weights = padded_to(term.weights, count_);
    parts = std::max<Index>(parts, 1 + std::max(term.left, term.right));
  }
  const int order = pupil.clear() ? max_order : map_order_for(radii.maxCoeff(), max_order);
  const Matrix bessel = bessel_over_x(two_pi * padded_to(radii, count_), order + 1);
  if (parts == 1) {
    clear_ = bessel.leftCols(order + 1) *
             (2 * Array::LinSpaced(order + 1, 1, order + 1).sqrt()).matrix().asDiagonal();
  } else {
    clear_ = clear_radial(bessel, order).topRows(parts * count_);
  }
  if (!pupil.clear()) drop_unlit();
}

// The inner radii light far fewer orders than the outer ones. Zeros for what is under the rounding of its
// order let the map's product stop early.
void RadialSums::drop_unlit() {
  Array importance = Array::Zero(count_);
  for (const RadialTerm& term : terms_) importance += term.weights.abs() / term.weights.abs().sum();
  importance = importance.sqrt();
  Array sizes(count_);
  for (Index first = 0; first < clear_.size(); first += count_) {
    double* part = clear_.data() + first;
    sizes = importance * Eigen::Map<Array>(part, count_).abs();
    const double least = 1e-18 * sizes.maxCoeff();
    for (Index i = 0; i < count_; ++i) part[i] = sizes[i] < least ? 0 : part[i];
  }
}

Eigen::Map<const Matrix, 0, Eigen::OuterStride<>> RadialSums::next(int m) {
  const Index modes = (max_order_ - m) / 2 + 1, step = 2 * by_order_.rows();
  double* sums = &by_order_(0, m);
  // The clear pupil's factors do not depend on m.
  if (m < 2 || !pupil_.clear()) {
    const Matrix mapped = pupil_.clear() ? Matrix() : mapped_modes(pupil_, clear_, m, max_order_);
    for (Index k = 0; k < modes; ++k) by_order_.col(m + 2 * k).setZero();
    for (const RadialTerm& term : terms_) {
      add_radial_term(term, pupil_.clear() ? &clear_(0, m) : mapped.data(),
                      (pupil_.clear() ? 2 : 1) * clear_.rows(), modes, sums, step);
    }
  }
  return {sums, by_order_.rows(), modes, Eigen::OuterStride<>(step)};
}

Plan plan_radial_sums(const ModeRequest& request, const SourceQuadrature& nodes, int order) {
  const Observation& observation = request.observation;
  const double radii = as_double(nodes.size());
  return plan_sampling(observation.source, radii) +
         plan_radial_table(observation.aperture, order, radii / 3, 0) +
         plan_mode_table(request, order, observation.has_clear_pupil() ? 0 : radii) +
         Plan{.held = 8 * radii * order};
}

}  // namespace subray
