#include "state/solvers/useful_modes.hpp"

#include "pupil/modes/amplitudes.hpp"

namespace subray {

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
  // The modes that go lie along the border of the lit ones, so their number grows as the highest order.
  least *= accuracy / (16.0 * basis.max_order());
  ByParity<std::vector<Mode>> blocks;
  for (Index j = 0; j < norms.cols(); ++j) {
    if ((norms.col(j).array() > least.array()).any())
      blocks[modes[j].parity & quadrature.mirrors].push_back(modes[j]);
  }
  return blocks;
}

}  // namespace subray
