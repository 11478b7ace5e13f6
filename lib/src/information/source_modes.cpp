#include "information/source_modes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "detect/sorters/fixed_modes.hpp"
#include "detect/sorters/propagated_modes.hpp"
#include "information/evaluator.hpp"
#include "linalg/svd.hpp"
#include "linalg/symmetric.hpp"
#include "pupil/modes/amplitudes.hpp"
#include "pupil/modes/noll.hpp"
#include "state/real_form.hpp"

namespace subray {
namespace {

// The modes of a smaller source are these, to within this size.
constexpr double min_design_size = 1e-9;
constexpr double optimal_tolerance = 1e-6;
constexpr double amplitude_accuracy = 1e-14;

// L_ij = 2 ∂ρ_ij/(λ_i + λ_j), damped where both eigenvalues are rounding errors.
Matrix logarithmic_derivative(const Svd& factors) {
  const Vector& sigma = factors.values;
  const double floor = square(1e-14);
  Matrix inside = inner_product(factors.vectors, factors.companions);
  Matrix half = factors.companions - product(factors.vectors, inside);
  // Once more, since what rounding left within the range is about to be divided by small singular values.
  half -= product(factors.vectors, inner_product(factors.vectors, half));
  for (Index j = 0; j < sigma.size(); ++j) {
    half.col(j) *= 2 * sigma[j] / (square(sigma[j]) + floor);
    for (Index i = 0; i <= j; ++i) {
      inside(i, j) = inside(j, i) =
          (inside(i, j) * sigma[j] + inside(j, i) * sigma[i]) / (square(sigma[i]) + square(sigma[j]) + floor);
    }
  }
  half = outer_product(half + product(factors.vectors, inside), factors.vectors);
  return half + half.transpose();
}

std::vector<Index> by_falling(const Vector& values) {
  std::vector<Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Index i) { return values[i]; });
  return order;
}

// Gives each column a largest coefficient that is real and positive, and drops the roundings that stand for
// zeros.
ComplexMatrix with_fixed_phases(ComplexMatrix vectors) {
  for (Index k = 0; k < vectors.cols(); ++k) {
    Index largest = 0;
    vectors.col(k).cwiseAbs2().maxCoeff(&largest);
    vectors.col(k) *= std::conj(vectors(largest, k)) / std::abs(vectors(largest, k));
  }
  return (vectors.array().abs() < 16 * epsilon).select(0, vectors);
}

// A mode of probability p and eigenvalue l of L has ∂p = p l. To part it from a remainder whose other light
// is q, with the mean eigenvalue m, adds p q (l - m)²/(p + q). Its own p l² would overlook a bright mode that
// blinds the remainder's detector.
void order_by_gain(std::vector<Index>& modes, const Vector& probabilities, const Vector& eigenvalues) {
  const auto light = [&](Index k) {
    return Eigen::Array2d(probabilities[k], probabilities[k] * eigenvalues[k]);
  };
  // Sums from both ends, since to subtract a bright mode from the total would leave rounding.
  std::vector<Eigen::Array2d> after(modes.size(), Eigen::Array2d::Zero());
  for (size_t next = 0; next + 1 < modes.size(); ++next) {
    for (size_t i = modes.size() - 1; i > next; --i) after[i - 1] = after[i] + light(modes[i]);
    Eigen::Array2d before = Eigen::Array2d::Zero();
    size_t best = next;
    double most = 0;
    for (size_t i = next; i < modes.size(); ++i) {
      const Eigen::Array2d others = before + after[i];
      const double p = probabilities[modes[i]], q = others[0];
      const double gain = q > 0 ? p * q * square(eigenvalues[modes[i]] - others[1] / q) / (p + q) : 0;
      // Partners of equal gain keep their order, whatever the rounding.
      if (gain > most * (1 + 1e-9)) {
        most = gain;
        best = i;
      }
      before += light(modes[i]);
    }
    std::rotate(&modes[next], &modes[best], &modes[best] + 1);
  }
}

// For each count of leading outcomes, with all later ones on one detector.
Vector truncated_information(const Probabilities& all) {
  Vector information(all.outcomes() - 1);
  for (Index count = 1; count <= information.size(); ++count) {
    Probabilities kept(1, count + 1, true);
    kept.table.leftCols(count) = all.table.leftCols(count);
    all.add_outcomes(count, all.outcomes() - count, &kept.table(0, count));
    information[count - 1] = kept.information()(0, 0);
  }
  return information;
}

// Under this, an eigenvector is lost in the rounding of the larger ones.
std::vector<Index> resolved_levels(const Svd& factors) {
  std::vector<Index> largest = by_falling(factors.values);
  std::erase_if(largest, [&](Index i) { return factors.values[i] < 1e-12; });
  return largest;
}

// Which of the eigenmodes of L to keep, in their order.
std::vector<Index> rank_modes(SourceModes& modes, const Vector& probabilities, const Vector& eigenvalues) {
  const Vector information = probabilities.cwiseProduct(eigenvalues.cwiseAbs2());
  std::vector<Index> chosen = by_falling(information);
  std::erase_if(chosen,
                [&](Index k) { return information[k] < 1e-12 * modes.qfi(0, 0) && probabilities[k] < 1e-9; });
  order_by_gain(chosen, probabilities, eigenvalues);
  modes.information = information(chosen);
  modes.probabilities = probabilities(chosen);
  return chosen;
}

void add_real_eigenmodes(SourceModes& modes, const Svd& factors, Index wanted) {
  std::vector<Index> largest = resolved_levels(factors);
  largest.resize(std::min<size_t>(largest.size(), wanted));
  modes.eigenvalues = factors.values(largest).cwiseAbs2();
  modes.eigenmodes = factors.vectors(Eigen::all, largest);
}

// The eigenpairs of L. The real form of ρ has the real form of L as its own.
HermitianEigensystem optimal_measurement(const Svd& factors, RealForm form) {
  Matrix derivative = logarithmic_derivative(factors);
  if (form == RealForm::real_part) {
    Eigensystem found = eigensystem(std::move(derivative));
    return {std::move(found.values), found.vectors};
  }
  // Rounding differs between the two copies in the real form, and only their mean is Hermitian.
  const ComplexMatrix copies = complex_columns(derivative);
  const auto every_other = [&](Index first) {
    return copies(Eigen::all, Eigen::seqN(first, copies.rows(), 2));
  };
  return hermitian_eigensystem((every_other(0) - Complex(0, 1) * every_other(1)) / 2);
}

void add_complex_eigenmodes(SourceModes& modes, const Svd& factors, Index wanted) {
  std::vector<Index> levels = resolved_levels(factors);
  modes.eigenmodes = complex_eigenvectors(factors, levels, wanted);
  modes.eigenvalues = factors.values(levels).cwiseAbs2();
}

// Returns the information in the light that the optimal modes are chosen for.
double add_modes(SourceModes& modes, const Problem& problem, const Observation& observation) {
  State whole{observation, amplitude_accuracy, 0};
  ArmState arm(problem.front, 1, whole);
  State& state = arm.state;
  const bool is_propagated = leaves_own_modes(state), optimal = problem.parameters.size() == 1;
  modes.real = state.has_round_pupil() && !is_propagated;
  // A real factor is graded, so its coefficients need no more digits than the result.
  const double accuracy = modes.real ? std::clamp(problem.tolerance, 1e-10, 1e-7) : amplitude_accuracy;
  if (modes.real) state.accuracy = std::min(square(accuracy), amplitude_accuracy);
  modes.max_radius = state.quadrature().max_radius();
  const BasisDemand demand{.accuracy = accuracy, .own_order = BasisDemand::every_order};
  std::optional<StateFactor> factor;
  if (!is_propagated) factor.emplace(state.aperture, state.emitters(), demand);
  ModalField field = factor ? factor->all_amplitudes() : propagated_field(state).field;
  if (field.part(0).isZero(0)) throw PointError("no light passes the optics, so it has no modes");
  if (!optimal) field.table.conservativeResize(field.nodes, Eigen::NoChange);
  // A phase spreads the light over many more modes than it spans. Without one, the modes are kept, since they
  // hold a small source's faint amplitudes to their own size.
  ComplexMatrix span;
  if ((is_propagated || !state.wavefront().is_flat()) && field.table.rows() < field.table.cols()) {
    span = complex_svd(field.table).right.leftCols(field.table.rows());
    field.table = complex_product(field.table, span);
  }
  const auto in_own_modes = [&](const ComplexMatrix& vectors) {
    return with_fixed_phases(
        span.size() > 0 && vectors.size() > 0 ? complex_product(span.conjugate(), vectors) : vectors);
  };
  const RealForm form = factor ? real_form_of(*factor) : RealForm::doubled;
  const Svd factors = real_form_svd(field, all_indices(field.table.cols()), form);
  (form == RealForm::real_part ? add_real_eigenmodes : add_complex_eigenmodes)(modes, factors,
                                                                               problem.eigenvalue_count);
  modes.eigenmodes = in_own_modes(modes.eigenmodes);
  if (!optimal) return 0;

  const HermitianEigensystem sld = optimal_measurement(factors, form);
  const Vector probabilities =
      complex_product(field.part(0), sld.vectors.conjugate()).colwise().squaredNorm();
  modes.optimal_modes = in_own_modes(sld.vectors(Eigen::all, rank_modes(modes, probabilities, sld.values)));
  const auto truncations = [&](const ComplexMatrix& sorter) {
    if (is_propagated) {
      const PupilModes own = own_pupil_modes(state.aperture, sorter.cols(), radial_order(sorter.rows() - 1),
                                             new_cache_identity(), [&] { return sorter; });
      return truncated_information(propagated_light(state, own, {}, true).light);
    }
    const auto projection = [&](const StateFactor&) {
      return std::make_shared<const ModeProjection>(ModeProjection{sorter});
    };
    return truncated_information(projected_light(state, {demand, projection}, {}, true).light);
  };
  modes.truncated_cfi = truncations(modes.optimal_modes);
  modes.zernike_cfi =
      truncations(ComplexMatrix::Identity(modes.optimal_modes.rows(), modes.optimal_modes.cols()));
  return is_propagated ? modes.information.sum() : modes.qfi(0, 0);
}

void check_single_photons(const Problem& problem, const ParameterSet& point) {
  const auto refuse = [](const Key& key, const char* light) {
    throw InputError(
        fmt::format("{}: modes are found only for {}; leave it out here, and give it to the sweep that "
                    "measures with them",
                    key.name, light));
  };
  if (problem.nuisances.any()) refuse(nuisance_key, "parameters whose other unknowns are in estimate too");
  if (problem.varies_pixels()) refuse(estimate_key, "parameters of a shape, and not for an image's pixels");
  if (problem.light.has_band(point)) refuse(bandwidth_key, "light of one colour");
  for (const Key* key : {&sky_key, &occupation_key}) {
    if (point[*key] > 0) refuse(*key, "single photons without thermal light");
  }
}

}  // namespace

SourceModes source_modes(const Problem& problem, const ParameterSet& point) {
  check_single_photons(problem, point);
  const ParameterSet design = point.with(size_key, std::max(point[size_key], min_design_size));
  SourceModes modes;
  modes.qfi = Evaluator(without_measurements(problem, optimal_tolerance / 10)).evaluate(design).qfi;
  const bool optimal = problem.parameters.size() == 1;
  if (optimal && modes.qfi(0, 0) == 0)
    throw PointError(
        "the light says nothing about this parameter here (its QFI is 0), so no measurement is optimal");

  LatestAperture aperture(problem.pupil);
  const Observation observation = observe(problem, aperture.at(design), design, problem.parameters);
  const double wanted = add_modes(modes, problem, observation);
  if (!optimal) return modes;
  const Index count = modes.truncated_cfi.size();
  // Where light is lost or lies beyond the modes, the remainder may add to what they hold.
  const double reached = count > 0 ? modes.truncated_cfi[count - 1] : 0,
               miss = std::max(1 - reached / wanted, reached / modes.qfi(0, 0) - 1);
  if (miss <= optimal_tolerance) return modes;
  throw PointError(
      fmt::format("the optimal modes reach the QFI only to {:.0e}, not {:g}; design them for a larger source",
                  miss, optimal_tolerance));
}

double source_modes_bytes(const Problem& problem, const ParameterSet& point) {
  LatestAperture aperture(problem.pupil);
  const Observation observation = observe(problem, aperture.at(point), point, problem.parameters);
  const double max_radius = observation.source.max_radius() + observation.placement.offset();
  // The samples of as many of the pupil's own modes as the light behind optics may take.
  if (problem.front.optics || observation.random.segment_piston > 0 || observation.objective) return 1e9;
  if (observation.has_round_pupil() && point[focus_key] == 0)
    return 8 * 12 * square(static_cast<double>(mode_count(max_order_for(max_radius, 1e-20))));
  State whole{observation, 1e-9, 0};
  const Emitters emitters = ArmState(problem.front, 1, whole).state.emitters();
  const BasisDemand demand{.accuracy = 1e-14, .own_order = BasisDemand::every_order};
  return 8 * 24 * square(as_double(lay_out_basis(observation.aperture, emitters, demand).size()));
}

}  // namespace subray
