#include "information/exponents/state_comparison.hpp"

#include <algorithm>

#include "pupil/modes/basis.hpp"
#include "pupil/modes/noll.hpp"
#include "state/real_form.hpp"

namespace subray {
namespace {

// Jacobi's method takes seconds at this order.
constexpr Index max_graded_columns = 500;

// One colour of one hypothesis, in the frame in which they are compared.
struct Emitter {
  const IncidentLight* light;
  double weight;
  Placement placement;
  Wavefront wavefront;
  SourceQuadrature nodes = {};
  double spread = 0, own_radius = 0;  // about its centroid
  Placement centroid = {};

  void sample(double accuracy, int extra_degree, bool keep_mirror) {
    nodes = light->source.quadrature(accuracy, extra_degree);
    nodes.unfold(keep_mirror && placement.angle == 0 && placement.y0 == 0 ? mirror_x : both_mirrors);
    nodes.turn(std::cos(placement.angle), std::sin(placement.angle));
    nodes.x += placement.x0;
    nodes.y += placement.y0;
  }

  void locate() {
    sample(1e-6, 0, false);
    // A centroid that is only rounding would spoil exact zeros.
    const auto mean = [&](const Array& values) {
      const double sum = (nodes.weight * (values - values[0])).sum() + values[0];
      return std::abs(sum) < 1e-12 * values.abs().maxCoeff() ? 0 : sum;
    };
    centroid = {placement.angle, mean(nodes.x), mean(nodes.y)};
    const Array squares = (nodes.x - centroid.x0).square() + (nodes.y - centroid.y0).square();
    spread = (nodes.weight * squares).sum();
    own_radius = std::sqrt(squares.maxCoeff());
  }

  // The order that holds all but `accuracy` of its light. A faint part of a scene needs fewer of its own
  // digits.
  int lit_order(double pupil, double accuracy) {
    if (!light->source.shape.traits().scene)
      return max_order_for(pupil * (centroid.offset() + own_radius), accuracy);
    sample(1e-6, 0, false);
    const Array radii = (nodes.x.square() + nodes.y.square()).sqrt();
    int order = 2;
    for (Index k = 0; k < nodes.size(); ++k)
      order = std::max(
          order, max_order_for(pupil * radii[k],
                               std::min(1e-3, accuracy / (radii >= radii[k]).select(nodes.weight, 0).sum())));
    return order;
  }

  bool has_area() const {
    return light->source.scaling.size > 0 && light->source.shape.has_area(light->source.point);
  }
};

using Emitters = std::vector<Emitter>;

Emitters emitters_of(std::span<const ColouredLight* const> colours) {
  Emitters emitters;
  for (const ColouredLight* each : colours) {
    if (each->colour.light == 0) continue;
    emitters.push_back(
        {&each->incident, each->colour.weight(), each->incident.placement, each->incident.wavefront()});
    emitters.back().locate();
  }
  return emitters;
}

// For one colour, a shift, a phase and in a round pupil a turn are unitary changes of both states.
void centre_on_compact(Emitter& one, Emitter& other) {
  const Emitter& compact = one.spread < other.spread ? one : other;
  const Placement origin = compact.centroid;
  const double turn = one.light->aperture.as_round() != nullptr ? origin.angle : 0,
               depth = compact.light->source.point[z0_key];
  for (Emitter* each : {&one, &other}) {
    for (Placement* place : {&each->placement, &each->centroid}) {
      const double x = place->x0 - origin.x0, y = place->y0 - origin.y0;
      *place = {place->angle - turn, std::cos(turn) * x + std::sin(turn) * y,
                std::cos(turn) * y - std::sin(turn) * x};
    }
    each->wavefront.flatten();
    each->wavefront.add_depth(each->light->source.point[z0_key] - depth);
  }
}

struct Eigenpairs {
  Vector values;
  Matrix vectors;
  double null_most = 0;  // what an eigenvalue that was not found can be
};

Eigenpairs eigenpairs(const ModalField& field, const std::vector<Index>& modes, RealForm form, bool graded,
                      bool has_area) {
  const Index repeats = form == RealForm::doubled ? 2 : 1, columns = repeats * std::ssize(modes);
  if (field.nodes == 0) return {Vector(), Matrix(columns, 0)};
  Matrix rows(repeats * field.nodes, columns);
  write_real_rows(field, modes, form, 0, field.nodes, rows);
  if (rows.isZero(0)) return {Vector(), Matrix(columns, 0)};
  GradedSvd factors;
  // A small source's columns fall so steeply that few rotations are needed.
  const bool steep = graded && rows.rightCols(1).norm() < 1e-30 * rows.norm();
  if (std::min(rows.rows(), columns) <= (steep ? 4 : 1) * max_graded_columns) {
    factors = graded_svd(rows);
  } else {
    StreamingSvd svd(rows.rows(), columns, 0);
    for (Index first = 0; first < rows.rows(); first += pending_limit) {
      const Index count = std::min(pending_limit, rows.rows() - first);
      svd.next_rows(count) = rows.middleRows(first, count);
    }
    Svd found = svd.finish();
    factors = {std::move(found.values), std::move(found.vectors)};
    graded = false;
  }
  const double noise = graded ? 0 : 32 * epsilon * rows.norm();
  std::vector<Index> kept;
  for (Index i = 0; i < factors.values.size(); ++i) {
    if (factors.values[i] > noise) kept.push_back(i);
  }
  const double most = !has_area                        ? 0
                      : factors.dropped > 0 || !graded ? std::max(noise, factors.dropped)
                                                       : factors.values.minCoeff();
  return {factors.values(kept).cwiseAbs2(), factors.vectors(Eigen::seqN(0, columns), kept), square(most)};
}

void add_pairs(BoundedComparison& comparison, const Eigenpairs& first, const Eigenpairs& second,
               double weight, double sky) {
  const Matrix overlaps = inner_product(first.vectors, second.vectors);
  const auto exact = [](double value) { return BoundedComparison::Amount{value, value}; };
  for (Index j = 0; j < overlaps.cols(); ++j) {
    for (Index i = 0; i < overlaps.rows(); ++i)
      comparison.add(weight * square(overlaps(i, j)), exact(first.values[i]), exact(second.values[j]), sky,
                     first.values[i] - second.values[j]);
  }
  // The residuals themselves, since 1 less the overlaps would be rounding.
  const Index modes = first.vectors.rows();
  const Matrix only_first = first.vectors - outer_product(second.vectors, overlaps),
               only_second = second.vectors - product(first.vectors, overlaps);
  for (Index i = 0; overlaps.cols() < modes && i < overlaps.rows(); ++i)
    comparison.add(weight * only_first.col(i).squaredNorm(), exact(first.values[i]), {0, second.null_most},
                   sky, first.values[i]);
  for (Index j = 0; overlaps.rows() < modes && j < overlaps.cols(); ++j)
    comparison.add(weight * only_second.col(j).squaredNorm(), {0, first.null_most}, exact(second.values[j]),
                   sky, -second.values[j]);
}

struct State {
  ModalField field;
  bool graded = true, has_area = false;
};

State state_of(const Emitters& emitters, double accuracy, int order) {
  State state;
  std::vector<ModalField> fields;
  for (const Emitter& each : emitters) {
    const Source& source = each.light->source;
    const FieldExpansion expansion(each.light->aperture, each.wavefront, each.nodes,
                                   std::sqrt(accuracy / source.shape.faintest_share(source.point)) / 100,
                                   false, order + 2);
    fields.push_back(expansion.whole());
    fields.back().table *= std::sqrt(each.weight);
    state.graded = state.graded && expansion.graded();
    state.has_area = state.has_area || each.has_area();
  }
  state.field = side_by_side(fields);
  return state;
}

}  // namespace

void compare_states(BoundedComparison& comparison, std::span<const ColouredLight* const> first,
                    std::span<const ColouredLight* const> second, double sky, bool thorough) {
  std::array sides{emitters_of(first), emitters_of(second)};
  if (first.size() == 1 && sides[0].size() == 1 && sides[1].size() == 1)
    centre_on_compact(sides[0][0], sides[1][0]);
  const Aperture& aperture = first[0]->incident.aperture;
  const double accuracy = first[0]->incident.accuracy, pupil = aperture.enclosing_radius();
  int order = 2;
  for (Emitters& side : sides) {
    for (Emitter& each : side) order = std::max(order, each.lit_order(pupil, accuracy));
  }
  bool mirrored = aperture.as_round() != nullptr, flat = true;
  for (Emitters& side : sides) {
    for (Emitter& each : side) {
      // A small source needs the full rank in every order that the other lights.
      const bool every_part = thorough && each.light->source.shape.traits().scene;
      const int lit = every_part ? 2 : std::min(order, max_order_for(pupil * each.own_radius, accuracy));
      each.sample(accuracy, 2 * (order - lit) + 2, true);
      flat = flat && each.wavefront.vanishes() && each.nodes.z.size() == 0;
      mirrored = mirrored && flat && each.nodes.mirrors == mirror_y;
    }
  }
  for (Emitters& side : sides) {
    for (Emitter& each : side) each.nodes.unfold(mirrored ? 0 : both_mirrors);
  }
  std::array states{state_of(sides[0], accuracy, order), state_of(sides[1], accuracy, order)};
  const Index count =
      flat ? mode_count(order) : std::max(states[0].field.table.cols(), states[1].field.table.cols());
  for (State& state : states)
    state.field.table.conservativeResizeLike(ComplexMatrix::Zero(state.field.nodes, count));

  std::array<std::vector<Index>, 2> blocks;
  const Basis basis = Basis::zernike(radial_order(count - 1));
  for (Index j = 0; j < count; ++j)
    blocks[mirrored && (basis.modes()[j].parity & mirror_y) != 0 ? 1 : 0].push_back(j);
  const RealForm form = flat && aperture.symmetry().inversion ? RealForm::one_part : RealForm::doubled;
  for (const std::vector<Index>& modes : blocks) {
    if (modes.empty()) continue;
    const auto pairs = [&](const State& state) {
      return eigenpairs(state.field, modes, form, state.graded, state.has_area);
    };
    add_pairs(comparison, pairs(states[0]), pairs(states[1]), form == RealForm::doubled ? 0.5 : 1, sky);
  }
}

}  // namespace subray
