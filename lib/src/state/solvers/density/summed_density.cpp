#include "state/solvers/density/summed_density.hpp"

#include "linalg/symmetric.hpp"
#include "state/solvers/block_factor.hpp"

namespace subray {
namespace {

struct RankedBlock {
  Array left;              // the diagonal of ρ - L Lᵀ, kept above its rounding
  Matrix factor, inverse;  // L and L⁺
  Eigensystem spectrum;    // of Lᵀ L
};

ByParity<RankedBlock> ranked_blocks(const ByParity<SummedBlock>& sums, double floor) {
  ByParity<RankedBlock> blocks;
  std::vector<Matrix> overlaps;
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
    RankedBlock& block = blocks[parity];
    const Array light = sums[parity].density.diagonal();
    block.factor = low_rank_factor(sums[parity].density, floor);
    block.left = (light - block.factor.rowwise().squaredNorm().array()).max(0) + floor / 64;
    overlaps.push_back(gram(block.factor));
    block.inverse = solve_definite(overlaps.back(), block.factor.transpose());
  }
  std::vector<Eigensystem> spectra = graded_eigensystems(std::move(overlaps));
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity)
    blocks[parity].spectrum = {spectra[parity].values.cwiseMax(1e-150), std::move(spectra[parity].vectors)};
  return blocks;
}

// Sums over the pairs of blocks, for each parameter.
struct DensityErrors {
  Array left_out, sensitivity;
};

// The terms with i in block `to` and j in block `from`, for the parameters that join the two.
Matrix density_terms(const RankedBlock& to, const RankedBlock& from, const SummedBlock& sums,
                     const std::vector<Index>& members, DensityErrors& errors) {
  const Vector &left = to.spectrum.values, &right = from.spectrum.values;
  const auto count = std::ssize(members);
  Matrix weights(left.size(), right.size());
  for (Index j = 0; j < right.size(); ++j)
    weights.col(j) = 2 * right[j] * left.array() / (left.array() + right[j]);
  std::vector<Matrix> in_range, rests;
  Matrix terms(count, count);
  for (Index i = 0; i < count; ++i) {
    const Index mu = members[i];
    const Matrix& change = sums.changes[mu];
    Matrix& rest = rests.emplace_back(outer_product(change, from.inverse));
    const Matrix coordinates = product(to.inverse, rest);
    // What a sorter would learn from the light beyond the rank. Only this shows a part that is so thin that
    // all its own eigenvalues are under the floor.
    Vector beyond = &to == &from ? Vector(change.diagonal()) : Vector();
    const auto take_away = [&] {
      for (Index j = 0; &to == &from && j < rest.cols(); ++j)
        beyond -= to.factor.col(j).cwiseProduct(rest.col(j));
    };
    take_away();
    multiply(to.factor, Side::plain, coordinates, Side::plain, rest, -1, 1);
    take_away();
    const double missed = &to == &from ? (beyond.array().square() / to.left).sum() : 0;
    errors.left_out[mu] += 4 * rest.squaredNorm() + missed;
    errors.sensitivity[mu] += coordinates.squaredNorm();

    in_range.push_back(inner_product(to.spectrum.vectors, product(coordinates, from.spectrum.vectors)));
    const Matrix weighted = weights.cwiseProduct(in_range[i]);
    for (Index j = 0; j <= i; ++j)
      terms(i, j) = terms(j, i) =
          weighted.cwiseProduct(in_range[j]).sum() + 4 * rest.cwiseProduct(rests[j]).sum();
  }
  return terms;
}

}  // namespace

SummedDensity::SummedDensity(SourceQuadrature quadrature, const RoundPupil& pupil, double accuracy,
                             bool rings_allowed)
    : classes_(parity_classes(quadrature.derivatives, quadrature.mirrors)) {
  recentre(quadrature.x, quadrature.y, quadrature.mirrors);
  scales_ = scales_of(quadrature, pupil);
  const bool rings = rings_allowed && suits_rings(quadrature, pupil, accuracy);
  sums_ = (rings ? densities_by_rings : densities_by_nodes)(quadrature, pupil, scales_.information_scale,
                                                            accuracy);
}

QfiResult SummedDensity::qfi(double floor) const {
  QfiResult result = scales_;
  const ByParity<RankedBlock> blocks = ranked_blocks(sums_, floor * sums_[0].density.diagonal().maxCoeff());
  for (const RankedBlock& block : blocks)
    result.eigenvalues.insert(result.eigenvalues.end(), block.spectrum.values.begin(),
                              block.spectrum.values.end());

  const Index count = result.information.rows();
  DensityErrors errors{Array::Zero(count), Array::Zero(count)};
  for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
    for (Mirrors from = 0; from <= both_mirrors && !classes_[parity].empty(); ++from) {
      const Mirrors to = from ^ parity;
      if (blocks[to].factor.rows() == 0 || blocks[from].factor.rows() == 0) continue;
      add_class(result.information, classes_[parity],
                density_terms(blocks[to], blocks[from], sums_[to], classes_[parity], errors));
    }
  }

  // The rank, then rounding: in the eigenvalues, and in ∂ρ to the first and second order.
  const double largest = std::ranges::max(result.eigenvalues),
               rank = static_cast<double>(result.eigenvalues.size());
  for (Index mu = 0; mu < count; ++mu) {
    const double scale = result.information_scale[mu], sensitivity = largest * errors.sensitivity[mu];
    if (scale == 0) continue;
    const double error = 2 * errors.left_out[mu] +
                         8 * epsilon * (sensitivity + std::sqrt(sensitivity * scale)) +
                         square(8 * epsilon) * scale * rank / floor;
    result.error = std::max(result.error, error / result.error_scale(mu));
  }
  return result;
}

}  // namespace subray
