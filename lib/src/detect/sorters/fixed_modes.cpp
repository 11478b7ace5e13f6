#include "detect/sorters/fixed_modes.hpp"

#include "base/cancel.hpp"
#include "base/numbers.hpp"
#include "keys/units.hpp"
#include "linalg/symmetric.hpp"
#include "pupil/modes/amplitudes.hpp"
#include "pupil/modes/field_basis.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/zernike.hpp"
#include "state/diagonal/zernike_probabilities.hpp"

namespace subray {
namespace {

// (node, mode)
Matrix amplitude_table(const Amplitudes& amplitudes, const Basis& basis) {
  Matrix table(amplitudes.size(), std::ssize(basis.modes()));
  for (Index j = 0; j < table.cols(); ++j) amplitudes.value(basis.modes()[j], &table(0, j));
  return table;
}

}  // namespace

Matrix coefficients_under(const FixedModes& modes, const RoundPupil& pupil, int max_order) {
  const RoundPupil design(modes.pupil);
  const int design_order = radial_order(modes.coefficients.rows() - 1);
  const Index count = modes.coefficients.cols(), known = mode_count(max_order);
  const Rule squares = (design.shape().waist < pupil.shape().waist ? design : pupil)
                           .radial_rule(max_order + design_order,
                                        std::max(design.shape().obstruction, pupil.shape().obstruction));
  const Array u = squares.nodes.sqrt();
  Matrix result = Matrix::Zero(known + count, count);
  for (int m = 0; m <= std::min(max_order, design_order); ++m) {
    const Matrix overlaps =
        inner_product((squares.weights / 2).matrix().asDiagonal() * pupil.radial_modes(m, max_order, u),
                      design.radial_modes(m, design_order, u));
    for (int sine = 0; sine <= std::min(m, 1); ++sine) {
      for (int k = 0; k < overlaps.rows(); ++k) {
        for (int from = 0; from < overlaps.cols(); ++from) {
          result.row(noll_index(m + 2 * k, m, sine == 1)) +=
              ((k + from) % 2 == 0 ? 1 : -1) * overlaps(k, from) *
              modes.coefficients.row(noll_index(m + 2 * from, m, sine == 1));
        }
      }
    }
  }
  const Eigensystem beyond = eigensystem(Matrix::Identity(count, count) - gram(result));
  result.bottomRows(count) = beyond.values.cwiseMax(0).cwiseSqrt().asDiagonal() * beyond.vectors.transpose();
  return result;
}

Matrix modes_on_source(const Matrix& coefficients, const RoundPupil& pupil, const Array& x, const Array& y) {
  const Basis basis = Basis::zernike(radial_order(coefficients.rows() - 1));
  const SourceQuadrature points{x, y, Array::Ones(x.size()), 0, {}};
  Matrix values(x.size(), coefficients.cols());
  for (Index first = 0; first < x.size(); first += batch_length) {
    const Amplitudes amplitudes(points, first, basis, pupil);
    values.middleRows(first, amplitudes.size()) = product(amplitude_table(amplitudes, basis), coefficients);
  }
  return values;
}

// A mode of radial order p has the factor (-i)^p.
std::pair<Matrix, Matrix> modes_in_pupil(const Matrix& coefficients, const RoundPupil& pupil, const Array& u,
                                         const Array& v) {
  const Basis basis = Basis::zernike(radial_order(coefficients.rows() - 1));
  const Polar points(u, v);
  const Matrix angular = basis.angular(points) / std::sqrt(two_pi);
  std::pair<Matrix, Matrix> field(Matrix::Zero(u.size(), coefficients.cols()),
                                  Matrix::Zero(u.size(), coefficients.cols()));
  for (int m = 0; m <= basis.max_order(); ++m) {
    const Matrix radial = pupil.radial_modes(m, basis.max_order(), points.radius);
    for (int sine = 0; sine <= std::min(m, 1); ++sine) {
      Matrix own(radial.cols(), coefficients.cols());
      for (int k = 0, p = m; p <= basis.max_order(); ++k, p += 2) {
        own.row(k) = (p % 4 == 0 || p % 4 == 3 ? 1 : -1) * coefficients.row(noll_index(p, m, sine == 1));
      }
      // A list of Zernike modes has few columns in each harmonic.
      std::vector<Index> lit = all_indices(own.cols());
      std::erase_if(lit, [&](Index j) { return own.col(j).isZero(0); });
      if (lit.empty()) continue;
      (m % 2 == 0 ? field.first : field.second)(Eigen::all, lit) +=
          angular.col(2 * m + sine).asDiagonal() * product(radial, own(Eigen::all, lit));
    }
  }
  return field;
}

ComplexMatrix on_real_fields(ComplexMatrix coefficients) {
  for (Index j = 0; j < coefficients.rows(); ++j) coefficients.row(j) *= quarter_turns(radial_order(j));
  return coefficients;
}

ComplexMatrix on_own_modes(ComplexMatrix coefficients) {
  for (Index j = 0; j < coefficients.rows(); ++j)
    coefficients.row(j) *= std::conj(quarter_turns(radial_order(j)));
  return coefficients;
}

// A round pupil's modes come from their recurrence, which keeps more digits than the inverse of the map.
ComplexMatrix mode_polynomials(const ComplexMatrix& coefficients, const Aperture& aperture, const Array& u,
                               const Array& v) {
  const Index count = coefficients.cols();
  const ModeFamily family{{}, radial_order(coefficients.rows() - 1), {0, 0, aperture.enclosing_radius()}};
  const RoundPupil* round = aperture.as_round();
  ComplexMatrix on_members = coefficients.transpose();
  if (round == nullptr) pupil_map(aperture, family.order)->apply_inverse(on_members);
  Matrix parts(coefficients.rows(), 2 * count);
  parts << coefficients.real(), coefficients.imag();

  ComplexMatrix values(u.size(), count);
  constexpr Index batch = 2048;
  for (Index first = 0; first < u.size(); first += batch) {
    stop_if_cancelled();
    const Index length = std::min(batch, u.size() - first);
    const Array some_u = u.segment(first, length), some_v = v.segment(first, length);
    if (round == nullptr) {
      values.middleRows(first, length) =
          complex_product(family.polynomials(some_u, some_v), on_members.transpose());
      continue;
    }
    const auto [real, imaginary] = modes_in_pupil(parts, *round, some_u, some_v);
    const Array radii = (some_u.square() + some_v.square()).sqrt();
    const Vector inverse =
        std::sqrt(two_pi) * round->radial_modes(0, 0, radii).col(0).array().max(1e-300).inverse();
    values.middleRows(first, length).real() =
        inverse.asDiagonal() * (real.leftCols(count) - imaginary.rightCols(count));
    values.middleRows(first, length).imag() =
        inverse.asDiagonal() * (imaginary.leftCols(count) + real.rightCols(count));
  }
  return values;
}

std::vector<double> pupil_signature(const Aperture& aperture, const ParameterSet& point) {
  std::vector<double> signature = *aperture.table<std::vector<double>>("signature", {}, [&] {
    constexpr int waves = 12;
    const double band = 20 / aperture.enclosing_radius();
    const PupilRule rule = *aperture.rule({.band = band});
    std::vector<double> numbers{std::log(aperture.enclosing_radius())};
    for (int i = 1; i <= waves; ++i) {
      // Along a spiral, whose directions share no symmetry.
      const Array phases = band * i / waves * (std::cos(2.4 * i) * rule.u + std::sin(2.4 * i) * rule.v);
      numbers.insert(numbers.end(),
                     {(rule.weights * phases.cos()).sum(), (rule.weights * phases.sin()).sum()});
    }
    return numbers;
  });
  signature.push_back(std::log(point[pupil_scale_key]));
  return signature;
}

bool same_signature(const std::vector<double>& one, const std::vector<double>& other) {
  return std::ranges::equal(one, other, [](double a, double b) { return std::abs(a - b) < 1e-11; });
}

}  // namespace subray
