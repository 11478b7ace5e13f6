#include "information/exponents/star_state.hpp"

#include <algorithm>

#include "base/cancel.hpp"
#include "linalg/svd.hpp"
#include "pupil/kinds/round_maps.hpp"
#include "pupil/modes/basis.hpp"
#include "pupil/modes/noll.hpp"
#include "state/factor.hpp"

namespace subray {
namespace {

// Adds columns until the basis is whole, each from the mode that is least within the span so far.
void complete_basis(Matrix& vectors) {
  Index known = vectors.cols();
  vectors.conservativeResize(Eigen::NoChange, vectors.rows());
  Vector within = vectors.leftCols(known).rowwise().squaredNorm();
  for (; known < vectors.cols(); ++known) {
    const auto span = vectors.leftCols(known);
    Index mode = 0;
    within.minCoeff(&mode);
    Vector next = Vector::Unit(vectors.rows(), mode);
    for (int pass = 0; pass < 2; ++pass) {
      for (Index j = 0; j < known; ++j) next -= span.col(j).dot(next) * span.col(j);
    }
    vectors.col(known) = next.normalized();
    within += vectors.col(known).cwiseAbs2();
  }
}

// From the factor of a block, with a column for each mode.
StarBlock star_block(Matrix rows) {
  StarBlock block{{Vector::Zero(rows.cols())}, {}};
  GradedSvd factors = graded_svd(std::move(rows));
  block.values.head(factors.values.size()) = factors.values.cwiseAbs2();
  block.null_most = std::max(square(factors.dropped), 100 * least_graded_square);
  block.vectors = std::move(factors.vectors);
  complete_basis(block.vectors);
  return block;
}

// The factor of a star's state for each azimuthal order, with its radii multiplied by `scale`.
std::vector<Matrix> azimuthal_factors(const std::vector<SourcePart>& star, double scale,
                                      const RoundPupil& pupil, int order, double accuracy) {
  Array radii, roots;
  for (const SourcePart& part : star) {
    Source source(*part.shape, part.point);
    source.pupil_radius = scale;
    // Even a small star needs its full rank in every order.
    const SourceQuadrature rings = source.rings(accuracy, 2 * order + 2);
    radii = stacked(radii, scale * rings.x);
    roots = stacked(roots, (part.share * rings.weight).sqrt());
  }
  const RadialTable radial = pupil.radial(radii, order);
  std::vector<Matrix> factors;
  for (int m = 0; m <= order; radial.forget(m++)) {
    Matrix& rows = factors.emplace_back(radii.size(), (order - m) / 2 + 1);
    for (int k = 0; k < rows.cols(); ++k)
      rows.col(k) =
          roots * Eigen::Map<const Array>(radial.column(RadialTable::value, m + 2 * k, m), radii.size());
  }
  return factors;
}

StarState behind_round_pupil(const std::vector<SourcePart>& star, const RoundPupil& pupil, int order,
                             double accuracy) {
  StarState state;
  for (Matrix& rows : azimuthal_factors(star, 1, pupil, order, accuracy)) {
    stop_if_cancelled();
    const auto m = static_cast<int>(state.blocks.size());
    for (int sine = 0; sine <= std::min(m, 1); ++sine) {
      StarGroup& group = state.groups.emplace_back(StarGroup{{}, state.blocks.size()});
      for (int p = m; p <= order; p += 2) group.modes.push_back(noll_index(p, m, sine == 1));
    }
    state.blocks.push_back(star_block(std::move(rows)));
  }
  return state;
}

// The clear pupil's factor, reduced to a triangle for each azimuthal order, times the pupil's map.
StarState behind_any_pupil(const std::vector<SourcePart>& star, const Aperture& aperture, int order,
                           int map_order, double accuracy, const ModeTest& only_trace) {
  std::vector<Matrix> clear =
      azimuthal_factors(star, aperture.enclosing_radius(), RoundPupil(), map_order, accuracy);
  for (Matrix& rows : clear) reduce_to_triangle(rows);
  const Basis basis = Basis::zernike(map_order);
  const std::shared_ptr<const PupilMap> map = pupil_map(aperture, map_order);
  StarState state;
  for (const ModeGroup& group : map->groups) {
    stop_if_cancelled();
    const std::vector<Index>& all = group.modes;
    const auto place_of = [&](Index mode) { return std::ranges::lower_bound(all, mode) - all.begin(); };
    const Index kept = place_of(mode_count(order));
    if (kept == 0) continue;
    Matrix rows = Matrix::Zero(std::ssize(all), std::ssize(all));
    for (Index j = 0; j < rows.rows(); ++j) {
      const Mode& mode = basis.modes()[all[j]];
      const Matrix& triangle = clear[mode.m];
      for (int row = (mode.order - mode.m) / 2, k = row; row < triangle.rows() && k < triangle.cols(); ++k)
        rows(j, place_of(noll_index(mode.m + 2 * k, mode.m, mode.column % 2 == 1))) = triangle(row, k);
    }
    state.groups.push_back({{all.begin(), all.begin() + kept}, state.blocks.size()});
    rows = product(rows, group.map->leftCols(kept));
    if (only_trace(state.groups.back().modes)) rows = Matrix::Constant(1, 1, rows.norm()).eval();
    state.blocks.push_back(star_block(std::move(rows)));
  }
  return state;
}

}  // namespace

void StarState::scale_light(double factor) {
  for (StarBlock& block : blocks) {
    block.values *= factor;
    block.null_most *= factor;
  }
}

StarState star_state(const std::vector<SourcePart>& star, const Aperture& aperture, int order, int map_order,
                     double accuracy, const ModeTest& only_trace) {
  const RoundPupil* round = aperture.as_round();
  return round != nullptr ? behind_round_pupil(star, *round, order, accuracy)
                          : behind_any_pupil(star, aperture, order, map_order, accuracy, only_trace);
}

}  // namespace subray
