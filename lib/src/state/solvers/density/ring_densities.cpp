// The product of two modes' angular factors is two harmonics, of the sum and of the difference of their m. So
// an element of ρ is a sum over the rings of ring_weights.hpp, however many nodes the source has.
#include "base/simd.hpp"
#include "state/solvers/density/density_sums.hpp"
#include "state/solvers/density/ring_weights.hpp"

namespace subray {
namespace {

// The modes that share an angular factor, by rising order. In a block they start at `first`.
struct AngularFactor {
  int m;
  bool sine;
  Index first, count;
};

struct FactorBlock {
  std::vector<AngularFactor> factors;
  Index modes = 0;
};

ByParity<FactorBlock> factor_blocks(int max_order, Mirrors mirrors) {
  ByParity<FactorBlock> blocks;
  for (int m = 0; m <= max_order; ++m) {
    for (int sine = 0; sine <= std::min(m, 1); ++sine) {
      FactorBlock& block = blocks[zernike_parity(m, sine == 1) & mirrors];
      block.factors.push_back({m, sine == 1, block.modes, (max_order - m) / 2 + 1});
      block.modes += block.factors.back().count;
    }
  }
  return blocks;
}

// The product of two angular factors.
struct TwoHarmonics {
  TwoHarmonics(const AngularFactor& one, const AngularFactor& other, const HarmonicWeights& weights) {
    const int mixed = one.sine != other.sine ? 1 : 0;
    const double norm = std::sqrt((one.m > 0 ? 1 : 0.5) * (other.m > 0 ? 1 : 0.5));
    sum = weights.place[2 * (one.m + other.m) + mixed];
    difference = weights.place[2 * std::abs(one.m - other.m) + mixed];
    of_sum = one.sine && other.sine ? -norm : norm;
    of_difference = mixed == 1 && (one.m < other.m) == one.sine ? -norm : norm;
  }

  Index sum, difference;  // their places in the weights
  double of_sum, of_difference;
};

using RowWeights = std::array<HarmonicWeights, 2>;

// As useful_modes does, but for whole radial orders.
int useful_order(const SourceQuadrature& quadrature, const RingWeights& rings, const RadialTable& radial,
                 int max_order, const Vector& information_scale, double accuracy) {
  // A parameter's 4 ‖∂a‖² is under 2 (f ∂ ln w)² + 8 v² (f'² + (m f/r)²).
  const Index parameters = information_scale.size(), count = rings.radii().size();
  Matrix on_nodes(quadrature.size(), 1 + 2 * parameters);
  on_nodes.col(0) = quadrature.weight;
  for (Index mu = 0; mu < parameters; ++mu) {
    const NodeDerivative& derivative = quadrature.derivatives[mu];
    on_nodes.col(1 + mu) = 2 * quadrature.weight * derivative.log_derivative.square();
    on_nodes.col(1 + parameters + mu) =
        8 * quadrature.weight * (derivative.vx.square() + derivative.vy.square());
  }
  const Matrix weights = rings.radial(on_nodes);
  Vector least(1 + parameters);
  // The light of order p changes at about p over the radius.
  least << square(std::min(1.0, two_pi * quadrature.max_radius() / max_order)) / 4, information_scale;
  least *= accuracy / 16;
  for (int order = max_order; order > 2; --order) {
    Vector values = Vector::Zero(count), slopes = values;
    for (int m = order % 2; m <= order; m += 2) {
      const auto part = [&](RadialTable::Part which) {
        return Eigen::Map<const Vector>(radial.column(which, order, m), count).cwiseAbs2();
      };
      values += (m > 0 ? 2 : 1) * part(RadialTable::value);
      slopes += (m > 0 ? 2 : 1) * part(RadialTable::slope);
      if (m > 0) slopes += 2 * square(m) * part(RadialTable::ratio);
    }
    Vector norms = weights.leftCols(1 + parameters).transpose().lazyProduct(values);
    norms.tail(parameters) += weights.rightCols(parameters).transpose().lazyProduct(slopes);
    if ((norms.array().abs() > least.array()).any()) return order;
  }
  return 2;
}

// In the clear pupil the radial factors do not depend on m, so each pair of orders is summed once for each
// harmonic.
class ClearSums {
 public:
  ClearSums(const RadialTable& radial, Index rings, int max_order) : pair_(max_order + 1, max_order + 1) {
    for (int odd = 0; odd < 2; ++odd) {
      products_[odd].resize(2 * rings, square(max_order + 2L) / 4);
      Index next = 0;
      for (int p = 0; p <= max_order; ++p) {
        const Eigen::Map<const Array> own(radial.column(RadialTable::value, p, 0), 2 * rings);
        for (int q = (p + odd) % 2; q <= p; q += 2, ++next) {
          const Eigen::Map<const Array> other(radial.column(RadialTable::value, q, 0), 2 * rings);
          products_[odd].col(next) << own.head(rings) * other.head(rings),
              own.head(rings) * other.tail(rings) + own.tail(rings) * other.head(rings);
          pair_(p, q) = pair_(q, p) = next;
        }
      }
      products_[odd].conservativeResize(Eigen::NoChange, next);
    }
  }

  void weigh(const RowWeights& weights) {
    weights_ = &weights;
    for (int odd = 0; odd < 2; ++odd)
      sums_[odd] = inner_product(products_[odd].topRows(weights[odd].table.rows()), weights[odd].table);
  }

  // With `lower`, the parts above the diagonal are not set.
  Matrix block(const FactorBlock& to, const FactorBlock& from, bool lower) const {
    Matrix result(to.modes, from.modes);
    for (const AngularFactor& right : from.factors) {
      for (const AngularFactor& left : to.factors) {
        if (lower && left.first < right.first) continue;
        const int odd = (left.m + right.m) % 2;
        const TwoHarmonics two(left, right, (*weights_)[odd]);
        const double *sum = &sums_[odd](0, two.sum), *difference = &sums_[odd](0, two.difference);
        for (Index j = 0; j < right.count; ++j) {
          const Index* pairs = &pair_(left.m, right.m + 2 * j);
          double* out = &result(left.first, right.first + j);
          for (Index i = 0; i < left.count; ++i)
            out[i] = two.of_sum * sum[pairs[2 * i]] + two.of_difference * difference[pairs[2 * i]];
        }
      }
    }
    return result;
  }

 private:
  Eigen::Matrix<Index, Eigen::Dynamic, Eigen::Dynamic> pair_;  // its place among those of its parity
  std::array<Matrix, 2> products_;                             // g over dg/dr, for each pair
  std::array<Matrix, 2> sums_;                                 // (pair, harmonic)
  const RowWeights* weights_ = nullptr;
};

// `mixed` is the weights of g over those of dg/dr, and `amplitudes` likewise f over df/dr.
SUBRAY_VECTORISED void weigh_mode(const double* mixed, const double* amplitudes, Index rings, bool moving,
                                  double* __restrict out) {
  if (!moving) {
    for (Index i = 0; i < rings; ++i) out[i] = mixed[i] * amplitudes[i];
    return;
  }
  for (Index i = 0; i < rings; ++i)
    out[i] = mixed[i] * amplitudes[i] / 2 + mixed[rings + i] * amplitudes[rings + i];
}

// For any round pupil: ρ on and under its diagonal, or else Aᵀ ∂A.
Matrix mapped_block(const RadialTable& radial, Index rings, const RowWeights& weights, const FactorBlock& to,
                    const FactorBlock& from) {
  const bool moving = weights[0].table.rows() > rings;
  Matrix result(to.modes, from.modes), weighted(rings, to.modes), own;
  Vector mixed;
  for (const AngularFactor& right : from.factors) {
    const Index first = moving ? 0 : right.first;
    for (const AngularFactor& left : to.factors) {
      if (left.first < first) continue;
      const HarmonicWeights& found = weights[(left.m + right.m) % 2];
      const TwoHarmonics two(left, right, found);
      mixed = two.of_sum * found.table.col(two.sum) + two.of_difference * found.table.col(two.difference);
      for (int i = 0; i < left.count; ++i)
        weigh_mode(mixed.data(), radial.column(RadialTable::value, left.m + 2 * i, left.m), rings, moving,
                   &weighted(0, left.first + i));
    }
    own.resize(rings, right.count);
    for (int j = 0; j < right.count; ++j)
      std::copy_n(radial.column(RadialTable::value, right.m + 2 * j, right.m), rings, &own(0, j));
    multiply(weighted.rightCols(to.modes - first), Side::transposed, own, Side::plain,
             result.block(first, right.first, to.modes - first, right.count));
  }
  return result;
}

}  // namespace

ByParity<SummedBlock> densities_by_rings(const SourceQuadrature& quadrature, const RoundPupil& pupil,
                                         const Vector& information_scale, double accuracy) {
  const RingWeights rings(quadrature);
  const Index count = rings.radii().size();
  int max_order = max_order_for(quadrature.max_radius(), accuracy);
  const RadialTable radial = pupil.radial(rings.radii(), max_order);
  max_order = useful_order(quadrature, rings, radial, max_order, information_scale, accuracy);
  const ByParity<FactorBlock> blocks = factor_blocks(max_order, quadrature.mirrors);
  const std::vector<RowWeights> weights = rings.harmonic(2 * max_order);

  std::optional<ClearSums> clear;
  if (pupil.clear()) clear.emplace(radial, count, max_order);
  ByParity<SummedBlock> sums;
  for (size_t row = 0; row < weights.size(); ++row) {
    if (clear) clear->weigh(weights[row]);
    const Mirrors parity = row == 0 ? 0 : quadrature.derivatives[row - 1].parity & quadrature.mirrors;
    for (Mirrors block = 0; block <= both_mirrors; ++block) {
      const FactorBlock &to = blocks[block], &from = blocks[block ^ parity];
      (row == 0 ? sums[block].density : sums[block].changes.emplace_back()) =
          clear ? clear->block(to, from, row == 0) : mapped_block(radial, count, weights[row], to, from);
    }
  }
  if (!clear) add_transposed_halves(sums, quadrature);
  return sums;
}

}  // namespace subray
