// For any source in a round pupil: the formula of root_terms.hpp on the source's quadrature, with the
// singular values of A block by block. It is the general path, which the tests hold the others against.
#include <algorithm>

#include "base/numbers.hpp"
#include "optics/amplitudes.hpp"
#include "state/parity_classes.hpp"
#include "state/solvers/block_factor.hpp"
#include "state/solvers/refinement.hpp"
#include "state/solvers/root_terms.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

// The modes that carry light or information, by block.
ByParity<std::vector<Mode>> useful_modes(const SourceQuadrature& quadrature, const Basis& basis,
                                         const RoundPupil& pupil, const Vector& information_scale,
                                         double accuracy) {
  const std::vector<Mode>& modes = basis.modes();
  Matrix norms = Matrix::Zero(1 + information_scale.size(), std::ssize(modes));
  for (Index first = 0; first < quadrature.size(); first += batch_length) {
    const Amplitudes amplitudes(quadrature, first, basis, pupil);
    Vector row(amplitudes.size());
    for (Index j = 0; j < norms.cols(); ++j) {
      amplitudes.value(modes[j], row.data());
      norms(0, j) += row.squaredNorm();
      for (Index mu = 0; mu < information_scale.size(); ++mu) {
        amplitudes.derivative(modes[j], mu, row.data());
        norms(1 + mu, j) += 4 * row.squaredNorm();
      }
    }
  }
  Vector least(norms.rows());
  least << std::min(1.0, square(two_pi * quadrature.max_radius())) / square(basis.max_order()),
      information_scale;
  least *= accuracy / (16.0 * basis.max_order());
  ByParity<std::vector<Mode>> blocks;
  for (Index j = 0; j < norms.cols(); ++j) {
    if ((norms.col(j).array() > least.array()).any())
      blocks[modes[j].parity & quadrature.mirrors].push_back(modes[j]);
  }
  return blocks;
}

ByParity<Svd> factor_blocks(const SourceQuadrature& quadrature, const Basis& basis, const RoundPupil& pupil,
                            const ByParity<std::vector<Mode>>& blocks) {
  ByParity<Svd> factors;
  for (Mirrors block = 0; block <= both_mirrors; ++block) {
    if ((block & ~quadrature.mirrors) != 0) continue;
    const auto target = [&](const NodeDerivative& derivative) -> auto& {
      return blocks[block ^ (derivative.parity & quadrature.mirrors)];
    };
    const auto fill = [&](Index first, MatrixSpan rows) {
      const Amplitudes amplitudes(quadrature, first, basis, pupil);
      Index column = 0;
      for (const Mode& mode : blocks[block]) amplitudes.value(mode, &rows(0, column++));
      for (Index mu = 0; mu < std::ssize(quadrature.derivatives); ++mu) {
        for (const Mode& mode : target(quadrature.derivatives[mu]))
          amplitudes.derivative(mode, mu, &rows(0, column++));
      }
    };
    std::vector<Index> own_columns;
    Index column = std::ssize(blocks[block]);
    for (const NodeDerivative& derivative : quadrature.derivatives) {
      own_columns.push_back(block == 0 && derivative.parity == 0 ? column : -1);
      column += std::ssize(target(derivative));
    }
    factors[block] = factor_block(quadrature, pupil, std::ssize(blocks[block]), column, own_columns, fill);
  }
  return factors;
}

constexpr Rate general_calls{"general_calls", 2e-06, true};
constexpr Rate general_amplitudes{"general_amplitudes", 2.8e-08, true};
constexpr Rate general_reflections{"general_reflections", 3.6e-11, true};
constexpr Rate general_factors{"general_factors", 7.6e-10, true};
constexpr Rate general_formulas{"general_formulas", 0.0036, true};
constexpr Rate general_pixels{"general_pixels", 1.5e-07, true};

void add_quadrature_cost(const Observation& observation, Cost& cost) {
  const MatrixSizes sizes(observation);
  const double rank = std::min(sizes.nodes, sizes.modes), pixels = static_cast<double>(sizes.traits.pixels);
  const double all_modes = sizes.blocks * sizes.modes * (observation.tolerance < 1e-11 ? 2 : 1);
  cost.add(general_formulas, sizes.traits.formula ? 1 : 0);
  cost.add(general_calls, sizes.orders);
  cost.add(general_amplitudes, all_modes * sizes.rows * sizes.nodes);
  cost.add(general_reflections, all_modes * sizes.rows * sizes.nodes * rank);
  cost.add(general_factors, all_modes * square(rank));
  cost.add(general_pixels, pixels);
  cost.hold(sizes.modes * ((1024 + sizes.blocks * rank) * sizes.rows + 7 * rank) + 25 * sizes.nodes +
            2.5 * pixels);
}

std::optional<QfiResult> solve_by_quadrature(const Observation& observation) {
  return refined_qfi(observation.source, observation.tolerance, [&](const Source& source, double accuracy) {
    return quadrature_qfi(source.quadrature(accuracy), observation.round_pupil(), accuracy);
  });
}

}  // namespace

QfiResult quadrature_qfi(SourceQuadrature quadrature, const RoundPupil& pupil, double accuracy) {
  recentre(quadrature.x, quadrature.y, quadrature.mirrors);
  QfiResult result = scales_of(quadrature, pupil);
  const Basis basis = Basis::around(quadrature.x, quadrature.y, pupil, accuracy);
  const auto blocks = useful_modes(quadrature, basis, pupil, result.information_scale, accuracy);
  const ByParity<Svd> factors = factor_blocks(quadrature, basis, pupil, blocks);

  const auto leaving = [&](Mirrors block, Mirrors parity) {
    RootBlock root{factors[block], {}};
    Index row = 0;
    for (const NodeDerivative& derivative : quadrature.derivatives) {
      const Index rows = std::ssize(blocks[block ^ (derivative.parity & quadrature.mirrors)]);
      if ((derivative.parity & quadrature.mirrors) == parity)
        root.derivatives.emplace_back(factors[block].companions.middleRows(row, rows));
      row += rows;
    }
    return root;
  };
  const auto classes = parity_classes(quadrature.derivatives, quadrature.mirrors);
  for (Mirrors block = 0; block <= both_mirrors; ++block) {
    if ((block & ~quadrature.mirrors) != 0) continue;
    for (const double value : factors[block].values) result.eigenvalues.push_back(square(value));
    for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
      if (classes[parity].empty()) continue;
      add_class(result.information, classes[parity],
                root_terms(leaving(block, parity), leaving(block ^ parity, parity)));
    }
  }
  return result;
}

const Solver quadrature_solver{"quadrature",
                               [](const Observation& observation) { return observation.has_round_pupil(); },
                               add_quadrature_cost, solve_by_quadrature};

}  // namespace subray
