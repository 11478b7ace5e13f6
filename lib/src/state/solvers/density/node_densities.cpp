#include "linalg/symmetric.hpp"
#include "pupil/modes/amplitudes.hpp"
#include "state/solvers/density/density_sums.hpp"
#include "state/solvers/useful_modes.hpp"

namespace subray {

void add_transposed_halves(ByParity<SummedBlock>& sums, const SourceQuadrature& quadrature) {
  for (size_t mu = 0; mu < quadrature.derivatives.size(); ++mu) {
    for (Mirrors block = 0; block <= both_mirrors; ++block) {
      const Mirrors other = block ^ (quadrature.derivatives[mu].parity & quadrature.mirrors);
      if (other < block) continue;
      Matrix &own = sums[block].changes[mu], &opposite = sums[other].changes[mu];
      own += opposite.transpose().eval();
      if (other != block) opposite = own.transpose();
    }
  }
}

ByParity<SummedBlock> densities_by_nodes(const SourceQuadrature& quadrature, const RoundPupil& pupil,
                                         const Vector& information_scale, double accuracy) {
  const Basis basis = Basis::around(quadrature.x, quadrature.y, pupil, accuracy);
  const ByParity<std::vector<Mode>> modes =
      useful_modes(quadrature, basis, pupil, information_scale, accuracy);
  const auto joined_to = [&](Mirrors block, const NodeDerivative& derivative) -> auto& {
    return modes[block ^ (derivative.parity & quadrature.mirrors)];
  };
  ByParity<SummedBlock> sums;
  Index widest = 0;
  for (Mirrors block = 0; block <= both_mirrors; ++block) {
    const Index count = std::ssize(modes[block]);
    widest = std::max(widest, count);
    sums[block].density.setZero(count, count);
    for (const NodeDerivative& derivative : quadrature.derivatives)
      sums[block].changes.emplace_back(Matrix::Zero(count, std::ssize(joined_to(block, derivative))));
  }
  Matrix values(batch_length, widest), changes(batch_length, widest);
  for (Index first = 0; first < quadrature.size(); first += batch_length) {
    const Amplitudes amplitudes(quadrature, first, basis, pupil);
    for (Mirrors block = 0; block <= both_mirrors; ++block) {
      if (modes[block].empty()) continue;
      auto own = values.topLeftCorner(amplitudes.size(), std::ssize(modes[block]));
      for (Index j = 0; j < own.cols(); ++j) amplitudes.value(modes[block][j], &own(0, j));
      add_gram(own, sums[block].density);
      for (Index mu = 0; mu < std::ssize(quadrature.derivatives); ++mu) {
        const std::vector<Mode>& others = joined_to(block, quadrature.derivatives[mu]);
        auto change = changes.topLeftCorner(amplitudes.size(), std::ssize(others));
        for (Index j = 0; j < change.cols(); ++j) amplitudes.derivative(others[j], mu, &change(0, j));
        multiply(own, Side::transposed, change, Side::plain, sums[block].changes[mu], 1, 1);
      }
    }
  }
  add_transposed_halves(sums, quadrature);
  return sums;
}

}  // namespace subray
