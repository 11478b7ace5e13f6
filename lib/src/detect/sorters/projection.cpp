#include "detect/sorters/projection.hpp"

#include "pupil/modes/amplitudes.hpp"
#include "pupil/modes/noll.hpp"

namespace subray {
namespace {

// What rounding leaves of an exact 1 - 1, in a sum over some hundreds of terms.
constexpr double complement_noise = 1e-13;

// B with BᴴB = 1 - CᴴC.
ComplexMatrix complement_of(const ComplexMatrix& c) {
  const auto [values, vectors] =
      hermitian_eigensystem(ComplexMatrix::Identity(c.cols(), c.cols()) - complex_inner_product(c, c));
  const Vector roots = (values.array() > complement_noise).select(values.cwiseSqrt(), 0);
  return roots.asDiagonal() * vectors.adjoint();
}

}  // namespace

ComplexMatrix with_complement(const ComplexMatrix& coefficients) {
  ComplexMatrix whole(coefficients.rows() + coefficients.cols(), coefficients.cols());
  whole << coefficients, complement_of(coefficients);
  // A mode that is one of the pupil's own then leaves no residual at all.
  return whole.colwise().normalized();
}

ProjectedLight projected_light(IncidentLight& incident, const ProjectionMaker& modes,
                               const ComplexMatrix& mixing, bool with_rest) {
  const SourceQuadrature& nodes = incident.quadrature();
  const FieldExpansion expansion(incident.aperture, incident.wavefront(), nodes, incident.accuracy, false,
                                 incident.graded_order);
  const std::shared_ptr<const ModeProjection> projection = modes(expansion.max_order());
  const ComplexMatrix& coefficients = projection->coefficients;
  const ComplexMatrix conjugate = coefficients.conjugate(), to_detectors = mixing.transpose();
  const ComplexMatrix to_loss = mixing.size() > 0 ? complement_of(mixing).transpose() : ComplexMatrix();
  const Index parameters = std::ssize(nodes.derivatives),
              detectors = mixing.size() > 0 ? mixing.rows() : coefficients.cols();
  OutcomeSums sums(parameters, detectors + 1);
  Vector clear_light = Vector::Zero(mode_count(expansion.max_order()));
  ComplexMatrix coherence = ComplexMatrix::Zero(detectors, detectors);
  for (Index first = 0; first < nodes.size(); first += batch_length) {
    ModalField field = expansion.clear(first);
    clear_light += field.part(0).colwise().squaredNorm().transpose();
    if (!projection->on_clear) field = expansion.modal(std::move(field));
    field.table.conservativeResizeLike(
        ComplexMatrix::Zero(field.table.rows(), std::max(field.table.cols(), conjugate.rows())));
    ModalField sorted{field.nodes, complex_product(field.table.leftCols(conjugate.rows()), conjugate)};
    if (!projection->on_clear && with_rest) {
      // The residual is small where 1 - ΣP would be rounding.
      field.table.leftCols(conjugate.rows()) -= complex_outer_product(sorted.table, conjugate);
      sums.add(field, detectors);
      if (mixing.size() > 0) sums.add({field.nodes, complex_product(sorted.table, to_loss)}, detectors);
    }
    if (mixing.size() > 0) sorted.table = complex_product(sorted.table, to_detectors);
    sums.add(sorted);
    if (incident.thermal.occupation > 0)
      coherence += complex_inner_product(sorted.part(0), sorted.part(0)).conjugate();
  }
  // Sums of bright amplitudes leave their own rounding.
  const bool pure = mixing.size() == 0 && !projection->on_clear &&
                    ((coefficients.row(0).array() != Complex(0)).count() <= 1);
  Vector levels = Vector::Constant(
      detectors + 1, pure ? expansion.dark_level() : std::max(expansion.dark_level(), square(16 * epsilon)));
  if (pure) {
    const Index known = std::min(clear_light.size(), coefficients.rows());
    levels.head(detectors) =
        coefficients.topRows(known).cwiseAbs2().transpose() * expansion.dark_levels(clear_light).head(known);
  }
  Probabilities light = sums.finish(levels);
  if (projection->on_clear && with_rest) {
    auto rest = light.table.col(detectors);
    rest.setZero();
    rest.head(1 + parameters) = Vector::Unit(1 + parameters, 0) -
                                light.table.topLeftCorner(1 + parameters, detectors).rowwise().sum();
    if (rest[0] < 1e-7) {
      throw PointError(
          "these modes take so nearly all the light that the rest is lost in rounding; give a Gaussian pupil "
          "by psf_sigma");
    }
  }
  return {std::move(light), std::move(coherence)};
}

Matrix squared_zernike_coherence(IncidentLight& incident, double light) {
  const ModalField field =
      FieldExpansion(incident.aperture, incident.wavefront(), incident.quadrature(), incident.accuracy)
          .whole();
  const Index count = incident.modes().outcomes(), known = std::min(count, field.table.cols());
  const auto amplitudes = field.table.topLeftCorner(field.nodes, known);
  ComplexMatrix coherence = incident.thermal.sky * ComplexMatrix::Identity(count, count);
  coherence.topLeftCorner(known, known) += light * complex_inner_product(amplitudes, amplitudes);
  return coherence.cwiseAbs2();
}

void add_projection_cost(const Observation& observation, Cost& cost) {
  const MatrixSizes sizes(observation);
  add_sampling_cost(sizes, false, cost);
  add_field_cost(observation, rough_field_order(observation, sizes.radius + observation.placement.offset()),
                 sizes.nodes * sizes.blocks, false, cost);
}

}  // namespace subray
