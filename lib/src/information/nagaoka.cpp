#include "information/nagaoka.hpp"

#include <fmt/format.h>

#include "information/bounds.hpp"
#include "information/eigenbasis.hpp"
#include "information/evaluator.hpp"
#include "information/nagaoka_programme.hpp"
#include "linalg/svd.hpp"
#include "linalg/symmetric.hpp"

namespace subray {
namespace {

// The shares of the 1e-4 that the bound holds. The programme aims at the first gap, and may end at the
// second.
constexpr double wanted_gap = 2e-5, largest_gap = 4e-5, band_agreement = 3e-5, qcrb_agreement = 1e-5;
// Of the information. At worst the bound moves by about twice the root of what is left out.
constexpr double trimmed_share = 1e-10, nagaoka_accuracy = 1e-12;
// Of the programme's matrix before trimming, which about halves it.
constexpr double max_programme_order = 2400;

Index weighted_count(const Problem& problem, const ParameterSet& point) {
  return (problem.weights_at(point).array() > 0).count();
}

// The bound at size 0, or at a nuisance of 0 that enters by its square, is its limit.
ParameterSet off_the_ends(const Problem& problem, ParameterSet point) {
  constexpr double least_size = 1e-7, least_ratio = 1e-4;
  if (point[size_key] < least_size) point.set(size_key, least_size);
  for (const Key* key : problem.unknown_parameters()) {
    if (key->squared && point[*key] == 0) point.set(*key, least_ratio);
  }
  return point;
}

// With a sky every mode is lit.
DensityBlock with_sky_as_light(DensityBlock block) {
  if (block.sky == 0) return block;
  DensityBlock lit{Vector::Constant(block.modes(), block.sky), {}, block.frequency, 0, block.copies};
  lit.eigenvalues.head(block.lit()) += block.eigenvalues;
  for (size_t mu = 0; mu < block.derivatives.size(); ++mu)
    lit.derivatives.push_back(block.whole_derivative(mu));
  return lit;
}

// A complex state has the same bound as [[Re, -Im], [Im, Re]], which is the state beside its conjugate.
ProgrammeBlock programme_block(const DensityBlock& block) {
  const bool is_real =
      std::ranges::all_of(block.derivatives, [](const ComplexMatrix& each) { return each.imag().isZero(0); });
  const Index repeats = is_real ? 1 : 2;
  ProgrammeBlock real{block.eigenvalues.transpose().replicate(repeats, 1).reshaped(),
                      Matrix(repeats * repeats * block.modes() * block.lit(), std::ssize(block.derivatives))};
  for (Index mu = 0; mu < real.constraints.cols(); ++mu) {
    ComplexMatrix terms = block.terms(mu);
    if (is_real) {
      real.constraints.col(mu) = terms.real().reshaped();
      continue;
    }
    ComplexMatrix both(2 * terms.rows(), terms.cols());
    both << terms, Complex(0, 1) * terms;
    real.constraints.col(mu) = as_real(both).reshaped() / std::numbers::sqrt2;
  }
  return real;
}

// Replaces the derivatives with combinations whose QFI is the unit matrix. Returns the matrix of those, which
// has a row for each unknown. It comes from a factor of the QFI, since the unknowns may be nearly dependent.
Matrix whiten(DensityBlocks& blocks) {
  Matrix terms = stacked_terms(blocks);
  const Array norms = terms.colwise().norm();
  const Vector units = (norms > 0).select(norms.inverse(), 0);
  terms *= units.asDiagonal();
  reduce_to_triangle(terms);
  const ComplexSvd svd = complex_svd(terms);
  const Index rank = (svd.values.array().square() > least_information_share).count();
  Matrix mixing = units.asDiagonal() * svd.right.leftCols(rank).real() *
                  svd.values.head(rank).cwiseInverse().asDiagonal();
  for (DensityBlock& block : blocks) {
    std::vector<ComplexMatrix> mixed(rank, ComplexMatrix::Zero(block.modes(), block.lit()));
    for (Index k = 0; k < rank; ++k) {
      for (Index mu = 0; mu < mixing.rows(); ++mu) mixed[k] += mixing(mu, k) * block.derivatives[mu];
    }
    block.derivatives = std::move(mixed);
  }
  return mixing;
}

// The sum of the variances does not change when the estimators are rotated among themselves. Along their
// principal axes, a scale for each is enough to balance the programme.
Matrix programme_targets(const Matrix& mixing, const Vector& weights) {
  std::vector<Index> wanted = all_indices(weights.size());
  std::erase_if(wanted, [&](Index mu) { return weights[mu] == 0; });
  const Matrix targets = mixing(wanted, Eigen::all).rowwise().normalized().transpose() *
                         (weights(wanted) / weights.sum()).cwiseSqrt().asDiagonal();
  return product(targets, eigensystem(gram(targets)).vectors);
}

// Returns nullopt unless these blocks have the right quantum Cramér-Rao bounds.
std::optional<double> bound_of_blocks(DensityBlocks blocks, const Vector& weights, const Vector& qcrb) {
  const Matrix mixing = whiten(blocks);
  const Array errors = mixing.topRows(qcrb.size()).rowwise().squaredNorm().array() / qcrb.array() - 1;
  if (!(weights.array() == 0 || errors.abs() <= qcrb_agreement).all()) return std::nullopt;
  trim(blocks, trimmed_share);
  std::vector<ProgrammeBlock> real;
  for (DensityBlock& block : blocks) real.push_back(programme_block(with_sky_as_light(std::move(block))));
  const Bracket found = solve_nagaoka_programme(real, programme_targets(mixing, weights), wanted_gap);
  const double lower = std::max(1.0, found.lower);
  if (found.upper <= (1 + largest_gap) * lower) return lower;
  throw PointError(fmt::format(
      "nagaoka lies between {:.6g} and {:.6g}, but that gap did not close to 1e-4; estimate fewer parameters",
      lower, found.upper));
}

}  // namespace

Plan plan_nagaoka_bound(const Problem& problem, const Aperture& aperture, const ParameterSet& point) {
  if (point[occupation_key] > 0)
    throw PastLimit("the bound holds for one photon at a time, so it cannot be combined with occupation");
  if (weighted_count(problem, point) == 1) return {};
  const FactorSizes sizes =
      factor_sizes(with_nuisances(problem), aperture, off_the_ends(problem, point), nagaoka_accuracy);
  const double count = as_double(weighted_count(problem, point)),
               unknowns = as_double(problem.unknown_parameters().size()),
               reached = std::min(sizes.modes, (1 + unknowns) * sizes.rank()),
               order = (sizes.is_real ? 1 : 2) *
                       (count * (point[sky_key] > 0 ? reached : sizes.rank()) + reached);
  if (order > max_programme_order)
    throw PastLimit(
        fmt::format("the programme would be of order {:.0f}, past the limit of {:.0f}; take a smaller "
                    "source, or move parameters from estimate to nuisance",
                    order, max_programme_order));
  // Some hundred steps, on about eight colours. A step holds 45 matrices, half of them as its history.
  // Trimming shrinks them unless the source is a few points.
  const double colours = point[bandwidth_key] > 0 ? 8 * problem.light.channels : 1,
               elements = (sizes.nodes < sizes.modes ? 1 : 0.4) * square(order);
  return sizes.plan * colours +
         Plan{Work{7000 * elements, 0, 100 * order * elements} * colours, 45 * colours * elements};
}

double nagaoka_bound(const Problem& problem, const Aperture& aperture, const ParameterSet& point) {
  plan_nagaoka_bound(problem, aperture, point);  // throws past the limits
  if (weighted_count(problem, point) == 1) return 1;
  const Vector weights = problem.weights_at(point);
  const auto bounds_at = [&](const ParameterSet& where) {
    Vector qcrb = Evaluator(without_measurements(problem, qcrb_agreement / 100)).evaluate(where).qcrb;
    if ((weights.array() == 0 || qcrb.array().isFinite()).all()) return qcrb;
    throw PointError("nagaoka bounds the mean of crb/qcrb, but a parameter has no finite qcrb here");
  };
  const ParameterSet inside = off_the_ends(problem, point);
  const Vector qcrb = bounds_at(inside);
  if (inside.entries() != point.entries()) bounds_at(point);
  const Problem joint = with_nuisances(problem);
  std::optional<double> before;
  for (const int colours : colour_counts(point)) {
    const std::optional<double> bound =
        bound_of_blocks(density_blocks(joint, aperture, inside, nagaoka_accuracy, colours), weights, qcrb);
    if (bound && (colours == 1 || (before && std::abs(*bound / *before - 1) <= band_agreement)))
      return *bound;
    before = bound;
  }
  throw PointError(before ? "the sum over the band for nagaoka does not reach 1e-4; narrow the band"
                          : "nagaoka cannot hold 1e-4 here: the QFI is a limit where the rank of the state "
                            "changes, or lies near the rounding; move the point slightly");
}

}  // namespace subray
