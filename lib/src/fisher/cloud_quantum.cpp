// The general path: the singular values of A, block by block, for any cloud.
#include <algorithm>

#include "fisher/block_factor.hpp"
#include "fisher/parity_classes.hpp"
#include "fisher/quantum.hpp"
#include "fisher/root_terms.hpp"
#include "math/numbers.hpp"
#include "optics/amplitudes.hpp"

namespace subray {
namespace {

// The modes that carry light or information, by block.
ByParity<std::vector<Mode>> useful_modes(const Cloud& cloud, const Basis& basis, const Pupil& pupil,
                                         const Vector& ceiling, double accuracy) {
  const std::vector<Mode>& modes = basis.modes();
  Matrix norms = Matrix::Zero(1 + ceiling.size(), std::ssize(modes));
  for (Index first = 0; first < cloud.size(); first += stretch_length) {
    const Amplitudes amplitudes(cloud, first, basis, pupil);
    Vector row(amplitudes.size());
    for (Index j = 0; j < norms.cols(); ++j) {
      amplitudes.value(modes[j], row.data());
      norms(0, j) += row.squaredNorm();
      for (Index mu = 0; mu < ceiling.size(); ++mu) {
        amplitudes.derivative(modes[j], mu, row.data());
        norms(1 + mu, j) += 4 * row.squaredNorm();
      }
    }
  }
  Vector least(norms.rows());
  least << std::min(1.0, square(two_pi * cloud.reach())) / square(basis.top()), ceiling;
  least *= accuracy / (16.0 * basis.top());
  ByParity<std::vector<Mode>> blocks;
  for (Index j = 0; j < norms.cols(); ++j) {
    if ((norms.col(j).array() > least.array()).any())
      blocks[modes[j].parity & cloud.mirrors].push_back(modes[j]);
  }
  return blocks;
}

ByParity<Singular> factor_blocks(const Cloud& cloud, const Basis& basis, const Pupil& pupil,
                                 const ByParity<std::vector<Mode>>& blocks) {
  ByParity<Singular> factors;
  for (Mirrors block = 0; block <= both_mirrors; ++block) {
    if ((block & ~cloud.mirrors) != 0) continue;
    const auto target = [&](const Flow& flow) -> auto& {
      return blocks[block ^ (flow.parity & cloud.mirrors)];
    };
    const auto fill = [&](Index first, MatrixSpan rows) {
      const Amplitudes amplitudes(cloud, first, basis, pupil);
      Index column = 0;
      for (const Mode& mode : blocks[block]) amplitudes.value(mode, &rows(0, column++));
      for (Index mu = 0; mu < std::ssize(cloud.flows); ++mu) {
        for (const Mode& mode : target(cloud.flows[mu])) amplitudes.derivative(mode, mu, &rows(0, column++));
      }
    };
    std::vector<Index> own_columns;
    Index column = std::ssize(blocks[block]);
    for (const Flow& flow : cloud.flows) {
      own_columns.push_back(block == 0 && flow.parity == 0 ? column : -1);
      column += std::ssize(target(flow));
    }
    factors[block] = factor_block(cloud, pupil, std::ssize(blocks[block]), column, own_columns, fill);
  }
  return factors;
}

}  // namespace

Quantum cloud_quantum(Cloud cloud, const Pupil& pupil, double accuracy) {
  recentre(cloud.x, cloud.y, cloud.mirrors);
  Quantum result = scales_of(cloud, pupil);
  const Basis basis = Basis::around(cloud.x, cloud.y, pupil, accuracy);
  const auto blocks = useful_modes(cloud, basis, pupil, result.ceiling, accuracy);
  const ByParity<Singular> factors = factor_blocks(cloud, basis, pupil, blocks);

  const auto leaving = [&](Mirrors block, Mirrors parity) {
    RootBlock root{factors[block], {}};
    Index row = 0;
    for (const Flow& flow : cloud.flows) {
      const Index rows = std::ssize(blocks[block ^ (flow.parity & cloud.mirrors)]);
      if ((flow.parity & cloud.mirrors) == parity)
        root.derivatives.emplace_back(factors[block].companions.middleRows(row, rows));
      row += rows;
    }
    return root;
  };
  const auto classes = parity_classes(cloud.flows, cloud.mirrors);
  for (Mirrors block = 0; block <= both_mirrors; ++block) {
    if ((block & ~cloud.mirrors) != 0) continue;
    for (const double value : factors[block].values) result.eigenvalues.push_back(square(value));
    for (Mirrors parity = 0; parity <= both_mirrors; ++parity) {
      if (classes[parity].empty()) continue;
      add_class(result.information, classes[parity],
                root_terms(leaving(block, parity), leaving(block ^ parity, parity)));
    }
  }
  return result;
}

}  // namespace subray
