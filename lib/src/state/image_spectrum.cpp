#include "state/image_spectrum.hpp"

#include <algorithm>
#include <numeric>
#include <set>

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

// (x, y) for each column of values on the rule: their sum with exp(2πi x·u). Each line of the rule is summed
// first, and a wave on the even steps in x is the product of a coarse and a fine one.
std::vector<ComplexMatrix> amplitudes(const PupilRule& rule, const ComplexMatrix& values,
                                      const Samples& across, const Samples& up) {
  std::vector<Index> order(rule.v.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index k) { return rule.v[k]; });
  const Index count = across.places.size(), fine = std::lround(std::sqrt(count)),
              coarse = (count + fine - 1) / fine;
  const Array fine_steps = across.step * Array::LinSpaced(fine, 0, static_cast<double>(fine - 1)),
              coarse_steps = across.places(Eigen::seqN(0, coarse, fine));
  constexpr Index batch = 256;
  std::vector<ComplexMatrix> sums(values.cols(), ComplexMatrix::Zero(count, up.places.size())),
      lines(values.cols(), ComplexMatrix(count, batch));
  Array heights(batch);
  Index filled = 0;
  for (auto first = order.begin(); first != order.end();) {
    const auto end = std::find_if(first, order.end(), [&](Index k) { return rule.v[k] != rule.v[*first]; });
    const std::vector<Index> line(first, end);
    const ComplexMatrix near = plane_waves(fine_steps, rule.u(line)),
                        far = plane_waves(rule.u(line), coarse_steps);
    for (Index part = 0; part < values.cols(); ++part)
      lines[part].col(filled) =
          complex_product(near, values(line, part).asDiagonal() * far).reshaped().head(count);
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

// The function itself, its derivative by each parameter, and that by a node's depth. Zeros are empty.
struct TransferFunction {
  Index size() const { return std::ssize(parts) * 2 * parts[0].size(); }

  std::vector<ComplexMatrix> parts;
};

TransferFunction transfer_function(const Aperture& aperture, const Wavefront& wavefront, bool by_depth,
                                   const ImageAxis& across, const ImageAxis& up) {
  const Samples x(across), y(up);
  const int degree =
      wavefront_order(aperture, wavefront, std::exp(-square(across.steepness))) + (by_depth ? 2 : 0);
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
  const std::vector<ComplexMatrix> fields = amplitudes(*rule, values, x, y);

  const ComplexMatrix from_x = (x.weights.matrix().asDiagonal() * across.waves(x.places, false)).adjoint();
  const ComplexMatrix from_y = (y.weights.matrix().asDiagonal() * up.waves(y.places, true)).adjoint();
  TransferFunction transfer{std::vector<ComplexMatrix>(phases.cols())};
  for (size_t i = 0; i < wanted.size(); ++i) {
    ComplexMatrix& part = transfer.parts[wanted[i]];
    part = complex_product(
        from_x, times_real(from_y, fields[0].conjugate().cwiseProduct(fields[i]).real(), Side::transposed)
                    .transpose());
    // Those of f_y < 0 are the conjugates.
    part.rightCols(part.cols() - 1) *= 2;
  }
  return transfer;
}

// The light of these nodes, which lie at one depth.
void add_layer(ImageSpectrum& image, const TransferFunction& transfer, const SourceQuadrature& nodes,
               const std::vector<Index>& layer, const Array& fx, const Array& fy) {
  const Array weight = nodes.weight(layer);
  const ComplexMatrix along_x = plane_waves(-fx, nodes.x(layer)), along_y = plane_waves(nodes.y(layer), -fy);
  const auto weighted = [&](const Array& factors) -> ComplexMatrix {
    return along_x * (weight * factors(layer)).matrix().asDiagonal();
  };
  const auto lit = [&](const Array& factors) { return factors.size() > 0 && (factors(layer) != 0).any(); };
  const ComplexMatrix visibility = complex_product(along_x * weight.matrix().asDiagonal(), along_y);
  image.parts[0] += transfer.parts[0].cwiseProduct(visibility);
  const Eigen::VectorXcd by_x = Complex(0, -two_pi) * fx, by_y = Complex(0, -two_pi) * fy;
  for (size_t mu = 0; mu < nodes.derivatives.size(); ++mu) {
    const NodeDerivative& change = nodes.derivatives[mu];
    ComplexMatrix& part = image.parts[1 + mu];
    if (lit(change.growth) || lit(change.vx))
      part += transfer.parts[0].cwiseProduct(
          complex_product(weighted(change.growth) + by_x.asDiagonal() * weighted(change.vx), along_y));
    if (lit(change.vy))
      part +=
          transfer.parts[0].cwiseProduct(complex_product(weighted(change.vy), along_y * by_y.asDiagonal()));
    if (lit(change.vz))
      part += transfer.parts.back().cwiseProduct(complex_product(weighted(change.vz), along_y));
    if (transfer.parts[1 + mu].size() > 0) part += transfer.parts[1 + mu].cwiseProduct(visibility);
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

Array ImageAxis::frequencies(bool half) const {
  const auto last = static_cast<double>(highest);
  return Array::LinSpaced(half ? highest + 1 : 2 * highest + 1, half ? 0 : -last, last).round() / period;
}

ComplexMatrix ImageAxis::waves(const Array& places, bool half, double pixel) const {
  const Array f = frequencies(half);
  if (pixel == 0) return plane_waves(places, f);
  return plane_waves(places, f) *
         (f == 0).select(pixel, (pi * pixel * f).sin() / (pi * f)).matrix().asDiagonal();
}

Matrix ImageSpectrum::at(Index part, const ComplexMatrix& along_x, const ComplexMatrix& along_y) const {
  // The real part of a product is one real product.
  ComplexMatrix left = complex_product(along_x, parts[part]).transpose(), right = along_y.adjoint();
  return inner_product(as_real(left), as_real(right));
}

ImageSpectrum image_spectrum(const Observation& observation, const SourceQuadrature& nodes,
                             const ImageAxis& across, const ImageAxis& up) {
  const Array fx = across.frequencies(false), fy = up.frequencies(true);
  ImageSpectrum image{
      std::vector<ComplexMatrix>(1 + nodes.derivatives.size(), ComplexMatrix::Zero(fx.size(), fy.size()))};
  const bool deep = nodes.z.size() > 0;
  for (const double depth : deep ? std::set(nodes.z.begin(), nodes.z.end()) : std::set{0.0}) {
    Wavefront wavefront = observation.wavefront();
    wavefront.add_depth(depth);
    std::vector<double> numbers = wavefront.numbers();
    numbers.insert(numbers.end(), {across.reach, across.period, up.reach, up.period, across.steepness,
                                   deep ? wavefront.frequency() : 0});
    const auto transfer = observation.aperture.remembered<TransferFunction>(
        "transfer function", numbers,
        [&] { return transfer_function(observation.aperture, wavefront, deep, across, up); });
    std::vector<Index> layer;
    for (Index k = 0; k < nodes.size(); ++k) {
      if (!deep || nodes.z[k] == depth) layer.push_back(k);
      if (layer.empty() || (layer.size() < 1024 && k + 1 < nodes.size())) continue;
      add_layer(image, *transfer, nodes, layer, fx, fy);
      layer.clear();
    }
  }
  return image;
}

double rough_harmonics(double reach, double cutoff) {
  return 2 * square(std::sqrt(2.2 * reach * cutoff) + 4.7);
}

}  // namespace subray
