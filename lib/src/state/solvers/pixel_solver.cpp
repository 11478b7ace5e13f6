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

#include "base/cancel.hpp"
#include "base/errors.hpp"
#include "linalg/symmetric.hpp"
#include "state/diagonal/zernike_probabilities.hpp"
#include "state/error_budget.hpp"
#include "state/microscope/radiation.hpp"
#include "state/real_form.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

// The columns of ρ_μ that are made at a time: for all the pixels together, and for one alone.
constexpr Index strip_modes = 8, diagonal_strip_modes = 48;

struct PixelFactor {
  StateFactor factor;
  std::vector<Index> starts;  // of each pixel's emitters, and their end
  Array shares;
  double missing_light;  // the most that one pixel's screens leave out, of its own light
};

PixelFactor pixel_factor(const Observation& observation, double accuracy) {
  const Placement turned{observation.has_round_pupil() ? 0 : observation.placement.angle, 0, 0};
  const std::vector<LitPixel> pixels = observation.source.shape.lit_pixels();
  std::vector<Emitters> parts;
  std::vector<Index> starts{0};
  Array shares(std::ssize(pixels));
  double missing_light = 0;
  for (const LitPixel& pixel : pixels) {
    stop_if_cancelled();
    const Observation own = observation.of(observation.source.of_part(*pixel.shape), turned);
    shares[std::ssize(parts)] = pixel.share;
    Emitters& emitters =
        parts.emplace_back(emitters_of(own, flat_wavefront(own), accuracy, [&](double own_accuracy) {
          return instrument_quadrature(own.source, turned, own_accuracy, 0);
        }));
    missing_light = std::max(missing_light, emitters.missing_light);
    emitters.weigh(pixel.share, {});
    starts.push_back(starts.back() + emitters.size());
  }
  // In halves, since the first would otherwise be copied again and again.
  for (size_t step = 1; step < parts.size(); step *= 2) {
    for (size_t i = 0; i + step < parts.size(); i += 2 * step)
      parts[i].append(Emitters(std::move(parts[i + step])));
  }
  return {{observation.aperture, parts[0], {.accuracy = accuracy}}, std::move(starts), shares, missing_light};
}

// The singular values of A, and its singular vectors in the pupil. A complex A is first reduced as it is,
// which takes half the work of its real form.
Svd pupil_side_svd(const StateFactor& factor) {
  const Index modes = factor.basis().size();
  if (factor.is_real()) {
    StreamingSvd svd(factor.emitters().size(), modes, 0);
    factor.for_each_batch([&](StateFactor::Batch batch) {
      const ComplexMatrix rows = factor.amplitudes(std::move(batch)).table;
      svd.next_rows(rows.rows()) = rows.real();
    });
    return svd.finish();
  }
  ModalField triangle{modes, ComplexMatrix::Zero(modes, modes)};
  factor.for_each_batch([&](StateFactor::Batch batch) {
    append_complex_rows_to_qr(triangle.table, factor.amplitudes(std::move(batch)).table);
  });
  return real_form_svd(triangle, all_indices(modes), RealForm::doubled);
}

// Each pixel's normalised factor in the eigenbasis of ρ. `Scalar` is complex unless the amplitudes are real.
template <class Scalar>
class PixelStates {
 public:
  static constexpr bool is_real = std::is_same_v<Scalar, double>;
  using Table = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

  PixelStates(const PixelFactor& pixels, double accuracy) : starts_(pixels.starts) {
    const Svd factors = pupil_side_svd(pixels.factor);
    const double least = accuracy * pixels.shares.minCoeff() / 64;
    std::vector<Index> levels = all_indices(factors.values.size());
    std::ranges::stable_sort(levels, std::greater(), [&](Index i) { return factors.values[i]; });
    std::erase_if(levels, [&](Index i) { return square(factors.values[i]) < least; });
    Table vectors;
    if constexpr (is_real) {
      vectors = factors.vectors(Eigen::all, levels);
    } else {
      vectors = complex_eigenvectors(factors, levels, std::ssize(levels)).conjugate();
    }
    eigenvalues = factors.values(levels).array().square();

    amplitudes_.resize(vectors.cols(), starts_.back());
    pixels.factor.for_each_batch([&](StateFactor::Batch batch) {
      const std::span<const Index> emitters = batch.emitters;
      const ComplexMatrix rows = pixels.factor.amplitudes(std::move(batch)).table;
      if constexpr (is_real) {
        amplitudes_(Eigen::all, emitters) = product(Matrix(rows.real()), vectors).transpose();
      } else {
        amplitudes_(Eigen::all, emitters) = complex_product(rows, vectors).transpose();
      }
    });
    for (Index mu = 0; mu < count(); ++mu)
      amplitudes_.middleCols(starts_[mu], starts_[mu + 1] - starts_[mu]) /= std::sqrt(pixels.shares[mu]);
  }

  Index count() const { return std::ssize(starts_) - 1; }
  // The block of ρ_μ with these rows and columns from (first, first) on.
  Table block(Index mu, Index first, Index rows, Index columns) const {
    const auto factor = amplitudes_.middleCols(starts_[mu], starts_[mu + 1] - starts_[mu]);
    if constexpr (is_real) {
      return outer_product(factor.middleRows(first, rows), factor.middleRows(first, columns));
    } else {
      return complex_outer_product(factor.middleRows(first, rows), factor.middleRows(first, columns));
    }
  }

  Array eigenvalues;  // descending

 private:
  std::vector<Index> starts_;
  Table amplitudes_;  // (mode, node)
};

// The weight of |ρ_μ|²_ij in H_μμ, on and under the diagonal.
Matrix pair_weights(const Array& light, const Thermal& thermal) {
  return Matrix::NullaryExpr(light.size(), light.size(), [&](Index i, Index j) {
    return (i > j ? 4 : i == j ? 2 : 0) / thermal.denominator(light[i], light[j]);
  });
}

// What the diagonal of H shows of the errors. Those are relative, and the largest over the pixels.
struct PixelErrors {
  Array left_out;  // if the modes from each one on are left out
  double rounding = 0;
  Vector scale;  // an error in a pixel's light changes its information by up to this much times that error
  Array information;
  double weakest_share = 1;
};

template <class Scalar>
PixelErrors pixel_errors(const PixelStates<Scalar>& states, const Matrix& weights, const Array& shares,
                         const Thermal& thermal) {
  const Index modes = weights.rows();
  const Array floors = states.eigenvalues + thermal.sky, roundings = (floors[0] / floors).sqrt();
  PixelErrors errors{Array::Zero(modes + 1), 0, Vector(states.count()), Array(states.count())};
  for (Index mu = 0; mu < states.count(); ++mu) {
    Array tails = Array::Zero(modes);
    double leverage = 0, sensitivity = 0;
    for (Index first = 0; first < modes; first += diagonal_strip_modes) {
      const Index rows = modes - first, columns = std::min(diagonal_strip_modes, rows);
      const auto own = states.block(mu, first, rows, columns);
      const Matrix terms = own.cwiseAbs2().cwiseProduct(weights.block(first, first, rows, columns));
      tails.tail(rows) += terms.rowwise().sum().array();
      leverage += (own.diagonal().real().array() / floors.segment(first, columns)).sum();
      sensitivity += terms.colwise().sum().dot(roundings.segment(first, columns).matrix());
    }
    std::partial_sum(tails.reverse().begin(), tails.reverse().end(), tails.reverse().begin());
    const double information = errors.information[mu] = tails[0];
    errors.left_out.head(modes) = errors.left_out.head(modes).max(tails / information);
    // Of the singular values, and of the amplitudes.
    errors.rounding = std::max(
        errors.rounding, 8 * epsilon * (sensitivity / information + 4 * std::sqrt(leverage / information)));
    errors.scale[mu] = std::max(information, std::min(1 / shares[mu], 4 * leverage));
    errors.weakest_share = std::min(errors.weakest_share, information / errors.scale[mu]);
  }
  return errors;
}

template <class Scalar>
Matrix pixel_information(const PixelStates<Scalar>& states, const Matrix& weights, Index modes) {
  constexpr Index parts = PixelStates<Scalar>::is_real ? 1 : 2;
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

// The nodes and the basis leave up to this many times their accuracy in a pixel's scale.
constexpr double accuracy_gain = 30;

// A pixel's information is usually over a fiftieth of its scale.
double first_pixel_accuracy(const Observation& observation) {
  return pixel_allowance(observation) / accuracy_gain / 25;
}

std::optional<Plan> plan_pixels_qfi(const Observation& observation) {
  const PixelFactor pixels = pixel_factor(observation, first_pixel_accuracy(observation));
  const double parts = pixels.factor.is_real() ? 1 : 2, count = as_double(pixels.shares.size()),
               modes = as_double(pixels.factor.layout().size()), nodes = as_double(pixels.starts.back()),
               rank = std::min(nodes, modes);
  Plan plan = pixels.factor.plan() * 2 + plan_svd(parts * modes, parts * modes, 1);
  plan += {{count * square(rank) / 8,
            square(parts) * nodes * (square(modes) + 2 * modes * rank) + parts * square(count * rank) / 10},
           parts * (nodes + strip_modes * count) * rank + 6 * square(parts * modes) + 2 * square(count)};
  // Faint pixels take more nodes and modes, and a second calculation.
  if (pixels.shares.minCoeff() < 1e-6 / count) plan = plan * 3 + Plan{.held = 5 * plan.held};
  plan.kept += 30 * nodes + 2 * square(count);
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
  if (accuracy_gain * accuracy > 4 * allowed * errors.weakest_share && accuracy > rounding_level) {
    accuracy = allowed * errors.weakest_share / accuracy_gain;
    return std::nullopt;
  }
  if (errors.rounding > ErrorBudget(observation.tolerance).allowance(ErrorBudget::rounding))
    errors.rounding =
        std::min(errors.rounding, observed_pixel_rounding<Scalar>(observation, accuracy, errors.information));
  const Index modes = (errors.left_out > allowed).count();
  const double error = errors.left_out[modes] + errors.rounding + pixels.factor.basis().rounding() +
                       (accuracy_gain * accuracy + pixels.missing_light) / errors.weakest_share;
  if (!(error <= observation.tolerance))
    throw PointError(
        fmt::format("the accuracy reached is {:.0e}, not the tolerance of {:g}: the faintest pixel has only "
                    "{:.0e} of the "
                    "light; set such pixels to 0, or raise tolerance",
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
