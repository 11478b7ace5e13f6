#include "detect/sorters/projection.hpp"

#include "pupil/modes/amplitudes.hpp"
#include "pupil/modes/noll.hpp"

namespace subray {
namespace {

// What rounding leaves of an exact 1 - 1, in a sum over some hundreds of terms.
constexpr double complement_noise = 1e-13;

// B with BᴴB = 1 - CᴴC.
ComplexMatrix complement_of(const ComplexMatrix& c) {
  return complement_of_overlaps(complex_inner_product(c, c));
}

// The least share of the light that is known as a difference from 1. It keeps nine digits.
constexpr double least_difference = 1e-7;

}  // namespace

ComplexMatrix complement_of_overlaps(const ComplexMatrix& overlaps) {
  const auto [values, vectors] =
      hermitian_eigensystem(ComplexMatrix::Identity(overlaps.rows(), overlaps.cols()) - overlaps);
  const Vector roots = (values.array() > complement_noise).select(values.cwiseSqrt(), 0);
  return roots.asDiagonal() * vectors.adjoint();
}

ProjectionSums::ProjectionSums(Index parameters, Index modes, const ComplexMatrix& mixing, bool with_rest,
                               Index polarisations)
    : detectors_(mixing.size() > 0 ? mixing.rows() : modes),
      with_rest_(with_rest),
      to_detectors_(mixing.transpose()),
      to_loss_(mixing.size() > 0 ? ComplexMatrix(complement_of(mixing).transpose()) : ComplexMatrix()),
      sums_(parameters, detectors_ + 1),
      coherence_(ComplexMatrix::Zero(polarisations * detectors_, polarisations * detectors_)) {}

void ProjectionSums::add_cluster(const StateFactor& factor, const ModeProjection& projection) {
  const ComplexMatrix conjugate = projection.coefficients.conjugate();
  const SourceQuadrature& nodes = factor.emitters().nodes;
  const Vector before = detected();
  Vector mode_light = Vector::Zero(conjugate.rows());
  Vector levels = factor.for_each_batch([&](StateFactor::Batch batch) {
    if (projection.on_members) {
      const ModalField& field = batch.coefficients;
      add_sorted({field.nodes, complex_product(field.table, conjugate.middleRows(batch.first_member,
                                                                                 field.table.cols()))});
    } else {
      add_amplitudes(factor.amplitudes(std::move(batch)), conjugate, mode_light);
    }
  });
  add_dark_levels(factor, projection, std::move(levels), mode_light);
  if (!projection.on_members || !with_rest_) return;
  Vector all(before.size());
  all[0] = nodes.weight.sum();
  for (Index mu = 1; mu < all.size(); ++mu)
    all[mu] = (nodes.weight * nodes.derivatives[mu - 1].log_derivative).sum();
  sums_.add_to_last(all - (detected() - before));
  light_by_difference_ += all[0];
}

ProjectedLight ProjectionSums::finish() {
  if (light_by_difference_ > 0 && sums_.light()(0, detectors_) < least_difference * light_by_difference_)
    throw PointError(
        "these modes take so nearly all the light that the rest is lost in rounding; give a Gaussian pupil "
        "by psf_sigma");
  return {sums_.finish(), std::move(coherence_)};
}

Vector ProjectionSums::detected() const { return sums_.light().leftCols(detectors_).rowwise().sum(); }

void ProjectionSums::add_amplitudes(ModalField field, const ComplexMatrix& conjugate, Vector& mode_light) {
  const Index rows = conjugate.rows();
  field.table.conservativeResizeLike(
      ComplexMatrix::Zero(field.table.rows(), std::max(field.table.cols(), rows)));
  mode_light += field.part(0).leftCols(rows).colwise().squaredNorm().transpose();
  ModalField sorted{field.nodes, complex_product(field.table.leftCols(rows), conjugate)};
  if (with_rest_) {
    // The residual is small where 1 - ΣP would be rounding.
    field.table.leftCols(rows) -= complex_outer_product(sorted.table, conjugate);
    add_rest(sorted, field);
  }
  add_sorted(std::move(sorted));
}

void ProjectionSums::add_sorted(ModalField sorted) {
  if (to_detectors_.size() > 0) sorted.table = complex_product(sorted.table, to_detectors_);
  sums_.add(sorted);
  if (coherence_.size() == 0) return;
  const Index polarisations = coherence_.rows() / detectors_, count = sorted.nodes / polarisations;
  ComplexMatrix fields(count, coherence_.rows());
  for (Index p = 0; p < polarisations; ++p)
    fields.middleCols(p * detectors_, detectors_) =
        sorted.table(Eigen::seqN(p, count, polarisations), Eigen::all);
  coherence_ += complex_inner_product(fields, fields).conjugate();
}

// A sum of bright amplitudes leaves its own rounding, unless only one of the modes holds any piston.
void ProjectionSums::add_dark_levels(const StateFactor& factor, const ModeProjection& projection,
                                     Vector levels, const Vector& mode_light) {
  const ComplexMatrix& coefficients = projection.coefficients;
  const double of_sums = square(16 * epsilon),
               bright = std::max(factor.dark_level(), of_sums * factor.emitters().nodes.weight.sum());
  Vector own = Vector::Constant(detectors_ + 1, bright);
  if (!projection.on_members && to_detectors_.size() == 0) {
    levels.conservativeResizeLike(Vector::Zero(coefficients.rows()));
    own.head(detectors_) = coefficients.cwiseAbs2().transpose() * levels.cwiseMax(of_sums * mode_light);
    if ((coefficients.row(0).array() != Complex(0)).count() <= 1) own[detectors_] = factor.dark_level();
  }
  sums_.add_dark_levels(own);
}

void ProjectionSums::add_parts(ModalField sorted, const ModalField& rest, const Vector& dark_levels,
                               double rest_level) {
  Vector levels(detectors_ + 1);
  if (to_detectors_.size() > 0) {
    const Vector mixed =
        dark_levels + square(16 * epsilon) * sorted.part(0).colwise().squaredNorm().transpose();
    levels << to_detectors_.cwiseAbs2().transpose() * mixed, rest_level + mixed.sum();
  } else {
    levels << dark_levels, rest_level;
  }
  sums_.add_dark_levels(levels);
  if (with_rest_) add_rest(sorted, rest);
  add_sorted(std::move(sorted));
}

void ProjectionSums::add_rest(const ModalField& sorted, const ModalField& residual) {
  sums_.add_to_one(residual, detectors_);
  if (to_loss_.size() > 0)
    sums_.add_to_one({sorted.nodes, complex_product(sorted.table, to_loss_)}, detectors_);
}

ComplexMatrix with_complement(const ComplexMatrix& coefficients) {
  ComplexMatrix whole(coefficients.rows() + coefficients.cols(), coefficients.cols());
  whole << coefficients, complement_of(coefficients);
  // A mode that is one of the pupil's own then leaves no residual at all.
  return whole.colwise().normalized();
}

ProjectedLight projected_light(State& state, const SortedModes& modes, const ComplexMatrix& mixing,
                               bool with_rest) {
  std::optional<ProjectionSums> sums;
  for (const StateFactor& factor : StateFactor::by_cluster(state.aperture, state.emitters(), modes.demand)) {
    const std::shared_ptr<const ModeProjection> projection = modes.projection(factor);
    if (!sums)
      sums.emplace(factor.emitters().parameters(), projection->coefficients.cols(), mixing, with_rest,
                   state.thermal.occupation > 0 ? 1 : 0);
    sums->add_cluster(factor, *projection);
  }
  return sums.value().finish();
}

Matrix squared_zernike_coherence(State& state, double light) {
  const Index count = state.modes(ModeCoverage::every_mode).outcomes();
  const ModalField field =
      StateFactor(state.aperture, state.emitters(), state.basis_demand(radial_order(count - 1)))
          .all_amplitudes();
  const Index known = std::min(count, field.table.cols());
  const auto amplitudes = field.table.topLeftCorner(field.nodes, known);
  ComplexMatrix coherence = state.thermal.sky * ComplexMatrix::Identity(count, count);
  coherence.topLeftCorner(known, known) += light * complex_inner_product(amplitudes, amplitudes);
  return coherence.cwiseAbs2();
}

Plan plan_projection(State& state, const SortedModes& modes, Index count) {
  Plan plan = plan_sampling(state.source, as_double(state.quadrature().size()));
  for (const StateFactor& factor : StateFactor::by_cluster(state.aperture, state.emitters(), modes.demand)) {
    const double size = as_double(factor.layout().size() * count);
    plan += factor.plan(!modes.on_members) +
            Plan{{.products = 8 * size * table_rows(state.source) * as_double(factor.emitters().size())},
                 8 * size};
  }
  return plan;
}

Plan plan_zernike_coherence(State& state) {
  if (state.thermal.occupation == 0) return {};
  const StateFactor factor(state.aperture, state.emitters(), state.basis_demand(BasisDemand::every_order));
  const double modes = as_double(factor.layout().size()), nodes = as_double(factor.emitters().size());
  return factor.plan() +
         Plan{{8 * square(modes), square(modes) * (4 * nodes + modes)},
              2 * table_rows(state.source) * nodes * modes + 7 * square(modes * state.channels())};
}

}  // namespace subray
