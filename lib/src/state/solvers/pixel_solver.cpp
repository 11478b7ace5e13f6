// For an image whose pixels are the parameters. Each adds its own normalised state ρ_μ, so in the eigenbasis
// of ρ
//
//   H_μν = 2 Σ_ij (ρ_μ)_ij (ρ_ν)_ij / (λ_i + λ_j).
//
// ρ_μ needs only its own pixel's nodes, where the general route would take all the nodes for each derivative.
// The sum is one Gram matrix, whose rows are made a few i at a time. It includes the information in the
// number of photons.
#include <fmt/format.h>

#include <numeric>

#include "base/errors.hpp"
#include "linalg/symmetric.hpp"
#include "state/error_budget.hpp"
#include "state/solvers/pixels/pixel_states.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

// The columns of ρ_μ that are made at a time: for all the pixels together, and for one alone.
constexpr Index strip_modes = 8, diagonal_strip_modes = 48;

// The weight of |ρ_μ|²_ij in H_μμ, on and under the diagonal.
Matrix pair_weights(const Array& light, const Thermal& thermal) {
  return Matrix::NullaryExpr(light.size(), light.size(), [&](Index i, Index j) {
    return (i > j ? 4 : i == j ? 2 : 0) / thermal.denominator(light[i], light[j]);
  });
}

// What the diagonal of H shows of the errors. Those are relative, and the largest over the pixels.
struct PixelErrors {
  Array information;
  Vector scale;    // as QfiResult::information_scale
  Array left_out;  // if the modes from each one on are left out
  // With the modes up to each one: an error in each pixel's light, relative to that light, changes the
  // information by up to this many times as much.
  Array gains;
  double rounding = 0;
  double unresolved = 0;  // from the light that lies in no eigenmode
};

// With L the logarithmic derivative, an error δρ changes H by tr δρ L². So the errors of bright pixels count
// most in the information of faint ones.
template <class Scalar>
PixelErrors pixel_errors(const PixelStates<Scalar>& states, const Matrix& weights, const Array& shares,
                         const Thermal& thermal) {
  // Of a pixel's nodes and basis, over their nominal accuracy.
  constexpr double own_gain = 30;
  const Index modes = weights.rows();
  const Array floors = states.eigenvalues + thermal.sky;
  PixelErrors errors{Array(states.count()), Vector(states.count()), Array::Zero(modes + 1),
                     Array::Zero(modes)};
  for (Index mu = 0; mu < states.count(); ++mu) {
    // The terms of H_μμ, summed by their fainter and by their brighter mode.
    Array tails = Array::Zero(modes), heads(modes), light(modes);
    for (Index first = 0; first < modes; first += diagonal_strip_modes) {
      const Index rows = modes - first, columns = std::min(diagonal_strip_modes, rows);
      const auto own = states.block(mu, first, rows, columns);
      const Matrix terms = own.cwiseAbs2().cwiseProduct(weights.block(first, first, rows, columns));
      tails.tail(rows) += terms.rowwise().sum().array();
      heads.segment(first, columns) = terms.colwise().sum();
      light.segment(first, columns) = own.diagonal().real();
    }
    for (Index i = modes - 2; i >= 0; --i) tails[i] += tails[i + 1];
    const double information = errors.information[mu] = tails[0], leverage = (light / floors).sum();
    errors.scale[mu] = std::max(information, std::min(1 / shares[mu], 4 * leverage));
    errors.left_out.head(modes) = errors.left_out.head(modes).max(tails / information);
    // Of the singular values, and of the amplitudes.
    const double roundings =
        (heads * (floors[0] / floors).sqrt()).sum() / information + 4 * std::sqrt(leverage / information);
    errors.rounding = std::max(errors.rounding, 8 * epsilon * roundings);
    errors.unresolved = std::max(errors.unresolved,
                                 states.unresolved_light[mu] * (4 * leverage + 1 / shares[mu]) / information);
    heads /= floors;
    std::partial_sum(heads.begin(), heads.end(), heads.begin());
    errors.gains = errors.gains.max((own_gain * errors.scale[mu] + heads) / information);
  }
  return errors;
}

template <class Scalar>
Matrix pixel_information(const PixelStates<Scalar>& states, const Matrix& weights, Index modes) {
  constexpr Index parts = std::is_same_v<Scalar, double> ? 1 : 2;
  Matrix information = Matrix::Zero(states.count(), states.count()),
         terms(parts * modes * strip_modes, states.count());
  for (Index first = 0; first < modes; first += strip_modes) {
    const Index rows = modes - first, columns = std::min(strip_modes, rows);
    const Matrix roots = weights.block(first, first, rows, columns).cwiseSqrt();
    for (Index mu = 0; mu < states.count(); ++mu) {
      Eigen::Map<typename PixelStates<Scalar>::Table>(reinterpret_cast<Scalar*>(&terms(0, mu)), rows,
                                                      columns) =
          states.block(mu, first, rows, columns).cwiseProduct(roots);
    }
    add_gram(terms.topRows(parts * rows * columns), information);
  }
  return information.selfadjointView<Eigen::Lower>();
}

// The small eigenvalues of H are the answer, and modes converge so fast that one more digit costs little.
double pixel_allowance(const Observation& observation) {
  return std::max(ErrorBudget(observation.tolerance).allowance(ErrorBudget::truncation) / 10, 5e-14);
}

// For the gain of an image whose pixels are about equally bright.
double first_pixel_accuracy(const Observation& observation) {
  return pixel_allowance(observation) / (500 + 8 * as_double(observation.source.parameters.size()));
}

std::optional<Plan> plan_pixels_qfi(const Observation& observation) {
  const PixelFactor pixels = pixel_factor(observation, first_pixel_accuracy(observation));
  const double parts = pixels.factor.is_real() ? 1 : 2, count = as_double(pixels.shares.size()),
               modes = as_double(pixels.factor.layout().size()),
               nodes = as_double(pixels.starts.back()) * (observation.random.any() ? 1 : 0.7),
               rank = std::min(nodes, modes);
  Plan plan = pixels.factor.plan() + plan_svd(parts * modes, parts * modes, 1);
  plan +=
      {{count * square(rank) / 8,
        square(parts) * nodes * (square(modes) + 2 * modes * rank) + parts * square(count * rank) / 10},
       parts * (nodes * modes + strip_modes * count * rank) + 6 * square(parts * modes) + 2 * square(count)};
  // Faint pixels take more nodes and modes, and a second calculation.
  if (pixels.shares.minCoeff() < 1e-3 / count) plan = plan * 3 + Plan{.held = 5 * plan.held};
  plan.kept += 50 * nodes + 2 * square(count);
  return plan;
}

// The bound on rounding is hundreds of times too weak where some pixels are very faint. The diagonal of the
// same calculation with other roundings shows their size.
template <class Scalar>
double observed_pixel_rounding(const Observation& observation, double accuracy, const Array& information) {
  const Source nudged = observation.source.resized(observation.source.scaling.size * (1 + 3 * epsilon));
  const PixelFactor pixels = pixel_factor(observation.of(nudged, observation.placement), accuracy);
  const PixelStates<Scalar> states(pixels, accuracy);
  const Thermal thermal = observation.thermal_per_mode();
  const Array again =
      pixel_errors(states, pair_weights(states.eigenvalues, thermal), pixels.shares, thermal).information;
  return 8 * (again / information - 1).abs().maxCoeff();
}

// If the pixels' information shows that `accuracy` was too rough, it tightens that and returns nullopt.
template <class Scalar>
std::optional<QfiResult> pixel_qfi(const Observation& observation, const PixelFactor& pixels,
                                   double& accuracy) {
  const Thermal thermal = observation.thermal_per_mode();
  const double allowed = pixel_allowance(observation);
  const PixelStates<Scalar> states(pixels, accuracy);
  const Matrix weights = pair_weights(states.eigenvalues, thermal);
  PixelErrors errors = pixel_errors(states, weights, pixels.shares, thermal);
  const Index modes = (errors.left_out > allowed).count();
  const double gain = errors.gains[modes - 1];
  if (gain * accuracy > 8 * allowed && accuracy > rounding_level) {
    accuracy = std::max(rounding_level, allowed / gain);
    return std::nullopt;
  }
  if (errors.rounding > ErrorBudget(observation.tolerance).allowance(ErrorBudget::rounding))
    errors.rounding =
        std::min(errors.rounding, observed_pixel_rounding<Scalar>(observation, accuracy, errors.information));
  const double error = errors.left_out[modes] + errors.rounding + errors.unresolved +
                       pixels.factor.basis().rounding() + gain * (accuracy + pixels.missing_light);
  if (!(error <= observation.tolerance))
    throw PointError(
        fmt::format("the accuracy reached is {:.0e}, not the tolerance of {:g}: the faintest pixel has only "
                    "{:.0e} of the light; set such pixels to 0, or raise tolerance",
                    error, observation.tolerance, pixels.shares.minCoeff()));
  return QfiResult{pixel_information(states, weights, modes),
                   {states.eigenvalues.begin(), states.eigenvalues.end()},
                   errors.scale,
                   error};
}

std::optional<QfiResult> solve_pixels_qfi(const Observation& observation) {
  for (double accuracy = first_pixel_accuracy(observation);;) {
    const PixelFactor pixels = pixel_factor(observation, accuracy);
    if (auto found =
            (pixels.factor.is_real() ? pixel_qfi<double> : pixel_qfi<Complex>)(observation, pixels, accuracy))
      return found;
  }
}

}  // namespace

const Solver pixel_solver{"pixels",
                          [](const Observation& observation) { return observation.source.varies_pixels(); },
                          plan_pixels_qfi, solve_pixels_qfi, true};

}  // namespace subray
