#include "information/band_qfi.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace subray {
namespace {

// Of the tolerance: the rest is for the colours' own errors.
constexpr double rule_share = 0.4;
// The fewest whose last polynomials show a decay.
constexpr int min_colours = 5;
// Beyond this many, halving a part gains more than a higher order.
constexpr int max_colours_in_part = 24;
constexpr long max_colours = 100'000;

// Sums over the colours of one part.
struct PartSums {
  BandPart part;
  int count;
  Matrix information = {}, rule_error = {};
  Vector own_error = {}, scale = {}, log_derivative = {};
  std::vector<int> kept = {};  // for each parameter: the colours at which its information was not lost
};

// Two rules can agree by chance, so the integrand's last orthogonal polynomials must be dying away too. Their
// rate is in steps of two, since odd or even ones may vanish, and is trusted for two thirds of the way to
// degree 2n.
Vector gauss_rule_error(const std::vector<Colour>& colours, const Matrix& values) {
  const Index count = std::ssize(colours);
  if (count < min_colours) return Vector::Zero(values.rows());
  Array places(count), polynomial(count), below = Array::Zero(count);
  for (Index j = 0; j < count; ++j) {
    places[j] = colours[j].frequency - colours[count / 2].frequency;
    polynomial[j] = std::sqrt(colours[j].share);
  }
  const Matrix weighted = values * (polynomial.matrix().norm() * polynomial).matrix().asDiagonal();
  Eigen::ArrayXXd terms(values.rows(), count);
  for (Index n = 0; n < count; ++n) {
    const double norm = polynomial.matrix().norm();
    // A band too narrow for its frequencies to differ.
    if (norm < 1e-14 && n > 0) return Vector::Zero(values.rows());
    polynomial /= norm;
    terms.col(n) = (weighted * polynomial.matrix()).cwiseAbs();
    const Array next = (places - (places * polynomial.square()).sum()) * polynomial - norm * below;
    below = polynomial;
    polynomial = next;
  }
  const auto pair = [&](Index back) -> Array {
    return terms.col(count - back).max(terms.col(count - back - 1)) + 1e-300;
  };
  const Array rate = (pair(1) / pair(3)).max(pair(2) / pair(4)).min(1);
  return 35 * pair(1) * rate.pow(static_cast<double>(count + 1) / 3);
}

class BandSum {
 public:
  BandSum(ColourSolver& solver, const State& state)
      : solver_(solver), state_(state), parameters_(state.source.parameters) {}

  const std::vector<double>& central_eigenvalues() const { return eigenvalues_; }

  ColourQfi solve(const Colour& colour) {
    // Where a part of a scene is faint, so is its share of the information.
    const double faint =
        colour.part_weights.size() > 0
            ? (colour.part_weights.row(0).array() > 0).select(colour.part_weights.row(0), 1).minCoeff()
            : 1;
    const double tolerance =
        (1 - rule_share) * state_.tolerance / std::sqrt(std::min({1.0, faint, colour.light}));
    ColourQfi qfi =
        solver_.solve(state_.aperture, colour.of(state_.source.point), std::min(tolerance, 0.1), colour);
    if (colour.frequency == 1) eigenvalues_ = qfi.own.qfi.eigenvalues;
    return qfi;
  }

  // With half as many colours again. The count is odd, so that a flat band's centre is among them.
  PartSums refined(const PartSums& coarse) {
    PartSums fine = sums(coarse.part, coarse.count * 3 / 2 | 1);
    // The factors here and in gauss_rule_error cover the worst of 4,000 rules on a disk's rippled QFI.
    fine.rule_error += 20 * (fine.information - coarse.information).cwiseAbs();
    return fine;
  }

  PartSums sums(const BandPart& part, int count) {
    const Index size = std::ssize(parameters_);
    const std::vector<Colour> colours = failing_point([&] {
      const Band& band = *state_.band;
      return part.rough ? band.nonlinear_colours(part, count, band) : band.colours(part, count);
    });
    const long limit = part.rough ? 5 * max_colours : max_colours;
    if ((used_ += part.rough ? std::ssize(colours) : count) > limit) {
      throw PointError(fmt::format(
          "the sum over the band does not reach {:g} with {} colours; smooth the spectra, or raise tolerance",
          state_.tolerance, limit));
    }
    PartSums sums{part,
                  count,
                  Matrix::Zero(size, size),
                  {},
                  Vector::Zero(size),
                  Vector::Zero(size),
                  Vector::Zero(size),
                  std::vector<int>(size)};
    Matrix values = Matrix::Zero(size * size, std::ssize(colours));
    for (Index j = 0; j < values.cols(); ++j) {
      if (colours[j].light > 0) add_colour(sums, colours[j], Eigen::Map<Matrix>(&values(0, j), size, size));
    }
    sums.rule_error.setZero(size, size);
    if (!part.rough) sums.rule_error = gauss_rule_error(colours, values).reshaped(size, size);
    return sums;
  }

 private:
  void add_colour(PartSums& sums, const Colour& colour, Eigen::Map<Matrix> value) {
    const ColourQfi qfi = solve(colour);
    const QfiResult& own = qfi.own.qfi;
    const ChainRule chain = colour.chain_rule(parameters_);
    value = colour.light * chained_qfi(qfi.information, chain, state_);
    for (Index mu = 0; mu < value.rows(); ++mu) {
      const double length_factor = chain.scale[mu], log_derivative = chain.growth[mu];
      sums.own_error[mu] += colour.weight() * square(length_factor) *
                            std::max(qfi.information(mu, mu), own.least_scale(mu)) * qfi.error;
      sums.scale[mu] += colour.weight() * square(length_factor) * own.information_scale[mu];
      sums.log_derivative[mu] +=
          colour.weight() *
          (square(log_derivative) + (own.log_derivative.size() > 0 ? own.log_derivative[mu] : 0));
      sums.kept[mu] += log_derivative != 0 || std::ranges::count(own.lost, mu) == 0 ? 1 : 0;
    }
    sums.information += colour.share * value;
  }

  ColourSolver& solver_;
  const State& state_;
  const Parameters& parameters_;
  std::vector<double> eigenvalues_;
  long used_ = 0;
};

int first_colour_count(const State& state, const BandPart& part) {
  // The QFI does not depend on where the source stands.
  const double phase = phase_per_frequency(state.of(state.source, {}), 0);
  return std::max(min_colours, state.band->count_for(part, phase, 0, state.tolerance / 100));
}

}  // namespace

// The colour's count of photons has the information 1 on its own mean. The solvers for thermal light and for
// pixels have counted that already.
Matrix chained_qfi(const Matrix& information, const ChainRule& chain, const Observation& observation) {
  Matrix chained = information.cwiseProduct(chain.scale.lazyProduct(chain.scale.transpose()));
  if (!observation.thermal.any() && !observation.source.varies_pixels())
    chained += chain.growth.lazyProduct(chain.growth.transpose());
  return chained;
}

Plan plan_band_qfi(const ColourSolver& solver, const State& state) {
  double colours = 0;
  for (const BandPart& part : state.band->parts()) colours += 2.5 * first_colour_count(state, part);
  const auto at = [&](double place) {
    return solver.plan(state.aperture,
                       Colour{.frequency = state.band->frequency(place)}.of(state.source.point));
  };
  // The bluest colour sets the memory, beside a few matrices for each colour.
  Plan plan = at(0.6) * colours + at(1) * 0;
  plan.held += 3 * colours * square(table_rows(state.source));
  return plan;
}

QfiResult band_qfi(ColourSolver& solver, const State& state, int eigenvalue_count) {
  const Band& band = *state.band;
  BandSum sum(solver, state);
  std::vector<PartSums> parts;
  for (const BandPart& part : band.parts())
    parts.push_back(sum.refined(sum.sums(part, first_colour_count(state, part))));

  const Index size = parts[0].scale.size();
  QfiResult result;
  result.least_share = state.source.least_share;
  for (;;) {
    result.information.setZero(size, size);
    result.information_scale.setZero(size);
    for (const PartSums& part : parts) {
      result.information += part.information;
      result.information_scale += part.scale;
    }
    const Vector diagonal = result.error_scales();
    const auto error = [&](const PartSums& part) {
      return relative_difference(part.rule_error, 0 * part.rule_error, diagonal);
    };
    result.error = 0;
    for (const PartSums& part : parts) result.error += error(part);
    if (result.error <= rule_share * state.tolerance) break;
    PartSums& worst = *std::ranges::max_element(parts, {}, error);
    if (worst.count < max_colours_in_part / (worst.part.rough ? 2 : 1)) {
      worst = sum.refined(worst);
      continue;
    }
    BandPart lower = worst.part, upper = worst.part;
    lower.to = upper.from = (lower.from + lower.to) / 2;
    const int count = worst.count / 2;
    worst = sum.refined(sum.sums(lower, count));
    parts.push_back(sum.refined(sum.sums(upper, count)));
  }

  Vector own_error = Vector::Zero(size);
  result.log_derivative = own_error;
  for (const PartSums& part : parts) {
    own_error += part.own_error;
    result.log_derivative += part.log_derivative;
  }
  // The spectra are resolved to 1e-13.
  result.error += (own_error.array() / (result.error_scales().array() + 1e-300)).maxCoeff() + 2e-13;
  for (Index mu = 0; mu < size; ++mu) {
    if (std::ranges::all_of(parts, [&](const PartSums& part) { return part.kept[mu] == 0; }))
      result.lost.push_back(mu);
  }
  if (eigenvalue_count > 0 && sum.central_eigenvalues().empty()) {
    Colour centre = failing_point([&] { return band.colour_at(0.5, 1, 0); });
    // Where the source is dark, it is that of the whole band's light.
    sum.solve(centre.light > 0 ? centre : Colour());
  }
  result.eigenvalues = sum.central_eigenvalues();
  return result;
}

}  // namespace subray
