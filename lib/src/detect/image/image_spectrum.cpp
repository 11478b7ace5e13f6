#include "detect/image/image_spectrum.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <set>

#include "base/simd.hpp"
#include "linalg/complex.hpp"
#include "math/chebyshev.hpp"
#include "pupil/kinds/point_spread.hpp"
#include "state/field.hpp"

namespace subray {
namespace {

// Each of the few tables then takes up to 150 MB.
constexpr Index max_harmonic = 1500;

// Rounded up to a step of 19%, so that points share their transfer functions.
double shared_reach(double reach) { return std::exp2(std::ceil(4 * std::log2(reach)) / 4); }

// Where the point-spread function is sampled.
struct Samples {
  explicit Samples(const ImageAxis& axis) : step(axis.period / static_cast<double>(2 * axis.highest + 1)) {
    const auto half = static_cast<Index>((axis.reach + axis.margin) / step) + 1;
    places = step * Array::LinSpaced(2 * half + 1, static_cast<double>(-half), static_cast<double>(half));
    weights = places.unaryExpr([&](double x) {
      return step / axis.period *
             std::erfc(axis.steepness * (2 * (std::abs(x) - axis.reach) / axis.margin - 1)) / 2;
    });
  }

  double step;
  Array places, weights;
};

ComplexMatrix plane_waves(const Array& one, const Array& other) {
  return ComplexMatrix::NullaryExpr(one.size(), other.size(), [&](Index i, Index j) {
    const double turns = one[i] * other[j];
    return std::polar(1.0, two_pi * (turns - std::round(turns)));
  });
}

SUBRAY_VECTORISED void multiply_waves(const double* __restrict one, const double* __restrict other,
                                      Index count, double* __restrict out) {
  for (Index i = 0; i < 2 * count; i += 2) {
    out[i] = one[i] * other[i] - one[i + 1] * other[i + 1];
    out[i + 1] = one[i] * other[i + 1] + one[i + 1] * other[i];
  }
}

// (node, k): `first` times the kth power of `step`.
ComplexMatrix stepped_waves(const Complex* first, const Complex* step, Index nodes, Index count) {
  ComplexMatrix table(nodes, count);
  std::copy_n(first, nodes, table.data());
  for (Index k = 1; k < count; ++k)
    multiply_waves(&as_real(table)(0, k - 1), reinterpret_cast<const double*>(step), nodes,
                   &as_real(table)(0, k));
  return table;
}

// (x, y) for each column of values on the rule: their sum with exp(2πi x·u). Each line of the rule is summed
// first, and a wave on the even steps in x is the product of a coarse and a fine one.
std::vector<ComplexMatrix> amplitudes(const PupilRule& rule, const ComplexMatrix& values,
                                      const Array& along_x, double step, const Samples& up) {
  std::vector<Index> order(rule.v.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index k) { return rule.v[k]; });
  const Index count = along_x.size(), fine = std::lround(std::sqrt(count)),
              coarse = (count + fine - 1) / fine;
  const Array steps = (Array(3) << step, step * static_cast<double>(fine), along_x[0]).finished();
  constexpr Index batch = 256;
  std::vector<ComplexMatrix> sums(values.cols(), ComplexMatrix::Zero(count, up.places.size())),
      lines(values.cols(), ComplexMatrix(count, batch));
  Array heights(batch);
  Index filled = 0;
  for (auto first = order.begin(); first != order.end();) {
    const auto end = std::find_if(first, order.end(), [&](Index k) { return rule.v[k] != rule.v[*first]; });
    const std::vector<Index> line(first, end);
    const Index nodes = std::ssize(line);
    const ComplexMatrix waves = plane_waves(rule.u(line), steps),
                        far = stepped_waves(&waves(0, 2), &waves(0, 1), nodes, coarse);
    for (Index part = 0; part < values.cols(); ++part) {
      // Conjugated, for the inner product.
      const ComplexMatrix first_waves = values(line, part).conjugate(), back = waves.col(0).conjugate();
      lines[part].col(filled) =
          complex_inner_product(stepped_waves(first_waves.data(), back.data(), nodes, fine), far)
              .reshaped()
              .head(count);
    }
    heights[filled++] = rule.v[*first];
    first = end;
    if (filled < batch && first != order.end()) continue;
    const ComplexMatrix along_y = plane_waves(heights.head(filled), up.places);
    for (Index part = 0; part < values.cols(); ++part)
      sums[part] += complex_product(lines[part].leftCols(filled), along_y);
    filled = 0;
  }
  return sums;
}

// The quarter of a table of waves that is odd in these mirrors.
template <class Table>
auto quarter(Table& table, Mirrors odd) {
  const Index across = table.rows() / 2, up = table.cols() / 2;
  return table.block(odd % 2 * across, odd / 2 * up, across, up).array();
}

// By quarter. Those that a symmetry of the point-spread function forbids are empty.
using TransferPart = std::array<Eigen::ArrayXXd, 4>;

// The function itself, its derivative by each parameter, and that by a node's depth.
struct TransferFunction {
  Index size() const {
    Index values = 0;
    for (const TransferPart& part : parts) {
      for (const Eigen::ArrayXXd& own : part) values += own.size();
    }
    return values;
  }

  std::vector<TransferPart> parts;
};

// The same parts of the point-spread function, at the samples. Zeros are empty.
std::vector<Matrix> spread_samples(const Aperture& aperture, const Wavefront& wavefront, bool by_depth,
                                   const Samples& x, const Samples& y, double accuracy) {
  const int degree = wavefront_order(aperture, wavefront, accuracy) + (by_depth ? 2 : 0);
  const double band = shared_reach(two_pi * std::hypot(x.places[0], y.places[0]));
  const auto rule = aperture.remembered<PupilRule>("amplitude rule", {static_cast<double>(degree), band},
                                                   [&] { return aperture.rule(degree, band, 1); });
  Matrix phases = wavefront.phases(rule->u, rule->v);
  phases.conservativeResize(Eigen::NoChange, phases.cols() + 1);
  phases.rightCols(1) = -pi * wavefront.frequency() * (rule->u.square() + rule->v.square());
  std::vector<Index> wanted{0};
  for (Index mu = 0; mu <= wavefront.parameters(); ++mu) {
    if (mu < wavefront.parameters() ? wavefront.changes_with(mu) : by_depth) wanted.push_back(1 + mu);
  }
  ComplexMatrix values(rule->u.size(), std::ssize(wanted));
  values.col(0) = rule->weights * (Complex(0, 1) * phases.col(0).array()).exp();
  for (Index i = 1; i < values.cols(); ++i)
    values.col(i) = Complex(0, 2) * phases.col(wanted[i]).cwiseProduct(values.col(0));
  // A real pupil's image is the same after a half turn.
  const bool real = values.cols() == 1 && (values.imag().array() == 0).all();
  const Index count = x.places.size(), skipped = real ? count / 2 : 0;
  const std::vector<ComplexMatrix> fields =
      amplitudes(*rule, values, x.places.tail(count - skipped), x.step, y);
  std::vector<Matrix> parts(phases.cols());
  for (size_t i = 0; i < wanted.size(); ++i) {
    Matrix& part = parts[wanted[i]];
    part.resize(count, y.places.size());
    part.bottomRows(count - skipped) = fields[0].conjugate().cwiseProduct(fields[i]).real();
    part.topRows(skipped) = part.bottomRows(skipped).reverse();
  }
  return parts;
}

std::vector<Matrix> round_spread_samples(PointSpread spread, Index parameters, const Samples& x,
                                         const Samples& y) {
  spread.extend(std::hypot(x.places[0], y.places[0]));
  std::vector<Matrix> parts(parameters + 2);
  Matrix& values = parts[0];
  values.resize(x.places.size(), y.places.size());
  const Index half = x.places.size() / 2;
  Array slopes(half + 1);
  for (Index j = 0; 2 * j < values.cols(); ++j) {
    const Array radii = (x.places.head(half + 1).square() + square(y.places[j])).sqrt();
    spread.evaluate(radii.data(), radii.size(), &values(0, j), slopes.data());
    values.col(j).tail(half) = values.col(j).head(half).reverse();
    values.col(values.cols() - 1 - j) = values.col(j) = values.col(j).cwiseAbs2();
  }
  return parts;
}

TransferFunction transfer_function(const Observation& observation, const Wavefront& wavefront, bool by_depth,
                                   const ImageAxis& across, const ImageAxis& up) {
  const Samples x(across), y(up);
  const std::vector<Matrix> samples =
      observation.has_round_pupil() && !by_depth
          ? round_spread_samples(observation.round_pupil().point_spread(), wavefront.parameters(), x, y)
          : spread_samples(observation.aperture, wavefront, by_depth, x, y,
                           std::exp(-square(across.steepness)));
  // Cosines see the even part and sines the odd, so the samples are folded onto x, y ≥ 0.
  const Index wide = x.places.size() / 2 + 1, high = y.places.size() / 2 + 1;
  const auto analysis = [](const ImageAxis& axis, const Samples& at, Index count) {
    Matrix waves = (2 * at.weights.tail(count)).matrix().asDiagonal() * axis.waves(at.places.tail(count));
    waves.row(0) /= 2;
    waves.col(0) /= 2;
    return waves;
  };
  const Matrix from_x = analysis(across, x, wide), from_y = analysis(up, y, high);
  TransferFunction transfer{std::vector<TransferPart>(samples.size())};
  for (size_t i = 0; i < samples.size(); ++i) {
    const Matrix& whole = samples[i];
    if (whole.size() == 0) continue;
    const double rounding = 8 * epsilon * whole.cwiseAbs().maxCoeff();
    for (Mirrors odd = 0; odd < 4; ++odd) {
      const Matrix folded =
          whole.bottomRightCorner(wide, high) +
          mirror_sign(odd, mirror_x) * whole.topRightCorner(wide, high).colwise().reverse() +
          mirror_sign(odd, mirror_y) * whole.bottomLeftCorner(wide, high).rowwise().reverse() +
          mirror_sign(odd, both_mirrors) * whole.topLeftCorner(wide, high).reverse();
      if (folded.cwiseAbs().maxCoeff() <= rounding) continue;
      transfer.parts[i][odd] =
          inner_product(from_x.middleCols(odd % 2 * from_x.cols() / 2, from_x.cols() / 2),
                        product(folded, from_y.middleCols(odd / 2 * from_y.cols() / 2, from_y.cols() / 2)));
    }
  }
  return transfer;
}

// cos(a - b) = cos a cos b + sin a sin b, and sin(a - b) = sin a cos b - cos a sin b.
void add_convolved(Matrix& image, const TransferPart& transfer, const Matrix& visibility) {
  for (Mirrors own = 0; own < 4; ++own) {
    for (Mirrors seen = 0; seen < 4 && transfer[own].size() > 0; ++seen)
      quarter(image, own ^ seen) += mirror_sign(own, seen) * transfer[own] * quarter(visibility, seen);
  }
}

// The waves along one axis at some nodes, or at fewer Chebyshev nodes from which they can be interpolated.
struct NodeWaves {
  NodeWaves(const ImageAxis& axis, const Array& places) {
    const double low = places.minCoeff(), high = places.maxCoeff();
    const Array turns = two_pi * axis.frequencies();
    const Index count = high > low ? resolving_degree(turns.maxCoeff() * (high - low) / 2,
                                                      std::exp(-square(axis.steepness)) / 10) +
                                         1
                                   : 1;
    if (2 * count < places.size()) interpolation = chebyshev_interpolation(places, low, high, count);
    values = axis.waves(interpolation.size() > 0 ? chebyshev_nodes(low, high, count) : places);
    slopes.resizeLike(values);
    slopes << values.rightCols(turns.size()) * (-turns).matrix().asDiagonal(),
        values.leftCols(turns.size()) * turns.matrix().asDiagonal();
  }

  Matrix interpolation, values, slopes;
};

// The sum over the nodes of these weights times a table of waves along y, for each row of the waves along x.
Matrix gathered(const NodeWaves& across, const Array& weights, const NodeWaves& up, const Matrix& waves) {
  Matrix rows = weights.matrix().asDiagonal() * (up.interpolation.size() > 0 ? up.interpolation : waves);
  if (across.interpolation.size() > 0) rows = inner_product(across.interpolation, rows);
  return up.interpolation.size() > 0 ? product(rows, waves) : rows;
}

// The light of these nodes, which lie at one depth.
void add_layer(ImageSpectrum& image, const TransferFunction& transfer, const SourceQuadrature& nodes,
               const std::vector<Index>& layer, const ImageAxis& across, const ImageAxis& up) {
  const Array weight = nodes.weight(layer);
  const NodeWaves x(across, nodes.x(layer)), y(up, nodes.y(layer));
  const auto lit = [&](const Array& factors) { return factors.size() > 0 && (factors(layer) != 0).any(); };
  const auto rows = [&](const Array& factors, const Matrix& waves) {
    return gathered(x, weight * factors(layer), y, waves);
  };
  const Matrix visibility = inner_product(x.values, gathered(x, weight, y, y.values));
  add_convolved(image.parts[0], transfer.parts[0], visibility);
  for (size_t mu = 0; mu < nodes.derivatives.size(); ++mu) {
    const NodeDerivative& change = nodes.derivatives[mu];
    Matrix& part = image.parts[1 + mu];
    Matrix sum;
    const auto add = [&](const Matrix& along_x, const Matrix& along_y) {
      const double keep = sum.size() > 0 ? 1 : 0;
      sum.resizeLike(visibility);
      multiply(along_x, Side::transposed, along_y, Side::plain, sum, 1, keep);
    };
    if (lit(change.growth)) add(x.values, rows(change.growth, y.values));
    if (lit(change.vx)) add(x.slopes, rows(change.vx, y.values));
    if (lit(change.vy)) add(x.values, rows(change.vy, y.slopes));
    if (sum.size() > 0) add_convolved(part, transfer.parts[0], sum);
    if (lit(change.vz))
      add_convolved(part, transfer.parts.back(), inner_product(x.values, rows(change.vz, y.values)));
    add_convolved(part, transfer.parts[1 + mu], visibility);
  }
}

}  // namespace

// The window is erfc(x/s)/2, whose spectrum falls as exp(-(π f s)²). The margin that it takes and the
// frequencies that it adds are balanced for the fewest harmonics.
ImageAxis::ImageAxis(double distance, double cutoff, double accuracy)
    : reach(shared_reach(std::max(distance, 1 / cutoff))), steepness(std::sqrt(-std::log(accuracy))) {
  const double spread = 2 * square(steepness) / pi, added = std::sqrt(spread * cutoff / (2 * reach));
  margin = spread / added;
  period = 2 * reach + margin;
  const double harmonics = std::ceil((cutoff + added) * period);
  if (!(harmonics <= static_cast<double>(max_harmonic)))
    throw PointError(
        "behind this pupil or with this phase, the image is past the limit of about 1000 fringes across; use "
        "a smaller camera or source");
  highest = static_cast<Index>(harmonics);
}

ImageAxis ImageAxis::stretched(double factor) const {
  ImageAxis axis = *this;
  for (double* length : {&axis.reach, &axis.margin, &axis.period}) *length *= factor;
  return axis;
}

Array ImageAxis::frequencies() const {
  return Array::LinSpaced(highest + 1, 0, static_cast<double>(highest)).round() / period;
}

// Each wave is the product of a coarse and a fine one.
Matrix ImageAxis::waves(const Array& places, double pixel) const {
  const Array f = frequencies();
  const Index count = f.size(), fine = std::lround(std::sqrt(count));
  const ComplexMatrix near = plane_waves(places, f.head(fine)),
                      far = plane_waves(places, f(Eigen::seq(0, highest, fine)));
  const Eigen::ArrayXXd cosines = near.real(), sines = near.imag(), far_cosines = far.real(),
                        far_sines = far.imag();
  Matrix table(places.size(), 2 * count);
  for (Index k = 0; k < count; ++k) {
    const double factor = pixel == 0 ? 1 : k == 0 ? pixel : std::sin(pi * pixel * f[k]) / (pi * f[k]);
    const auto c = cosines.col(k % fine), s = sines.col(k % fine), far_c = far_cosines.col(k / fine),
               far_s = far_sines.col(k / fine);
    table.col(k) = factor * (c * far_c - s * far_s);
    table.col(count + k) = factor * (s * far_c + c * far_s);
  }
  return table;
}

ImageSpectrum image_spectrum(const Observation& observation, const SourceQuadrature& nodes,
                             const ImageAxis& across, const ImageAxis& up) {
  ImageSpectrum image{std::vector<Matrix>(1 + nodes.derivatives.size())};
  for (Matrix& part : image.parts) part.setZero(2 * across.highest + 2, 2 * up.highest + 2);
  const bool deep = nodes.z.size() > 0;
  for (const double depth : deep ? std::set(nodes.z.begin(), nodes.z.end()) : std::set{0.0}) {
    Wavefront wavefront = observation.wavefront();
    wavefront.add_depth(depth);
    std::vector<double> numbers = wavefront.numbers();
    numbers.insert(numbers.end(), {across.reach, across.period, up.reach, up.period, across.steepness,
                                   deep ? wavefront.frequency() : 0});
    const auto transfer = observation.aperture.remembered<TransferFunction>(
        "transfer function", numbers,
        [&] { return transfer_function(observation, wavefront, deep, across, up); });
    std::vector<Index> layer;
    for (Index k = 0; k < nodes.size(); ++k) {
      if (!deep || nodes.z[k] == depth) layer.push_back(k);
      if (layer.empty() || (layer.size() < 2048 && k + 1 < nodes.size())) continue;
      add_layer(image, *transfer, nodes, layer, across, up);
      layer.clear();
    }
  }
  return image;
}

double rough_harmonics(double reach, double cutoff) {
  return 2 * square(std::sqrt(2.2 * reach * cutoff) + 4.7);
}

}  // namespace subray
