#include "pupil/modes/field_basis.hpp"

#include "linalg/svd.hpp"
#include "pupil/plane/objective_plane.hpp"

namespace subray {
namespace {

// The error of an overlap of two modes, in roundings. Against QR factorisations, the presets and the clear
// pupil leave under a quarter of this.
constexpr double overlap_roundings = 256;
constexpr double sample_accuracy = 1e-15;
constexpr Index sample_batch = 1024;

// (member of `one`, member of `other`): ∫ one · conj(other).
ComplexMatrix overlaps_between(const Aperture& aperture, const Wavefront& aberration, ModeFamily one,
                               const ModeFamily& other) {
  one.carrier = one.carrier - other.carrier;
  return family_overlaps(
      aperture, aberration, one,
      {[&](const Array& u, const Array& v) { return other.polynomials(u, v); }, {.degree = other.order}});
}

// The rule that holds the product of any two members.
Integrand product_integrand(const Aperture& aperture, const Wavefront& aberration,
                            std::span<const ModeFamily> families) {
  Integrand integrand{.varies_on_each_opening = aperture.is_sparse()};
  Carrier widest;
  for (const ModeFamily& one : families) {
    integrand.degree = std::max(integrand.degree, 2 * one.order);
    integrand.varies_on_each_opening = integrand.varies_on_each_opening || one.opening >= 0;
    for (const ModeFamily& other : families) {
      const Carrier difference = one.carrier - other.carrier;
      integrand.band = std::max(integrand.band, square(difference.x) + square(difference.y));
      widest = {0, 0, std::max(widest.depth, difference.depth),
                std::max(widest.strength, difference.strength)};
    }
  }
  integrand.band = two_pi * std::sqrt(integrand.band);
  integrand.degree += widest.degree(aberration, {0, 0, aperture.edge()}, sample_accuracy);
  return integrand;
}

// (node, member) for some nodes of a rule, times the roots of their weights. A phase that all members share
// changes no overlap, so the first family's is left out.
ComplexMatrix sampled_members(const PupilRule& rule, Index first, Index count, const Wavefront& aberration,
                              std::span<const ModeFamily> families, Index members) {
  ComplexMatrix samples = ComplexMatrix::Zero(count, members);
  Index column = 0;
  for (const ModeFamily& family : families) {
    const Index from = std::max(first, family.opening > 0 ? rule.opening_ends[family.opening - 1] : 0),
                to = std::min(first + count,
                              family.opening >= 0 ? rule.opening_ends[family.opening] : rule.u.size());
    if (from < to) {
      const Array u = rule.u.segment(from, to - from), v = rule.v.segment(from, to - from);
      const ComplexArray factors =
          rule.weights.segment(from, to - from).sqrt() *
          phase_factors((family.carrier - families[0].carrier).phases(aberration, u, v));
      samples.block(from - first, column, to - from, family.size()) =
          factors.matrix().asDiagonal() * family.polynomials(u, v);
    }
    column += family.size();
  }
  return samples;
}

// Behind an objective of high aperture, only what the families' carriers do not share matters. That includes
// the height, if evanescent light fades with it.
std::vector<ModeFamily> relative_families(const Aperture& aperture, const Objective& objective,
                                          std::span<const ModeFamily> families) {
  Carrier common = families[0].carrier;
  if (objective.critical_radius() < aperture.edge()) common.depth = 0;
  std::vector<ModeFamily> relative(families.begin(), families.end());
  for (ModeFamily& family : relative) family.carrier = family.carrier - common;
  return relative;
}

std::shared_ptr<const PupilPlane> plane_for_profiles(const Aperture& aperture, const Wavefront& aberration,
                                                     std::vector<ModeFamily> families) {
  Span depths{infinity, -infinity};
  for (ModeFamily& family : families) {
    const double depth = std::exchange(family.carrier.depth, 0);
    depths = {std::min(depths.from, depth), std::max(depths.to, depth)};
  }
  const Integrand product = product_integrand(aperture, aberration, families);
  // A profile has harmonics up to 2, and Φ is about a parabola.
  return objective_plane(aperture, {*aberration.objective(), depths, 0}, {product.degree + 8, product.band});
}

// The R of a QR factorisation of the members' samples, with a row for each polarisation of each node.
ComplexMatrix profile_triangle(const Aperture& aperture, const Wavefront& aberration,
                               const std::vector<ModeFamily>& families, Index members) {
  const Objective& objective = *aberration.objective();
  const std::shared_ptr<const PupilPlane> plane = plane_for_profiles(aperture, aberration, families);
  ComplexMatrix triangle = ComplexMatrix::Zero(members, members);
  for (Index first = 0; first < plane->size(); first += sample_batch / 2) {
    const Index count = std::min(sample_batch / 2, plane->size() - first),
                rows = count * objective.polarisations();
    const Array u = plane->u.segment(first, count), v = plane->v.segment(first, count),
                roots = plane->weights.segment(first, count).sqrt() * plane->amplitude.segment(first, count);
    ComplexMatrix samples(rows, members);
    Index column = 0;
    for (const ModeFamily& family : families) {
      const ComplexMatrix polynomials = (roots * phase_factors(family.carrier.phases(aberration, u, v)))
                                            .matrix()
                                            .asDiagonal() *
                                        family.polynomials(u, v),
                          profiles = objective.profiles(u, v, family.carrier.depth, family.profiles);
      for (Index j = 0; j < polynomials.cols(); ++j, column += family.profiles)
        samples.middleCols(column, family.profiles) =
            (profiles.array().colwise() * polynomials.col(j).array()).reshaped(rows, family.profiles);
    }
    append_complex_rows_to_qr(triangle, std::move(samples));
  }
  return triangle;
}

}  // namespace

bool has_real_overlaps(const Aperture& aperture, std::span<const ModeFamily> families) {
  return aperture.symmetry().inversion && std::ranges::all_of(families, [&](const ModeFamily& family) {
           return family.opening < 0 && (family.carrier - families[0].carrier).is_plane_wave();
         });
}

FieldBasis::FieldBasis(const Aperture& aperture, const Wavefront& aberration,
                       std::span<const ModeFamily> families, double allowed_rounding)
    : first_size_(families[0].size()) {
  for (const ModeFamily& family : families) size_ += family.size();
  const bool whole_pupil =
      std::ranges::all_of(families, [](const ModeFamily& family) { return family.opening < 0; });
  if (aberration.objective() != nullptr) {
    join_profiles(aperture, aberration, families);
  } else if (whole_pupil && families.size() == 1) {
    first_map_ = pupil_map(aperture, families[0].order);
  } else if (!whole_pupil || !join_by_overlaps(aperture, aberration, families, allowed_rounding)) {
    join_by_samples(aperture, aberration, families);
  }
}

Plan FieldBasis::plan(const Aperture& aperture, const Wavefront& aberration,
                      std::span<const ModeFamily> families, double rows) {
  if (const Objective* objective = aberration.objective()) {
    double size = 0;
    for (const ModeFamily& family : families) size += as_double(family.size());
    const double samples = as_double(
        objective->polarisations() *
        plane_for_profiles(aperture, aberration, relative_families(aperture, *objective, families))->size());
    return Plan{{.products = 2 * rows * square(size)}, 0, 2 * square(size)} +
           Plan::for_table({8 * samples * size, 6 * samples * square(size)}, 2 * square(size),
                           (6 * sample_batch + 2 * size) * size);
  }
  const double radius = aperture.enclosing_radius(), edges = 6 * as_double(aperture.area().openings.size());
  Plan plan;
  double size = 0;
  bool by_samples = false;
  for (const ModeFamily& family : families) {
    size += as_double(family.size());
    by_samples = by_samples || family.opening >= 0;
    for (const ModeFamily& other : families.first(&family - families.data())) {
      if (by_samples) break;
      const Carrier difference = family.carrier - other.carrier;
      const double degree = family.order + other.order + 2 +
                            difference.without_tilt().degree(aberration, {0, 0, radius}, sample_accuracy),
                   nodes = 2 * square(degree);
      plan.work = plan.work + Work{nodes * (8 * edges + 4 * degree * degree),
                                   4 * nodes * as_double(family.size() * other.size())};
      // Families that are nearer than their orders reach are nearly dependent.
      by_samples = difference.is_plane_wave() &&
                   two_pi * radius * difference.offset() < 1 + (family.order + other.order) / 4.0;
    }
  }
  if (!by_samples) {
    const int order = std::ranges::max(families, {}, &ModeFamily::order).order;
    plan += plan_pupil_map(aperture, order, rows);
  }
  const double later = size - (by_samples ? 0 : as_double(families[0].size()));
  plan += {{.products = 4 * later * size * (later + rows / 4)}, 6 * later * size, 2 * later * size};
  if (!by_samples) return plan;
  const auto [rule, nodes] = plan_rule(aperture, product_integrand(aperture, aberration, families), 3);
  return plan + rule + Plan{{20 * nodes * size, 6 * nodes * square(size)}, 6 * sample_batch * size};
}

// Each family is first made orthonormal by its own map. The pivots then measure only how near the families
// are to each other.
bool FieldBasis::join_by_overlaps(const Aperture& aperture, const Wavefront& aberration,
                                  std::span<const ModeFamily> families, double allowed_rounding) {
  if (allowed_rounding < overlap_roundings * epsilon) return false;
  const bool real = has_real_overlaps(aperture, families);
  std::vector<std::shared_ptr<const PupilMap>> maps;
  for (const ModeFamily& family : families) maps.push_back(pupil_map(aperture, family.order));
  const Index later = size_ - first_size_;
  ComplexMatrix factor = ComplexMatrix::Zero(later, size_);
  factor.rightCols(later).setIdentity();
  for (Index i = 1, row = 0; i < std::ssize(families); row += families[i++].size()) {
    for (Index j = 0, column = 0; j < i; column += families[j++].size()) {
      ComplexMatrix overlaps = overlaps_between(aperture, aberration, families[i], families[j]);
      if (real) overlaps.imag().setZero();
      maps[j]->apply_inverse_adjoint(overlaps);
      overlaps.adjointInPlace();
      maps[i]->apply_inverse_adjoint(overlaps);
      // One mode that lies within another family settles it, before the other pairs are computed.
      if (overlap_roundings * epsilon > allowed_rounding * (1 - overlaps.colwise().squaredNorm().maxCoeff()))
        return false;
      factor.block(row, column, overlaps.cols(), overlaps.rows()) = overlaps.adjoint();
    }
  }
  const std::optional<ComplexMatrix> rest =
      complex_cholesky(factor.rightCols(later) -
                       complex_outer_product(factor.leftCols(first_size_), factor.leftCols(first_size_)));
  const double rounding =
      rest ? overlap_roundings * epsilon / rest->diagonal().cwiseAbs2().minCoeff() : infinity;
  if (!(rounding <= allowed_rounding)) return false;
  factor.rightCols(later) = *rest;
  for (Index i = 1, row = 0; i < std::ssize(families); row += families[i++].size()) {
    ComplexMatrix map = ComplexMatrix::Identity(families[i].size(), families[i].size());
    maps[i]->apply(map);
    factor.middleRows(row, map.rows()) = complex_product(map, factor.middleRows(row, map.rows()));
  }
  first_map_ = maps[0];
  joined_ = std::move(factor);
  rounding_ = rounding;
  return true;
}

void FieldBasis::join_by_samples(const Aperture& aperture, const Wavefront& aberration,
                                 std::span<const ModeFamily> families) {
  const Integrand integrand = product_integrand(aperture, aberration, families);
  check_rule_size(aperture, integrand);
  const std::shared_ptr<const PupilRule> rule = aperture.rule(integrand);
  const bool real = has_real_overlaps(aperture, families);
  Matrix real_triangle = Matrix::Zero(real ? size_ : 0, real ? size_ : 0);
  if (!real) joined_.setZero(size_, size_);
  for (Index first = 0; first < rule->u.size(); first += sample_batch) {
    ComplexMatrix samples = sampled_members(*rule, first, std::min(sample_batch, rule->u.size() - first),
                                            aberration, families, size_);
    if (real) {
      append_rows_to_qr(real_triangle, as_real(samples));
    } else {
      append_complex_rows_to_qr(joined_, std::move(samples));
    }
  }
  if (real) joined_ = real_triangle;
  joined_.transposeInPlace();
  for (Index j = 0; j < size_; ++j) joined_.col(j) *= joined_(j, j).real() < 0 ? -1 : 1;
}

void FieldBasis::join_profiles(const Aperture& aperture, const Wavefront& aberration,
                               std::span<const ModeFamily> families) {
  const std::vector<ModeFamily> relative = relative_families(aperture, *aberration.objective(), families);
  std::vector<double> numbers = aberration.numbers();
  for (const ModeFamily& family : relative) {
    const auto [x, y, depth, strength] = family.carrier;
    numbers.insert(numbers.end(), {x, y, depth, strength, 1.0 * family.order, as_double(family.profiles)});
  }
  joined_ = aperture
                .table<ComplexMatrix>("profiles' triangle", std::move(numbers),
                                      [&] { return profile_triangle(aperture, aberration, relative, size_); })
                ->transpose();
}

ComplexMatrix FieldBasis::amplitudes(ComplexMatrix coefficients, Index first) const {
  const Index mapped = size_ - joined_.rows(), end = first + coefficients.cols();
  if (first >= mapped) {
    coefficients = complex_product(coefficients, joined_.block(first - mapped, 0, coefficients.cols(), end));
  } else {
    first_map_->apply(coefficients);
  }
  coefficients.conservativeResizeLike(ComplexMatrix::Zero(coefficients.rows(), size_));
  return coefficients;
}

Vector FieldBasis::first_mode_errors() const {
  return mode_errors(first_map_ ? first_map_->diagonal(first_size_)
                                : Vector(joined_.diagonal().head(first_size_).real()));
}

}  // namespace subray
