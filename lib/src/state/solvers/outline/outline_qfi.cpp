// The QFI of a uniform source from the sums of edge_sums.hpp, with an estimate of its error.
#include <algorithm>

#include "base/simd.hpp"
#include "scene/outline.hpp"
#include "state/solvers/outline/edge_sums.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

// Wᵀ M W for a symmetric M that is given on and above its diagonal.
Matrix quadratic_forms(const Matrix& upper, const Matrix& velocities) {
  // Beyond it, a copy of M for the BLAS pays.
  constexpr Index most_by_columns = 8;
  if (velocities.cols() > most_by_columns)
    return inner_product(velocities, product(Matrix(upper.selfadjointView<Eigen::Upper>()), velocities));
  Matrix half(velocities.rows(), velocities.cols());
  for (Index mu = 0; mu < half.cols(); ++mu) {
    for (Index j = 0; j < upper.cols(); ++j)
      half(j, mu) = dot(&upper(0, j), &velocities(0, mu), j) + upper(j, j) * velocities(j, mu) / 2;
  }
  const Matrix forms = velocities.transpose().lazyProduct(half);
  return forms + forms.transpose();
}

struct EdgeMotion {
  explicit EdgeMotion(const Outline& outline) : classes(parity_classes(outline.velocities, outline.mirrors)) {
    const Array swept = outline.swept();
    area = swept.sum() / 2;
    rounding = epsilon * swept.abs().sum() / swept.sum();
    for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
      velocities[parity].resize(swept.size(), std::ssize(classes[parity]));
      for (Index i = 0; i < velocities[parity].cols(); ++i)
        velocities[parity].col(i) = outline.velocities[classes[parity][i]].outward / area;
    }
  }

  ByParity<std::vector<Index>> classes;
  ByParity<Matrix> velocities;  // W, a column for each parameter
  double area, rounding;
};

// What a pupil or the transition modes add to the errors.
struct AddedErrors {
  double point_information = square(two_pi);
  double shift = 0;      // of the eigenvalues
  double amplitude = 0;  // of the clear pupil's modes that are left out
};

QfiResult assembled(const Outline& outline, const EdgeMotion& motion, EdgeSums sums, AddedErrors added = {}) {
  const Index count = std::ssize(outline.velocities);
  const double largest = std::ranges::max(sums.eigenvalues), rounding = motion.rounding;
  QfiResult result{Matrix::Zero(count, count), std::move(sums.eigenvalues), Vector(count)};
  result.least_share = outline.least_share;
  const Array length = (outline.dx.square() + outline.dy.square()).sqrt();
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
    const EdgeTerms& terms = sums.terms[parity];
    const Matrix& velocities = motion.velocities[parity];
    const std::vector<Index>& members = motion.classes[parity];
    if (members.empty()) continue;
    const Matrix beyond = 4 * quadratic_forms(terms.beyond, velocities),
                 sensitivity = quadratic_forms(terms.sensitivity, velocities);
    for (Index i = 0; i < velocities.cols(); ++i) {
      const Index mu = members[i];
      for (Index j = 0; j <= i; ++j)
        result.information(mu, members[j]) = result.information(members[j], mu) =
            terms.in_range(i, j) + beyond(i, j);
      const Outline::NormalVelocity& velocity = outline.velocities[mu];
      const double scale = result.information_scale[mu] =
          added.point_information *
          std::max(velocity.sliding, (velocity.outward.square() / length).sum() / length.sum());
      if (scale == 0) continue;
      // The rank, then rounding: in the eigenvalues, and where the normal velocities cancel. The matrices are
      // graded, so the small eigenvalues keep far more digits than a rounding of the largest would leave.
      const double information = result.error_scale(mu),
                   cancelling = velocity.outward.abs().sum() / motion.area + std::sqrt(scale);
      const double error = 3 * beyond(i, i) +
                           (rounding * largest / 16 + 8 * added.shift) * sensitivity(i, i) +
                           32 * rounding * information +
                           (32 * rounding + added.amplitude) * cancelling * std::sqrt(information);
      result.error = std::max(result.error, information > 0 && error >= 0 ? error / information : infinity);
    }
  }
  return result;
}

EdgeSums edge_sums(const OutlineDensity& density, const EdgeMotion& motion, bool lanes_allowed,
                   const PupilMap* map = nullptr, double shift = 0) {
  const BlockModes& largest = density.blocks()[0];
  const bool lanes = lanes_allowed && density.mirrors() == both_mirrors &&
                     (map != nullptr ? std::ssize(largest.modes) : largest.lit) <= max_lane_modes;
  return (lanes ? edge_sums_in_lanes : edge_sums_by_block)(density, motion.velocities, map, shift);
}

}  // namespace

bool face_pupil(Outline& outline, const Symmetry& pupil, double angle) {
  if (pupil.round) return false;
  const Mirrors common = angle == 0 ? outline.mirrors & pupil.mirrors : 0;
  const bool half_turn = common == 0 && outline.mirrors == both_mirrors && pupil.inversion;
  unfold(outline, half_turn ? mirror_x : both_mirrors & ~common);
  if (common == 0) turn(outline, angle);
  if (!half_turn) return false;
  outline.mirrors = mirror_x;
  for (Outline::NormalVelocity& velocity : outline.velocities)
    velocity.parity = mirror_sign(velocity.parity, both_mirrors) < 0 ? mirror_x : 0;
  return true;
}

QfiResult outline_qfi(Outline outline, double floor, bool shortcuts) {
  recentre(outline.x, outline.y, outline.mirrors);
  const EdgeMotion motion(outline);
  if (shortcuts && floor >= min_transition_floor && motion.area > 50) {
    if (const BoundingDisks disks(outline); disks.pays()) {
      const int max_order = max_order_for(disks.outer, floor);
      const double level = floor / 8;
      const OutlineDensity density(outline, Basis::zernike(max_order), floor);
      return assembled(outline, motion,
                       edge_sums_in_transition(density, motion.velocities,
                                               TransitionModes(disks, max_order, level), motion.area),
                       {.shift = level / (pi * motion.area) / 2});
    }
  }
  const OutlineDensity density(outline, Basis::around(outline.x, outline.y, RoundPupil(), floor), floor);
  return assembled(outline, motion, edge_sums(density, motion, shortcuts));
}

std::optional<QfiResult> mapped_outline_qfi(Outline outline, const Aperture& aperture, double angle,
                                            double floor, bool lanes_allowed) {
  const double radius = aperture.enclosing_radius();
  recentre(outline.x, outline.y, outline.mirrors);
  magnify(outline, radius);
  const bool half_turn = face_pupil(outline, aperture.symmetry(), angle);
  const double amplitude = 100 * floor,
               reach = std::sqrt((outline.x.square() + outline.y.square()).maxCoeff());
  const int max_order = mapped_order(reach, amplitude);
  if (!map_pays(aperture, max_order, max_order)) return std::nullopt;
  const PupilMap map =
      pupil_map(aperture, max_order)->trimmed(max_order_for(reach, floor), reach, amplitude / 2);
  const EdgeMotion motion(outline);
  const OutlineDensity density(outline, Basis::zernike(max_order), floor, half_turn, &map);
  const double shift = map.gain * density.min_light() / 4;
  return assembled(outline, motion, edge_sums(density, motion, lanes_allowed, &map, shift),
                   {aperture.point_information() / square(radius), shift, std::sqrt(map.gain) * amplitude});
}

}  // namespace subray
