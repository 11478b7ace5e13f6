#include "detect/sorters/fixed_modes.hpp"

#include "base/cancel.hpp"
#include "base/numbers.hpp"
#include "detect/zernike/zernike_probabilities.hpp"
#include "keys/units.hpp"
#include "linalg/symmetric.hpp"
#include "pupil/modes/amplitudes.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/zernike.hpp"

namespace subray {
namespace {

// (node, mode) of A, or of ∂A for a derivative from 0 on.
Matrix amplitude_table(const Amplitudes& amplitudes, const Basis& basis, Index derivative = -1) {
  Matrix table(amplitudes.size(), std::ssize(basis.modes()));
  for (Index j = 0; j < table.cols(); ++j) {
    if (derivative < 0) amplitudes.value(basis.modes()[j], &table(0, j));
    if (derivative >= 0) amplitudes.derivative(basis.modes()[j], derivative, &table(0, j));
  }
  return table;
}

// Columns for each mode, then the residual, which is small where 1 - ΣP would be rounding.
Matrix sorted_amplitudes(Matrix table, const Matrix& coefficients) {
  Matrix sorted(table.rows(), coefficients.cols() + table.cols());
  multiply(table, Side::plain, coefficients, Side::plain, sorted.leftCols(coefficients.cols()));
  multiply(sorted.leftCols(coefficients.cols()), Side::plain, coefficients, Side::transposed, table, -1, 1);
  sorted.rightCols(table.cols()) = table;
  return sorted;
}

}  // namespace

Matrix coefficients_under(const FixedModes& modes, const RoundPupil& pupil, int max_order) {
  const RoundPupil design(modes.pupil);
  const int design_order = radial_order(modes.coefficients.rows() - 1);
  const Index count = modes.coefficients.cols(), known = mode_count(max_order);
  const Rule squares =
      (design.shape().waist < pupil.shape().waist ? design : pupil)
          .rule(max_order + design_order, std::max(design.shape().obstruction, pupil.shape().obstruction));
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

Probabilities fixed_mode_probabilities(const SourceQuadrature& quadrature, const Matrix& coefficients,
                                       const RoundPupil& pupil, int max_order) {
  const Basis basis = Basis::zernike(max_order);
  const Index count = coefficients.cols(), parameters = std::ssize(quadrature.derivatives);
  Probabilities light(parameters, count + 1, true);
  Array zernike_light = Array::Zero(coefficients.rows());
  for (Index first = 0; first < quadrature.size(); first += batch_length) {
    const Amplitudes amplitudes(quadrature, first, basis, pupil);
    std::vector<Matrix> sorted;
    for (Index derivative = -1; derivative < parameters; ++derivative) {
      Matrix table = amplitude_table(amplitudes, basis, derivative);
      table.conservativeResizeLike(Matrix::Zero(table.rows(), coefficients.rows()));
      if (derivative < 0) zernike_light += table.colwise().squaredNorm().transpose().array();
      sorted.push_back(sorted_amplitudes(std::move(table), coefficients));
    }
    const auto add = [&](Index row, double factor, const Matrix& a, const Matrix& b) {
      for (Index j = 0; j < a.cols(); ++j)
        light.table(row, std::min(j, count)) += factor * a.col(j).dot(b.col(j));
    };
    add(0, 1, sorted[0], sorted[0]);
    for (Index mu = 1; mu <= parameters; ++mu) {
      add(mu, 2, sorted[0], sorted[mu]);
      for (Index nu = 1; nu <= parameters; ++nu) add(parameters * mu + nu, 4, sorted[mu], sorted[nu]);
    }
  }
  // A mode is dark if its light is only the rounding of the sum that makes it.
  for (Index j = 0; j <= count; ++j) {
    const double terms = j < count ? (coefficients.col(j).array().square() * zernike_light).sum() : 1;
    const bool dark = light.table(0, j) <= square(16 * epsilon) * terms;
    light.table.col(j)
        .segment(dark ? 0 : 1 + parameters, dark ? 1 + parameters : parameters * parameters)
        .setZero();
  }
  return light;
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

// The absorbed phase of radial order p is (-i)^p.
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
      (m % 2 == 0 ? field.first : field.second) +=
          angular.col(2 * m + sine).asDiagonal() * product(radial, own);
    }
  }
  return field;
}

ComplexMatrix without_absorbed_phases(const Matrix& coefficients) {
  ComplexMatrix result = coefficients;
  for (Index j = 0; j < result.rows(); ++j) result.row(j) *= quarter_turns(radial_order(j));
  return result;
}

ComplexMatrix with_absorbed_phases(ComplexMatrix coefficients) {
  for (Index j = 0; j < coefficients.rows(); ++j)
    coefficients.row(j) *= std::conj(quarter_turns(radial_order(j)));
  return coefficients;
}

ComplexMatrix mode_polynomials(const ComplexMatrix& coefficients, const Aperture& aperture, const Array& u,
                               const Array& v) {
  const Index count = coefficients.cols();
  const int order = radial_order(coefficients.rows() - 1);
  const RoundPupil* round = aperture.as_round();
  const ComplexMatrix own = round != nullptr ? with_absorbed_phases(coefficients) : coefficients;
  Matrix parts(own.rows(), 2 * count);
  parts << own.real(), own.imag();
  if (round == nullptr) aperture.zernike_map(order)->triangularView<Eigen::Upper>().solveInPlace(parts);
  ComplexMatrix values(u.size(), count);
  constexpr Index batch = 2048;
  for (Index first = 0; first < u.size(); first += batch) {
    stop_if_cancelled();
    const Index length = std::min(batch, u.size() - first);
    const Array some_u = u.segment(first, length), some_v = v.segment(first, length);
    ComplexMatrix both(length, 2 * count);
    if (round != nullptr) {
      const auto [real, imaginary] = modes_in_pupil(parts, *round, some_u, some_v);
      const Vector inverse =
          round->amplitude_along((some_u.square() + some_v.square()).sqrt(), 0).max(1e-300).inverse();
      both.real() = inverse.asDiagonal() * real;
      both.imag() = inverse.asDiagonal() * imaginary;
    } else {
      const double radius = aperture.enclosing_radius();
      both = product(zernike_table(order, some_u / radius, some_v / radius), parts);
    }
    values.middleRows(first, length) = both.leftCols(count) + Complex(0, 1) * both.rightCols(count);
  }
  return values;
}

std::vector<double> pupil_signature(const Aperture& aperture, const ParameterSet& point) {
  std::vector<double> signature = *aperture.remembered<std::vector<double>>("signature", {}, [&] {
    constexpr int waves = 12;
    const double band = 20 / aperture.enclosing_radius();
    const PupilRule rule = aperture.rule(0, band, 2);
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
