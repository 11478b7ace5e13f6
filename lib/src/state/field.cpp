#include "state/field.hpp"

#include <fmt/format.h>

#include "base/cancel.hpp"
#include "base/simd.hpp"
#include "linalg/symmetric.hpp"
#include "math/bessel.hpp"
#include "pupil/modes/amplitudes.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/pupil_map.hpp"
#include "pupil/modes/zernike_transform.hpp"

namespace subray {
namespace {

constexpr Rate field_samples{"field_samples", 1e-07};
constexpr Rate field_products{"field_products", 2.2e-10},
    shared_products{"shared_field_products", 1.4e-10, true};

// Rounded up, so that points share the aperture's maps.
int shared_order(int order) {
  if (order > max_shaped_order) {
    throw PointError(
        fmt::format("behind this pupil or with this phase, the light spreads past Zernike order {}; use a "
                    "smaller source, "
                    "offset, depth or aberration",
                    max_shaped_order));
  }
  return (order + 1) / 2 * 2;
}

// The corners of the nodes' box, at their least and greatest depth.
SourceQuadrature extreme_nodes(const SourceQuadrature& nodes) {
  const auto ends = [](const Array& values) {
    return Array(Eigen::Array2d(values.minCoeff(), values.maxCoeff()));
  };
  const auto [x, y] = tensor_grid(ends(nodes.x), ends(nodes.y));
  SourceQuadrature corners{stacked(x, x), stacked(y, y), Array::Ones(8), 0,
                           std::vector(nodes.derivatives.size(), NodeDerivative::still(8))};
  if (nodes.z.size() > 0) {
    corners.z = stacked(Array::Constant(4, nodes.z.minCoeff()), Array::Constant(4, nodes.z.maxCoeff()));
    corners.add_depths();
  }
  return nodes.size() <= 8 ? nodes : corners;
}

}  // namespace

ModalField side_by_side(const std::vector<ModalField>& fields) {
  Index nodes = 0, rows = 0, modes = 0;
  for (const ModalField& field : fields) {
    nodes += field.nodes;
    rows += field.table.rows();
    modes = std::max(modes, field.table.cols());
  }
  ModalField all{nodes, ComplexMatrix::Zero(rows, modes)};
  Index first = 0;
  for (const ModalField& field : fields) {
    for (Index part = 0; part <= field.parameters(); ++part)
      all.part(part).block(first, 0, field.nodes, field.table.cols()) = field.part(part);
    first += field.nodes;
  }
  return all;
}

FieldExpansion::FieldExpansion(const Aperture& aperture, Wavefront wavefront, const SourceQuadrature& nodes,
                               double accuracy, bool less_one, int min_order)
    : nodes_(nodes),
      wavefront_(std::move(wavefront)),
      radius_(aperture.enclosing_radius()),
      less_one_(less_one),
      by_samples_(less_one || !wavefront_.vanishes() || nodes.z.size() > 0) {
  // A pupil that fills little of its circle can gather what the series leaves out.
  const double c = two_pi * radius_ * nodes.max_radius(),
               gain = std::sqrt(pi * square(radius_) / aperture.open_area());
  const double level = std::max(accuracy / gain, 1e-17);
  max_order_ =
      shared_order(std::max({4, min_order, bessel_order(c, level * std::clamp(square(c), 1e-60, 1.0))}));
  if (!wavefront_.vanishes() || nodes.z.size() > 0) find_order(std::max(level, 2e-15));
  rounding_ = 32 * epsilon * gain;
  dark_level_ = square(rounding_ * (wavefront_.is_flat() && nodes.z.size() == 0 ? std::min(1.0, c) : 1));
  if (const RoundPupil* round = aperture.as_round(); round == nullptr || !round->clear())
    map_ = pupil_map(aperture, max_order_);
}

// Raises the order until the last few hold nothing, at the nodes where the phase runs fastest.
void FieldExpansion::find_order(double accuracy) {
  const SourceQuadrature probes = extreme_nodes(nodes_);
  // A term of order n fills only every n-th order, and its derivative adds n more.
  const int tail = std::max(2, wavefront_.highest_order());
  for (max_order_ = shared_order(max_order_ + tail);;
       max_order_ = shared_order(std::max(max_order_ + 4, std::min(max_shaped_order, max_order_ * 6 / 5)))) {
    const ComplexMatrix table = from_samples(probes, 0).table;
    const Index last = table.cols() - mode_count(max_order_ - tail);
    // Each sample is right to a rounding of its phase.
    const double noise = 4 * epsilon * max_order_;
    if ((table.rightCols(last).rowwise().norm().array() <=
         std::max(100 * accuracy, noise) * table.rowwise().norm().array())
            .all())
      return;
  }
}

ModalField FieldExpansion::from_bessel(Index first) const {
  const Index count = std::min(batch_length, nodes_.size() - first),
              parameters = std::ssize(nodes_.derivatives);
  const auto scaled = [&](const Array& values) -> Array { return radius_ * values.segment(first, count); };
  SourceQuadrature batch{scaled(nodes_.x), scaled(nodes_.y), nodes_.weight.segment(first, count), 0, {}};
  for (const NodeDerivative& each : nodes_.derivatives)
    batch.derivatives.push_back({scaled(each.vx), scaled(each.vy), each.growth.segment(first, count)});
  const Basis basis = Basis::zernike(max_order_);
  const RoundPupil clear;
  const Amplitudes amplitudes(batch, 0, basis, clear);
  ModalField field{count, ComplexMatrix((1 + parameters) * count, mode_count(max_order_))};
  Vector column(field.table.rows());
  for (Index j = 0; j < field.table.cols(); ++j) {
    const Mode& mode = basis.modes()[j];
    amplitudes.value(mode, column.data());
    for (Index mu = 0; mu < parameters; ++mu) amplitudes.derivative(mode, mu, &column[(1 + mu) * count]);
    field.table.col(j) = quarter_turns(mode.order) * column;
  }
  return field;
}

// From f - 1, which keeps the digits of a small phase.
ModalField FieldExpansion::from_samples(const SourceQuadrature& nodes, Index first) const {
  const Index count = std::min(batch_length, nodes.size() - first),
              parameters = std::ssize(nodes.derivatives);
  const ZernikeTransform& transform = ZernikeTransform::of_order(max_order_);
  const Array u = radius_ * transform.u(), v = radius_ * transform.v();
  const Matrix common = wavefront_.phases(u, v);
  const Array root = nodes.weight.segment(first, count).sqrt();
  ModalField field{count, ComplexMatrix((1 + parameters) * count, u.size())};
  for (Index g = 0; g < u.size(); ++g) {
    const double curvature = -pi * wavefront_.frequency() * (square(u[g]) + square(v[g]));
    const auto phase = [&](const Array& x, const Array& y, const Array& z, Index k) {
      return -two_pi * (x[k] * u[g] + y[k] * v[g]) + (z.size() > 0 ? curvature * z[k] : 0);
    };
    for (Index i = 0, k = first; i < count; ++i, ++k) {
      const double half = (common(g, 0) + phase(nodes.x, nodes.y, nodes.z, k)) / 2, sine = std::sin(half);
      const Complex less_one = 2 * root[i] * sine * Complex(-sine, std::cos(half)),
                    turned(-less_one.imag(), root[i] + less_one.real());
      field.table(i, g) = less_one;
      for (Index mu = 0; mu < parameters; ++mu) {
        const NodeDerivative& change = nodes.derivatives[mu];
        field.table((1 + mu) * count + i, g) =
            change.growth[k] / 2 * less_one +
            (common(g, 1 + mu) + phase(change.vx, change.vy, change.vz, k)) * turned;
      }
    }
  }
  field.table = transform(field.table);
  if (less_one_) return field;
  field.part(0).col(0).real().array() += root;
  for (Index mu = 0; mu < parameters; ++mu)
    field.part(1 + mu).col(0).real().array() += root * nodes.derivatives[mu].growth.segment(first, count) / 2;
  return field;
}

ModalField FieldExpansion::clear(Index first) const {
  stop_if_cancelled();
  return by_samples_ ? from_samples(nodes_, first) : from_bessel(first);
}

ModalField FieldExpansion::modal(ModalField clear) const {
  if (!map_) return clear;
  auto table = as_real(clear.table);
  for (const auto& [modes, map, leak] : map_->groups) {
    Matrix own(table.rows(), map->rows());
    for (Index k = 0; k < own.cols(); ++k)
      own.col(k) = order_sign(radial_order(modes[k])) * table.col(modes[k]);
    times_triangle(own, *map);
    for (Index k = 0; k < own.cols(); ++k)
      table.col(modes[k]) = order_sign(radial_order(modes[k])) * own.col(k);
  }
  return clear;
}

ModalField FieldExpansion::whole() const {
  const Index parts = 1 + std::ssize(nodes_.derivatives);
  ModalField all{nodes_.size(), ComplexMatrix(parts * nodes_.size(), mode_count(max_order_))};
  for (Index first = 0; first < nodes_.size(); first += batch_length) {
    const ModalField batch = modal(clear(first));
    for (Index part = 0; part < parts; ++part)
      all.part(part).middleRows(first, batch.nodes) = batch.part(part);
  }
  return all;
}

// An amplitude is a sum over its own order and the higher ones.
Vector FieldExpansion::dark_levels(const Vector& clear_light) const {
  Vector levels = Vector::Constant(clear_light.size(), dark_level_);
  for (int order = 0; graded() && order <= max_order_; ++order) {
    const Index first = mode_count(order - 1);
    levels.segment(first, order + 1)
        .setConstant(square(rounding_) * clear_light.tail(clear_light.size() - first).sum());
  }
  return levels;
}

Vector FieldExpansion::mode_errors() const {
  return map_ ? map_->mode_errors() : Vector::Zero(mode_count(max_order_));
}

int wavefront_order(const Aperture& aperture, const Wavefront& wavefront, double accuracy) {
  if (wavefront.vanishes()) return 0;
  const SourceQuadrature origin{Array::Zero(1), Array::Zero(1), Array::Ones(1), 0,
                                std::vector(wavefront.parameters(), NodeDerivative::still(1))};
  // The clear pupil has no map to make.
  return FieldExpansion(RoundPupil(), wavefront.on_circle(aperture.enclosing_radius()), origin, accuracy)
      .max_order();
}

double rough_field_order(const Observation& observation, double radius) {
  const double edge = observation.aperture.enclosing_radius();
  const double c =
      two_pi * edge * radius +
      (observation.phased() ? 4 + two_pi * square(edge) * std::abs(observation.source.point[z0_key]) / 2 : 0);
  return c + 7.5 * std::cbrt(c) + 5;
}

void add_field_cost(const Observation& observation, double order, double nodes, bool shared, Cost& cost) {
  const double modes = square(order + 1.5) / 2,
               rows = 1 + static_cast<double>(observation.source.parameters.size());
  cost.add(shared ? shared_products : field_products, rows * nodes * square(modes) / 2);
  cost.add(field_samples, (observation.phased() ? 4 : 1) * rows * nodes * modes);
  cost.hold(3 * square(modes) + 12 * batch_length * rows * modes +
            (shared ? 8 * rows * nodes * modes + 30 * modes * std::min(modes, nodes) : 0));
}

}  // namespace subray
