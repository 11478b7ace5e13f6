#include "state/random/piston_basis.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/cancel.hpp"
#include "base/errors.hpp"
#include "linalg/checked_factorisation.hpp"
#include "state/expansion.hpp"
#include "state/random/limits.hpp"
#include "state/random/opening_classes.hpp"

namespace subray {
namespace {

// The QFI of this many real ones takes about a minute and a gigabyte. A complex one counts twice.
constexpr Index max_piston_modes = 3200;

struct RowSpace {
  ComplexMatrix vectors;  // orthonormal columns
  Array missing;          // the square of what they leave of each row
};

// Gram-Schmidt with pivoting, until the squares that are left sum to under 1, each times its row's weight.
// What is only a row's `rounding` is left too. With `real`, the rows are known to have real overlaps, and so
// have the vectors.
RowSpace row_space(const ComplexMatrix& rows, const Array& weights, double rounding, bool real) {
  const auto overlaps = [&](ComplexView one, ComplexView other) {
    ComplexMatrix found = complex_inner_product(one, other);
    if (real) found.imag().setZero();
    return found;
  };
  ComplexMatrix rest = rows.transpose();
  const Array noise = square(rounding) * rest.colwise().squaredNorm().transpose();
  RowSpace space{ComplexMatrix(rest.rows(), 0), {}};
  ComplexMatrix& vectors = space.vectors;
  for (Index pivot = 0;;) {
    stop_if_cancelled();
    space.missing = rest.colwise().squaredNorm().transpose();
    const Array counted = (space.missing > noise).select(weights * space.missing, 0);
    if (vectors.cols() == rest.rows() || (counted.sum() < 1 && vectors.cols() > 0)) return space;
    counted.maxCoeff(&pivot);
    // What is left of the row may be mostly the rounding of the earlier steps.
    if (vectors.cols() > 0) rest.col(pivot) -= complex_product(vectors, overlaps(vectors, rest.col(pivot)));
    if (rest.col(pivot).squaredNorm() < space.missing[pivot] / 2) continue;
    const ComplexMatrix next = rest.col(pivot).normalized();
    rest.noalias() -= next.col(0) * overlaps(next, rest).row(0);
    vectors.conservativeResize(Eigen::NoChange, vectors.cols() + 1);
    vectors.rightCols(1) = next;
  }
}

ModalField in_space(const ModalField& field, const RowSpace& space, bool real) {
  ModalField amplitudes{field.nodes, complex_product(field.table, space.vectors.conjugate())};
  if (real) amplitudes.table.imag().setZero();
  return amplitudes;
}

// The weights of row_space for a field and its derivatives, of which each part may lose its share.
Array row_weights(const ModalField& field, const PistonBasis::Demand& demand) {
  Array weights(field.table.rows());
  for (Index part = 0; part <= field.parameters(); ++part) {
    const double allowed =
        field.part(part).squaredNorm() * (part == 0 ? demand.least_light : demand.least_change);
    weights.segment(part * field.nodes, field.nodes) = allowed > 1e-290 ? 1 / allowed : 0;
  }
  return weights;
}

// The same ρ and ∂ρ, on no more nodes than there are modes.
ModalField on_fewest_nodes(ModalField field, bool real) {
  if (field.nodes <= field.table.cols()) return field;
  const ComplexMatrix left =
      real ? ComplexMatrix(checked_factorisation(field.part(0).real(), svd_drivers()).left)
           : complex_svd(field.part(0)).left;
  ModalField fewer{left.cols(), ComplexMatrix((1 + field.parameters()) * left.cols(), field.table.cols())};
  for (Index part = 0; part <= field.parameters(); ++part)
    fewer.part(part) = complex_inner_product(left, field.part(part));
  return fewer;
}

ModalField some_nodes(const ModalField& field, Index first, Index count) {
  ModalField some{count, ComplexMatrix((1 + field.parameters()) * count, field.table.cols())};
  for (Index part = 0; part <= field.parameters(); ++part)
    some.part(part) = field.part(part).middleRows(first, count);
  return some;
}

// The emitters' fields, sampled without the phase that they share, which is only a unitary change.
class OpeningSampler {
 public:
  OpeningSampler(const Aperture& aperture, const Emitters& emitters)
      : aperture_(aperture), emitters_(emitters) {
    // The brightest keeps the most digits.
    Index brightest = 0;
    emitters.nodes.weight.maxCoeff(&brightest);
    centre_ = emitters.carrier(brightest);
    for (Index k = 0; k < emitters.size(); ++k) {
      const Carrier own = emitters.carrier(k) - centre_;
      spread_ = {std::max(spread_.x, own.offset()), 0, std::max(spread_.depth, std::abs(own.depth)),
                 std::max(spread_.strength, std::abs(own.strength))};
    }
  }

  bool is_stationary() const {
    return spread_.is_plane_wave() && emitters_.derivative_order() == 0 && !emitters_.has_screens();
  }

  // For the product of two fields, and for the moments that tell the openings' shapes.
  Integrand integrand() const {
    const double edge = aperture_.edge();
    const int degree =
        spread_.without_tilt().degree(emitters_.aberration, {0, 0, edge}, 1e-8, emitters_.screen_terms(edge));
    return {6 + 2 * (degree + std::max(1, emitters_.derivative_order())), 2 * two_pi * spread_.x};
  }

  double rounding() const { return epsilon * (8 + two_pi * aperture_.edge() * spread_.x); }

  // Times the roots of the weights. A stationary field is sampled about the opening's centre.
  ModalField on_nodes(const PupilRule& rule, const OpeningClass& shape) const {
    const Array u = rule.u.segment(shape.first_node, shape.nodes) - (is_stationary() ? shape.x[0] : 0),
                v = rule.v.segment(shape.first_node, shape.nodes) - (is_stationary() ? shape.y[0] : 0);
    ModalField field = sampled_changes(emitters_, centre_, u, v, [&](const Screens& screens) {
      return std::make_shared<const Matrix>(screens.values(u, v));
    });
    field.table.real().colwise() += sampled_constants(emitters_);
    field.table *= rule.weights.segment(shape.first_node, shape.nodes).sqrt().matrix().asDiagonal();
    return field;
  }

  // (emitter, opening): the factor that its field has there, beside those samples.
  ModalField shifts(const OpeningClass& shape) const {
    const SourceQuadrature& nodes = emitters_.nodes;
    ModalField factors{nodes.size(),
                       ComplexMatrix((1 + emitters_.parameters()) * nodes.size(), shape.x.size())};
    for (Index s = 0; s < shape.x.size(); ++s) {
      const auto phases = [&](const Array& x, const Array& y) -> Array {
        return (is_stationary() ? -two_pi : 0) * (x * shape.x[s] + y * shape.y[s]);
      };
      const ComplexArray own = phase_factors(phases(nodes.x - centre_.x, nodes.y - centre_.y));
      factors.part(0).col(s) = own;
      for (Index mu = 0; mu < emitters_.parameters(); ++mu)
        factors.part(1 + mu).col(s) =
            Complex(0, 1) * own * phases(nodes.derivatives[mu].vx, nodes.derivatives[mu].vy);
    }
    return factors;
  }

 private:
  const Aperture& aperture_;
  const Emitters& emitters_;
  Carrier centre_, spread_;
};

// The combinations of openings that the coherent light reaches. A derivative needs those of the factors
// themselves too, where the field on the first opening changes.
RowSpace reached_combinations(const ModalField& shifts, const ModalField& local,
                              const PistonBasis::Demand& demand, double rounding, bool real) {
  const Array light = local.part(0).rowwise().squaredNorm();
  const double openings = as_double(shifts.table.cols());
  Array weights = Array::Zero(shifts.table.rows());
  weights.head(local.nodes) = light / (openings * light.sum() * demand.least_light);
  for (Index part = 1; part <= local.parameters(); ++part) {
    const Array change = local.part(part).rowwise().squaredNorm();
    const double allowed =
        demand.least_change *
        (openings * change + light * shifts.part(part).rowwise().squaredNorm().array()).sum();
    if (!(allowed > 1e-290)) continue;
    weights.head(local.nodes) += change / allowed;
    weights.segment(part * local.nodes, local.nodes) = light / allowed;
  }
  return row_space(shifts.table, weights, rounding, real);
}

}  // namespace

PistonBasis::PistonBasis(const Aperture& aperture, const Emitters& emitters, const Demand& demand) {
  const OpeningSampler sampler(aperture, emitters);
  const double rows = as_double((1 + emitters.parameters()) * emitters.size());
  plan_ = plan_rule(aperture, sampler.integrand(), 0).first;
  check_random_cost(plan_);
  const std::shared_ptr<const PupilRule> rule = aperture.rule(sampler.integrand());
  const std::vector<OpeningClass> classes = opening_classes(*rule, sampler.is_stationary());
  is_real_ = sampler.is_stationary() && std::ranges::all_of(classes, &OpeningClass::has_inversion);
  const Index limit = is_real_ ? max_piston_modes : max_piston_modes / 2;
  for (const OpeningClass& shape : classes) {
    const double samples = rows * as_double(shape.nodes + shape.x.size());
    check_random_cost(plan_ += {{20 * samples}, 6 * samples});
    const ModalField field = sampler.on_nodes(*rule, shape);
    const RowSpace own = row_space(field.table, row_weights(field, demand), sampler.rounding(), is_real_);
    ModalField local = in_space(field, own, is_real_);
    const ModalField shifts = sampler.shifts(shape);
    const RowSpace reached = reached_combinations(shifts, local, demand, sampler.rounding(), is_real_);
    const double lost =
        (local.part(0).rowwise().squaredNorm().array() * reached.missing.head(local.nodes)).sum();

    const double columns = as_double(own.vectors.cols() + reached.vectors.cols());
    plan_ += {{3 * samples * columns}, 0, 2 * rows * columns};
    shapes_.push_back({std::move(local), in_space(shifts, reached, is_real_), shape.x.size(),
                       own.missing.head(field.nodes).sum(), lost});
    if (modes() <= limit) continue;
    throw PointError(fmt::format(
        "with segment_piston this light needs more than the limit of {} modes on the openings; use a smaller "
        "source or raise tolerance{}",
        limit,
        sampler.is_stationary() ? ""
                                : ", or leave out the Zernike noise, depths and estimated phases, which make "
                                  "every opening differ"));
  }
  plan_ += {.held = 2 * as_double((1 + emitters.parameters()) * nodes() * modes())};
}

Index PistonBasis::modes() const {
  Index count = 0;
  for (const ShapeBasis& shape : shapes_) count += shape.local.table.cols() * shape.combined.table.cols();
  return count;
}

Index PistonBasis::nodes() const {
  Index count = shapes_[0].local.nodes;
  for (const ShapeBasis& shape : shapes_)
    count += std::min(shape.local.nodes, shape.local.table.cols()) * shape.combined.table.cols();
  return count;
}

std::vector<PistonBasis::Block> PistonBasis::blocks(Index first, Index count, double piston) const {
  const double coherent = std::exp(-square(piston) / 2), incoherent = std::sqrt(-std::expm1(-square(piston)));
  const Index parts = 1 + shapes_[0].local.parameters();
  Index rows = count;
  for (const ShapeBasis& shape : shapes_)
    rows += std::min(count, shape.local.table.cols()) * shape.combined.table.cols();
  Block joint{{rows, ComplexMatrix::Zero(parts * rows, modes())}, 1, 0};
  std::vector<Block> all(1);
  Index row = count, column = 0;
  for (const ShapeBasis& shape : shapes_) {
    const ModalField local = some_nodes(shape.local, first, count),
                     combined = some_nodes(shape.combined, first, count);
    ModalField alone = on_fewest_nodes(local, is_real_);
    alone.table *= incoherent;
    const Index width = local.table.cols(), reached = combined.table.cols();
    for (Index q = 0; q < reached; ++q, row += alone.nodes, column += width) {
      for (Index part = 0; part < parts; ++part) {
        auto target = joint.field.part(part).middleCols(column, width);
        target.topRows(count) = (coherent * combined.part(0).col(q)).asDiagonal() * local.part(part);
        if (part > 0)
          target.topRows(count) += (coherent * combined.part(part).col(q)).asDiagonal() * local.part(0);
        target.middleRows(row, alone.nodes) = alone.part(part);
      }
    }
    joint.missing_light += as_double(shape.openings) * shape.missing_light + shape.missing_coherent_light;
    if (reached < shape.openings)
      all.push_back(
          {std::move(alone), as_double(shape.openings - reached), square(incoherent) * shape.missing_light});
  }
  all[0] = std::move(joint);
  return all;
}

}  // namespace subray
