// Mode probabilities by quadrature. For one m, every P and ∂P is a sum over nodes of f², f f' and f²/r times
// weights that do not depend on p, so the weights are made once and each mode costs a few dot products.
#include "base/numbers.hpp"
#include "base/simd.hpp"
#include "pupil/modes/amplitudes.hpp"
#include "pupil/modes/noll.hpp"
#include "state/diagonal/zernike_probabilities.hpp"

namespace subray {
namespace {

// Y² does not change through a half turn, so a node's images fall into two classes: at θ and at -θ.
struct ImageShares {
  double direct = 0, mirrored = 0;
};

ImageShares image_shares(Mirrors mirrors, Mirrors parity) {
  ImageShares shares;
  const double count = mirrors == 0 ? 1 : mirrors == both_mirrors ? 4 : 2;
  for (Mirrors image = 0; image <= both_mirrors; ++image) {
    if ((image & ~mirrors) != 0) continue;
    (image == 0 || image == both_mirrors ? shares.direct : shares.mirrored) +=
        mirror_sign(parity, image) / count;
  }
  return shares;
}

// Column m: cos mφ and sin mφ, times the √2 of the modes. The product mφ is exact in extended precision.
Matrix turns(double angle, int max_order) {
  Matrix table(2, max_order + 1);
  for (int m = 0; m <= max_order; ++m) {
    const long double phase = static_cast<long double>(angle) * m, norm = m == 0 ? 1 : std::numbers::sqrt2;
    table(0, m) = static_cast<double>(angle == 0 ? norm : norm * std::cos(phase));
    table(1, m) = static_cast<double>(angle == 0 ? 0 : norm * std::sin(phase));
  }
  return table;
}

struct AngularOrder {
  int m;
  const double *cosine, *sine;  // of mθ
  double turn_cosine, turn_sine;
};

// Weights of f², f f' and f²/r in a row of Probabilities, for the cosine mode and the sine mode. `derivative`
// is null for P.
SUBRAY_VECTORISED void angular_weights(const AngularOrder& order, const NodeBatch& batch,
                                       const PolarDerivative* derivative, ImageShares shares,
                                       double* __restrict for_cosine, double* __restrict for_sine) {
  const Index count = batch.size();
  const double *amplitude = batch.amplitude.data(), *cosine = order.cosine, *sine = order.sine;
  const double turn_cosine = order.turn_cosine, turn_sine = order.turn_sine;
  for (Index k = 0; k < count; ++k) {
    const double cc = cosine[k] * turn_cosine, ss = sine[k] * turn_sine;
    const double cs = cosine[k] * turn_sine, sc = sine[k] * turn_cosine;
    for_cosine[k] = amplitude[k] * (shares.direct * square(cc - ss) + shares.mirrored * square(cc + ss));
    for_sine[k] = amplitude[k] * (shares.direct * square(cs + sc) + shares.mirrored * square(cs - sc));
    for_sine[2 * count + k] =
        amplitude[k] * (shares.direct * (cc - ss) * (cs + sc) - shares.mirrored * (cc + ss) * (cs - sc));
  }
  if (derivative == nullptr) {
    for (Index k = 0; k < count; ++k) for_cosine[k] *= amplitude[k], for_sine[k] *= amplitude[k];
    return;
  }
  const double *outward = derivative->outward.data(), *around = derivative->around.data(),
               *log_derivative = derivative->log_derivative.data();
  for (double* weights : {for_cosine, for_sine}) {
    for (Index k = 0; k < count; ++k) weights[count + k] = 2 * outward[k] * weights[k];
    for (Index k = 0; k < count; ++k) weights[k] *= 2 * log_derivative[k];
  }
  for (Index k = 2 * count; k < 3 * count; ++k) for_sine[k] *= 2 * order.m * around[k - 2 * count];
  for (Index k = 2 * count; k < 3 * count; ++k) for_cosine[k] = -for_sine[k];
}

// Adds one radial order of one m. `products` is scratch.
SUBRAY_VECTORISED void add_mode_pair(const double* radial, Index count, const Matrix& weights,
                                     double* __restrict products, double* cosine_mode, double* sine_mode) {
  for (Index part = 0; part < 3; ++part) {
    for (Index k = 0; k < count; ++k) products[part * count + k] = radial[k] * radial[part * count + k];
  }
  for (Index row = 0; 2 * row < weights.cols(); ++row) {
    const Index length = row == 0 ? count : 3 * count;
    cosine_mode[row] += dot(products, &weights(0, 2 * row), length);
    if (sine_mode != cosine_mode) sine_mode[row] += dot(products, &weights(0, 2 * row + 1), length);
  }
}

// Modes whose light is no more than the rounding of the angle, or of the radius at a Bessel zero, leaves.
std::vector<Index> dark_modes(const Probabilities& light, const SourceQuadrature& quadrature, double angle,
                              int max_order) {
  const Array squared = quadrature.x.square() + quadrature.y.square();
  const double oblique =
      ((quadrature.x * quadrature.y).abs() / (squared + 1e-300)).maxCoeff() + std::abs(angle);
  const double phase = square(two_pi) * squared.maxCoeff();
  const auto level = [&](int p) { return light.table.row(0).segment(mode_count(p - 1), p + 1).mean(); };
  std::vector<Index> dark;
  for (int p = 0; p <= max_order; ++p) {
    const double own = level(p), above = p < max_order ? level(p + 1) : 0;
    if (p > 1 && own == 0 && level(p - 1) == 0) break;
    const double noise = square(8 * epsilon) * (square(p * oblique) * own + phase * above);
    for (Index j = mode_count(p - 1); j < mode_count(p); ++j) {
      if (light.table(0, j) <= noise) dark.push_back(j);
    }
  }
  return dark;
}

void add_dark_limits(Probabilities& light, SourceQuadrature quadrature, const std::vector<Index>& dark,
                     double angle, const RoundPupil& pupil) {
  quadrature.unfold(both_mirrors);
  const Basis basis = Basis::zernike(std::max(1, radial_order(dark.back())));
  const Matrix turn = turns(angle, basis.max_order()) / std::numbers::sqrt2;
  for (Index first = 0; first < quadrature.size(); first += batch_length) {
    const Amplitudes amplitudes(quadrature, first, basis, pupil);
    Matrix derivatives(amplitudes.size(), light.parameters);
    Vector partner(amplitudes.size());
    for (const Index j : dark) {
      const Mode& mode = basis.modes()[j];
      const bool sine = mode.column % 2 == 1;
      for (Index mu = 0; mu < light.parameters; ++mu) {
        amplitudes.derivative(mode, mu, &derivatives(0, mu));
        if (mode.m == 0 || angle == 0) continue;
        amplitudes.derivative(basis.modes()[noll_index(mode.order, mode.m, !sine)], mu, partner.data());
        derivatives.col(mu) =
            turn(0, mode.m) * derivatives.col(mu) + (sine ? 1 : -1) * turn(1, mode.m) * partner;
      }
      light.add_dark(j, derivatives);
    }
  }
}

SourceQuadrature nodes_for(const ModeRequest& request) {
  return placed_quadrature(request.observation.source, request.observation.placement, request.accuracy,
                           request.extra_degree(request.orders()));
}

std::optional<Plan> plan_node_sums(const ModeRequest& request) {
  const SourceQuadrature quadrature = nodes_for(request);
  const int order = request.last_order(quadrature.max_radius());
  const double nodes = as_double(quadrature.size());
  return plan_sampling(request.observation.source, nodes) + plan_mode_table(request, order, 60 + nodes) +
         plan_radial_table(request.observation.aperture, order, nodes,
                           std::min<double>(4 * nodes, batch_length));
}

std::optional<Probabilities> node_probabilities(const ModeRequest& request) {
  const SourceQuadrature nodes = nodes_for(request);
  return quadrature_probabilities(nodes, request.observation.placement.angle,
                                  request.observation.round_pupil(), request.last_order(nodes.max_radius()));
}

}  // namespace

const ProbabilityMethod by_quadrature{
    [](const ModeRequest& request) { return request.observation.takes_round_nodes(); }, plan_node_sums,
    node_probabilities};

Probabilities quadrature_probabilities(const SourceQuadrature& quadrature, double angle,
                                       const RoundPupil& pupil, int max_order) {
  Probabilities light(std::ssize(quadrature.derivatives), mode_count(max_order));
  const Matrix turn = turns(angle, max_order);
  for (Index first = 0; first < quadrature.size(); first += batch_length) {
    const NodeBatch batch(quadrature, first);
    const RadialTable radial = pupil.radial(batch.points.radius, max_order);
    const Matrix angular = harmonics(batch.points, max_order);
    Matrix weights(3 * batch.size(), 2 * (1 + light.parameters));
    Vector products(weights.rows());
    for (int m = 0; m <= max_order; radial.forget(m++)) {
      const AngularOrder order{m, &angular(0, 2L * m), &angular(0, 2L * m + 1), turn(0, m), turn(1, m)};
      for (Index row = 0; row <= light.parameters; ++row) {
        angular_weights(
            order, batch, row == 0 ? nullptr : &batch.derivatives[row - 1],
            image_shares(quadrature.mirrors, row == 0 ? 0 : quadrature.derivatives[row - 1].parity),
            &weights(0, 2 * row), &weights(0, 2 * row + 1));
      }
      for (int p = m; p <= max_order; p += 2) {
        add_mode_pair(radial.column(RadialTable::value, p, m), batch.size(), weights, products.data(),
                      &light.table(0, noll_index(p, m, false)), &light.table(0, noll_index(p, m, true)));
      }
    }
  }
  if (light.parameters == 0) return light;
  if (const auto dark = dark_modes(light, quadrature, angle, max_order); !dark.empty()) {
    add_dark_limits(light, quadrature, dark, angle, pupil);
  }
  return light;
}

}  // namespace subray
