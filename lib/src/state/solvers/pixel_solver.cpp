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

constexpr Index strip_modes = 8;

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

// Each pixel's normalised factor in the eigenbasis of ρ, in the real form.
class PixelStates {
 public:
  PixelStates(const PixelFactor& pixels, double accuracy)
      : form_(real_form_of(pixels.factor)), starts_(pixels.starts) {
    const Index width = repeats() * pixels.factor.basis().size();
    StreamingSvd svd(repeats() * starts_.back(), width, 0);
    for_each_batch(pixels.factor, [&](std::span<const Index> /*emitters*/, const Matrix& rows) {
      svd.next_rows(rows.rows()) = rows;
    });
    const Svd factors = svd.finish();
    std::vector<Index> order = all_indices(factors.values.size());
    std::ranges::stable_sort(order, std::greater(), [&](Index i) { return factors.values[i]; });
    std::erase_if(
        order, [&](Index i) { return square(factors.values[i]) < accuracy * pixels.shares.minCoeff() / 64; });
    eigenvalues = factors.values(order).array().square();
    const Matrix vectors = factors.vectors(Eigen::all, order);

    amplitudes_.resize(vectors.cols(), repeats() * starts_.back());
    for_each_batch(pixels.factor, [&](std::span<const Index> emitters, const Matrix& rows) {
      const Matrix turned = product(rows, vectors);
      for (Index row = 0, count = std::ssize(emitters); row < rows.rows(); ++row)
        amplitudes_.col(repeats() * emitters[row % count] + row / count) = turned.row(row).transpose();
    });
    for (Index mu = 0; mu < count(); ++mu)
      amplitudes_.middleCols(first_column(mu), first_column(mu + 1) - first_column(mu)) /=
          std::sqrt(pixels.shares[mu]);
  }

  Index count() const { return std::ssize(starts_) - 1; }
  Index repeats() const { return form_ == RealForm::doubled ? 2 : 1; }
  // (mode, node)
  auto factor(Index mu) const {
    return amplitudes_.middleCols(first_column(mu), first_column(mu + 1) - first_column(mu));
  }

  Array eigenvalues;  // descending

 private:
  Index first_column(Index mu) const { return repeats() * starts_[mu]; }

  void for_each_batch(const StateFactor& factor,
                      const std::function<void(std::span<const Index>, const Matrix&)>& visit) const {
    const std::vector<Index> modes = all_indices(factor.basis().size());
    factor.for_each_batch([&](StateFactor::Batch batch) {
      const std::span<const Index> emitters = batch.emitters;
      Matrix rows(repeats() * std::ssize(emitters), repeats() * std::ssize(modes));
      write_real_rows(factor.amplitudes(std::move(batch)), modes, form_, 0, std::ssize(emitters), rows);
      visit(emitters, rows);
    });
  }

  RealForm form_;
  std::vector<Index> starts_;
  Matrix amplitudes_;
};

// The weight of (ρ_μ)_ij (ρ_ν)_ij in H, on and under the diagonal.
Matrix pair_weights(const PixelStates& states, const Thermal& thermal) {
  const Array& light = states.eigenvalues;
  return Matrix::NullaryExpr(light.size(), light.size(), [&](Index i, Index j) {
    return (i > j    ? 4
            : i == j ? 2
                     : 0) /
           thermal.denominator(light[i], light[j]) / as_double(states.repeats());
  });
}

// What the diagonal of H shows of the errors. Those are relative, and the largest over the pixels.
struct PixelErrors {
  Array left_out;  // if the modes from each one on are left out
  double rounding = 0;
  Vector scale;  // an error in a pixel's light changes its information by up to this much times that error
  double weakest_share = 1;
};

PixelErrors pixel_errors(const PixelStates& states, const Matrix& weights, const Array& shares,
                         const Thermal& thermal) {
  const Index modes = weights.rows();
  const Array floors = states.eigenvalues + thermal.sky, roundings = (floors[0] / floors).sqrt();
  PixelErrors errors{Array::Zero(modes + 1), 0, Vector(states.count())};
  Matrix terms(modes, modes);
  for (Index mu = 0; mu < states.count(); ++mu) {
    terms.setZero();
    add_gram(states.factor(mu).transpose(), terms);
    const double leverage = (terms.diagonal().array() / floors).sum() / as_double(states.repeats());
    terms.array() = terms.array().square() * weights.array();
    Array tails = terms.rowwise().sum();
    std::partial_sum(tails.reverse().begin(), tails.reverse().end(), tails.reverse().begin());
    const double information = tails[0];
    errors.left_out.head(modes) = errors.left_out.head(modes).max(tails / information);
    // Of the singular values, and of the amplitudes.
    errors.rounding =
        std::max(errors.rounding, 8 * epsilon *
                                      (terms.colwise().sum().dot(roundings.matrix()) / information +
                                       4 * std::sqrt(leverage / information)));
    errors.scale[mu] = std::max(information, std::min(1 / shares[mu], 4 * leverage));
    errors.weakest_share = std::min(errors.weakest_share, information / errors.scale[mu]);
  }
  return errors;
}

Matrix pixel_information(const PixelStates& states, const Matrix& weights, Index modes) {
  Matrix information = Matrix::Zero(states.count(), states.count()),
         terms(modes * strip_modes, states.count());
  for (Index first = 0; first < modes; first += strip_modes) {
    const Index rows = modes - first, columns = std::min(strip_modes, rows);
    const Matrix roots = weights.block(first, first, rows, columns).cwiseSqrt();
    for (Index mu = 0; mu < states.count(); ++mu) {
      Eigen::Map<Matrix> own(&terms(0, mu), rows, columns);
      multiply(states.factor(mu).middleRows(first, rows), Side::plain,
               states.factor(mu).middleRows(first, columns), Side::transposed, own);
      own.array() *= roots.array();
    }
    add_gram(terms.topRows(rows * columns), information);
  }
  return information.selfadjointView<Eigen::Lower>();
}

// The small eigenvalues of H are the answer, and modes converge so fast that two more digits cost little.
double pixel_allowance(const Observation& observation) {
  return std::max(ErrorBudget(observation.tolerance).allowance(ErrorBudget::truncation) / 100, 1e-13);
}

// A pixel's information is usually over a hundredth of its scale.
double first_pixel_accuracy(const Observation& observation) { return pixel_allowance(observation) / 300; }

std::optional<Plan> plan_pixels_qfi(const Observation& observation) {
  const PixelFactor pixels = pixel_factor(observation, first_pixel_accuracy(observation));
  const double repeats = pixels.factor.is_real() ? 1 : 2, count = as_double(pixels.shares.size()),
               modes = repeats * as_double(pixels.factor.layout().size()),
               nodes = repeats * as_double(pixels.starts.back()), rank = std::min(nodes, 0.8 * modes);
  Plan plan = pixels.factor.plan() * 2 + plan_svd(modes, nodes, 1);
  plan += {{count * square(rank) / 4, nodes * rank * (modes + rank) + square(count * rank) / 8},
           (nodes + strip_modes * count) * rank + 4 * square(modes) + 2 * square(count)};
  plan.kept += 30 * nodes + 2 * square(count);
  return plan;
}

std::optional<QfiResult> solve_pixels_qfi(const Observation& observation) {
  const Thermal thermal = observation.thermal_per_mode();
  const double allowed = pixel_allowance(observation);
  for (double accuracy = first_pixel_accuracy(observation);;) {
    const PixelFactor pixels = pixel_factor(observation, accuracy);
    const PixelStates states(pixels, accuracy);
    const Matrix weights = pair_weights(states, thermal);
    const PixelErrors errors = pixel_errors(states, weights, pixels.shares, thermal);
    if (accuracy > 10 * allowed * errors.weakest_share && accuracy > rounding_level) {
      accuracy = allowed * errors.weakest_share;
      continue;
    }
    const Index modes = (errors.left_out > allowed).count();
    const double error = errors.left_out[modes] + errors.rounding + pixels.factor.basis().rounding() +
                         (accuracy + pixels.missing_light) / errors.weakest_share;
    if (!(error <= observation.tolerance))
      throw PointError(
          fmt::format("the accuracy reached is {:.0e}, not the tolerance of {:g}: the faintest pixel has "
                      "only {:.0e} of the "
                      "light; set such pixels to 0, or raise tolerance",
                      error, observation.tolerance, pixels.shares.minCoeff()));
    QfiResult result{pixel_information(states, weights, modes), {}, errors.scale, error};
    for (Index i = 0; i < states.eigenvalues.size(); i += states.repeats())
      result.eigenvalues.push_back(states.eigenvalues[i]);
    return result;
  }
}

}  // namespace

const Solver pixel_solver{"pixels",
                          [](const Observation& observation) { return observation.source.varies_pixels(); },
                          plan_pixels_qfi, solve_pixels_qfi, true};

}  // namespace subray
