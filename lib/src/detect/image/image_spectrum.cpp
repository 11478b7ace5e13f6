#include "detect/image/image_spectrum.hpp"

#include <map>
#include <set>

#include "math/chebyshev.hpp"
#include "math/quadrature.hpp"

namespace subray {
namespace {

// cos(a - b) = cos a cos b + sin a sin b, and sin(a - b) = sin a cos b - cos a sin b.
void add_convolved(Matrix& image, const TransferPart& transfer, const Matrix& visibility) {
  for (Mirrors own = 0; own < 4; ++own) {
    for (Mirrors seen = 0; seen < 4 && transfer[own].size() > 0; ++seen)
      quarter(image, own ^ seen) += mirror_sign(own, seen) * transfer[own] * quarter(visibility, seen);
  }
}

// The waves along one axis at some nodes, or at fewer Chebyshev nodes from which they can be interpolated.
struct NodeWaves {
  NodeWaves(const ImageAxis& axis, const Array& places) {
    const double low = places.minCoeff(), high = places.maxCoeff();
    const Array turns = two_pi * axis.frequencies();
    const Index count = high > low ? resolving_degree(turns.maxCoeff() * (high - low) / 2,
                                                      std::exp(-square(axis.steepness)) / 10) +
                                         1
                                   : 1;
    if (2 * count < places.size()) interpolation = chebyshev_interpolation(places, low, high, count);
    values = axis.waves(interpolation.size() > 0 ? chebyshev_nodes(low, high, count) : places);
    slopes.resizeLike(values);
    slopes << values.rightCols(turns.size()) * (-turns).matrix().asDiagonal(),
        values.leftCols(turns.size()) * turns.matrix().asDiagonal();
  }

  Matrix interpolation, values, slopes;
};

// The sum over the nodes of these weights times a table of waves along y, for each row of the waves along x.
Matrix gathered(const NodeWaves& across, const Array& weights, const NodeWaves& up, const Matrix& waves) {
  Matrix rows = weights.matrix().asDiagonal() * (up.interpolation.size() > 0 ? up.interpolation : waves);
  if (across.interpolation.size() > 0) rows = inner_product(across.interpolation, rows);
  return up.interpolation.size() > 0 ? product(rows, waves) : rows;
}

// The light of these nodes, which lie in one SourceLayer.
void add_layer(ImageSpectrum& image, const TransferFunction& transfer, const SourceQuadrature& nodes,
               const std::vector<Index>& layer, const ImageAxis& across, const ImageAxis& up) {
  const Array weight = nodes.weight(layer);
  const NodeWaves x(across, nodes.x(layer)), y(up, nodes.y(layer));
  const auto lit = [&](const Array& factors) { return factors.size() > 0 && (factors(layer) != 0).any(); };
  const auto rows = [&](const Array& factors, const Matrix& waves) {
    return gathered(x, weight * factors(layer), y, waves);
  };
  const Matrix visibility = inner_product(x.values, gathered(x, weight, y, y.values));
  add_convolved(image.parts[0], transfer.parts[0], visibility);
  for (size_t mu = 0; mu < nodes.derivatives.size(); ++mu) {
    const NodeDerivative& change = nodes.derivatives[mu];
    Matrix& part = image.parts[1 + mu];
    Matrix sum;
    const auto add = [&](const Matrix& along_x, const Matrix& along_y) {
      const double keep = sum.size() > 0 ? 1 : 0;
      sum.resizeLike(visibility);
      multiply(along_x, Side::transposed, along_y, Side::plain, sum, 1, keep);
    };
    if (lit(change.log_derivative)) add(x.values, rows(change.log_derivative, y.values));
    if (lit(change.vx)) add(x.slopes, rows(change.vx, y.values));
    if (lit(change.vy)) add(x.values, rows(change.vy, y.slopes));
    if (sum.size() > 0) add_convolved(part, transfer.parts[0], sum);
    if (lit(change.vz))
      add_convolved(part, transfer.parts.back(), inner_product(x.values, rows(change.vz, y.values)));
    add_convolved(part, transfer.parts[1 + mu], visibility);
  }
}

}  // namespace

ImageSpectrum image_spectrum(const Aperture& aperture, const Emitters& emitters, const ImageAxis& across,
                             const ImageAxis& up) {
  const SourceQuadrature& nodes = emitters.nodes;
  ImageSpectrum image{std::vector<Matrix>(1 + nodes.derivatives.size())};
  for (Matrix& part : image.parts) part.setZero(2 * across.highest + 2, 2 * up.highest + 2);
  const auto dipole_of = [&](Index k) {
    return emitters.dipoles.size() > 0 ? Vector(emitters.dipoles.col(k)) : Vector();
  };
  std::map<std::pair<double, std::vector<double>>, std::vector<Index>> layers;
  for (Index k = 0; k < nodes.size(); ++k) {
    const Vector dipole = dipole_of(k);
    layers[{nodes.z[k], {dipole.begin(), dipole.end()}}].push_back(k);
  }
  for (const auto& [key, layer] : layers) {
    const auto transfer = transfer_function(
        aperture, emitters.aberration,
        {emitters.frequency[0], key.first, emitters.changes_depth(), dipole_of(layer[0])}, across, up);
    constexpr std::ptrdiff_t batch = 2048;
    for (std::ptrdiff_t first = 0; first < std::ssize(layer); first += batch)
      add_layer(image, *transfer, nodes,
                {layer.begin() + first, layer.begin() + std::min(first + batch, std::ssize(layer))}, across,
                up);
  }
  return image;
}

Plan plan_pupil_sum(const Aperture& aperture, const Emitters& emitters, double distance) {
  const Carrier deepest{0, 0, emitters.nodes.z.abs().maxCoeff(), emitters.carrier(0).strength};
  const bool is_paraxial = emitters.objective() == nullptr;
  if (is_paraxial && aperture.symmetry().round && deepest.is_plane_wave() && emitters.derivative_order() == 0)
    return {};
  const Integrand integrand{deepest.degree(emitters.aberration, {0, 0, aperture.edge()}, 1e-15),
                            two_pi * std::numbers::sqrt2 * distance, 1};
  // Each node has its place, its weight and phase, and a complex value for each part.
  auto [plan, nodes] = plan_rule(aperture, integrand, 12 + 3 * as_double(emitters.parameters()));
  plan.table_work.values += nodes * (60 + 4 * distance * aperture.edge());
  if (is_paraxial) return plan;
  // An objective's rule clusters its nodes, and each of up to six fields at each depth has a sum of its own.
  plan.held *= 8;
  plan.table_work =
      plan.table_work * (20 * as_double(std::set(emitters.nodes.z.begin(), emitters.nodes.z.end()).size()));
  return plan;
}

Plan plan_image_spectrum(const Aperture& aperture, double waves, double emitters, double rows, double reach) {
  const double interpolated = std::min(emitters, 3 * two_pi * aperture.edge() * reach + 30),
               size = square(waves);
  return Plan{Work{4 * size, 3 * interpolated * (size + emitters * interpolated / 8)} * rows,
              (10 + 3 * rows) * size} +
         Plan::for_table({40 * size, (aperture.symmetry().round ? 2 : 30) * waves * size}, size, 12 * size);
}

}  // namespace subray
