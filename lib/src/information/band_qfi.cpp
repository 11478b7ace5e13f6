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
  Vector own_error = {}, scale = {}, growth = {};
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
  BandSum(ColourSolver& solver, const IncidentLight& incident)
      : solver_(solver), incident_(incident), parameters_(incident.source.parameters) {}

  const std::vector<double>& central_eigenvalues() const { return eigenvalues_; }

  ColourQfi solve(const Colour& colour) {
    // Where a part of a scene is faint, so is its share of the information.
    const double faint =
        colour.colouring.size() > 0
            ? (colour.colouring.row(0).array() > 0).select(colour.colouring.row(0), 1).minCoeff()
            : 1;
    const double tolerance =
        (1 - rule_share) * incident_.tolerance / std::sqrt(std::min({1.0, faint, colour.light}));
    ColourQfi qfi = solver_.solve(incident_.aperture, colour.of(incident_.source.point),
                                  std::min(tolerance, 0.1), colour);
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
      const Band& band = *incident_.band;
      return part.rough ? band.nonlinear_colours(part, count, band) : band.colours(part, count);
    });
    const long limit = part.rough ? 5 * max_colours : max_colours;
    if ((used_ += part.rough ? std::ssize(colours) : count) > limit) {
      throw PointError(fmt::format(
          "the sum over the band does not reach {:g} with {} colours; smooth the spectra, or raise tolerance",
          incident_.tolerance, limit));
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
    for (Index mu = 0; mu < value.rows(); ++mu) {
      const double stretch = colour.stretch(parameters_[mu]),
                   growth = colour.growth.size() > 0 ? colour.growth[mu] : 0;
      // A thermal state's solver has counted the growth already.
      for (Index nu = 0; nu < value.rows(); ++nu) {
        value(nu, mu) =
            colour.light * (stretch * colour.stretch(parameters_[nu]) * qfi.information(nu, mu) +
                            (growth != 0 && !incident_.thermal.any() ? growth * colour.growth[nu] : 0));
      }
      sums.own_error[mu] += colour.weight() * square(stretch) * qfi.information(mu, mu) * qfi.error;
      sums.scale[mu] += colour.weight() * square(stretch) * own.information_scale[mu];
      sums.growth[mu] += colour.weight() * (square(growth) + (own.growth.size() > 0 ? own.growth[mu] : 0));
      sums.kept[mu] += growth != 0 || std::ranges::count(own.lost, mu) == 0 ? 1 : 0;
    }
    sums.information += colour.share * value;
  }

  ColourSolver& solver_;
  const IncidentLight& incident_;
  const Parameters& parameters_;
  std::vector<double> eigenvalues_;
  long used_ = 0;
};

}  // namespace

QfiResult band_qfi(ColourSolver& solver, const IncidentLight& incident, int eigenvalue_count) {
  const Band& band = *incident.band;
  BandSum sum(solver, incident);
  std::vector<PartSums> parts;
  // The QFI does not depend on where the source stands.
  const double phase = phase_per_frequency(incident.of(incident.source, {}), 0);
  for (const BandPart& part : band.parts())
    parts.push_back(sum.refined(
        sum.sums(part, std::max(min_colours, band.count_for(part, phase, 0, incident.tolerance / 100)))));

  const Index size = parts[0].scale.size();
  QfiResult result;
  for (;;) {
    result.information.setZero(size, size);
    for (const PartSums& part : parts) result.information += part.information;
    const Vector diagonal = result.information.diagonal();
    const auto error = [&](const PartSums& part) {
      return relative_difference(part.rule_error, 0 * part.rule_error, diagonal);
    };
    result.error = 0;
    for (const PartSums& part : parts) result.error += error(part);
    if (result.error <= rule_share * incident.tolerance) break;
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
  result.information_scale = result.growth = own_error;
  for (const PartSums& part : parts) {
    own_error += part.own_error;
    result.information_scale += part.scale;
    result.growth += part.growth;
  }
  // The spectra are resolved to 1e-13.
  result.error += (own_error.array() / (result.information.diagonal().array() + 1e-300)).maxCoeff() + 2e-13;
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
