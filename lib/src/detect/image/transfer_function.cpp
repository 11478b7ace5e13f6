#include "detect/image/transfer_function.hpp"

#include "base/errors.hpp"
#include "pupil/image_amplitudes.hpp"
#include "pupil/kinds/point_spread.hpp"
#include "pupil/kinds/round_pupil.hpp"
#include "pupil/plane/objective_plane.hpp"

namespace subray {
namespace {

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

// For waves up to this band. Its weights lack an objective's profiles.
CarrierRule layer_rule(const Aperture& aperture, const Wavefront& aberration, const SourceLayer& layer,
                       double band) {
  const Carrier carrier{0, 0, layer.depth, aberration.is_flat() ? 0 : layer.frequency};
  const Objective* objective = aberration.objective();
  if (objective == nullptr)
    return carrier_rule(aperture, aberration, carrier,
                        {std::max(aberration.derivative_order(), layer.changes_depth ? 2 : 0), band, 1});
  const int degree =
      Carrier{.strength = carrier.strength}.degree(aberration, {0, 0, aperture.edge()}, 1e-14) +
      aberration.derivative_order() + 4;
  const std::shared_ptr<const PupilPlane> plane = objective_plane(
      aperture, {*objective, {layer.depth, layer.depth}, layer.frequency * aberration.focus()},
      {degree, band}, true);
  return {plane->u, plane->v,
          plane->weights * plane->amplitude * phase_factors(carrier.phases(aberration, plane->u, plane->v))};
}

// The parts of the point-spread function at the samples, in the order of TransferFunction. Zeros are empty.
std::vector<Matrix> spread_samples(const Aperture& aperture, const Wavefront& aberration,
                                   const SourceLayer& layer, const Samples& x, const Samples& y) {
  const Objective* objective = aberration.objective();
  const Index axes = objective != nullptr ? objective->axes() : 0, last = 1 + aberration.parameters();
  const CarrierRule rule =
      layer_rule(aperture, aberration, layer, two_pi * std::hypot(x.places[0], y.places[0]));
  const Array squares = rule.u.square() + rule.v.square();
  ComplexMatrix phases(squares.size(), last + 1);
  phases << layer.frequency * aberration.phases(rule.u, rule.v), -pi * squares;
  ComplexMatrix profiles;
  if (objective != nullptr) {
    phases.col(last) = squares.unaryExpr([&](double own) { return objective->depth_phase(own); });
    profiles = rule.weights.matrix().asDiagonal() * objective->profiles(rule.u, rule.v, layer.depth, axes);
  }
  const auto changes_dipole = [&](Index part) {
    return part < last && !layer.dipole.segment(axes * part, axes).isZero(0);
  };
  std::vector<Index> wanted{0};
  for (Index part = 1; part <= last; ++part) {
    if (part < last ? aberration.changes_with(part - 1) || changes_dipole(part) : layer.changes_depth)
      wanted.push_back(part);
  }
  std::vector<Matrix> parts(phases.cols());
  const Index count = x.places.size(), polarisations = objective != nullptr ? objective->polarisations() : 1;
  for (Index p = 0; p < polarisations; ++p) {
    const auto field = [&](Index part) -> Eigen::VectorXcd {
      return ComplexMatrix(profiles(Eigen::all, Eigen::seqN(p, axes, polarisations))) *
             layer.dipole.segment(axes * part, axes);
    };
    ComplexMatrix values(rule.u.size(), std::ssize(wanted));
    values.col(0) = objective != nullptr ? field(0) : Eigen::VectorXcd(rule.weights);
    for (Index i = 1; i < values.cols(); ++i) {
      values.col(i) = Complex(0, 2) * phases.col(wanted[i]).cwiseProduct(values.col(0));
      if (changes_dipole(wanted[i])) values.col(i) += 2 * field(wanted[i]);
    }
    // A real pupil's image is the same after a half turn.
    const bool real = (values.imag().array() == 0).all();
    const Index skipped = real ? count / 2 : 0;
    const std::vector<ComplexMatrix> fields =
        image_amplitudes(rule.u, rule.v, values, x.places.tail(count - skipped), x.step, y.places);
    for (size_t i = 0; i < wanted.size(); ++i) {
      Matrix part(count, y.places.size());
      part.bottomRows(count - skipped) = fields[0].conjugate().cwiseProduct(fields[i]).real();
      part.topRows(skipped) = part.bottomRows(skipped).reverse();
      parts[wanted[i]] = p == 0 ? part : Matrix(parts[wanted[i]] + part);
    }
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

TransferFunction fourier_series(const std::vector<Matrix>& samples, const ImageAxis& across, const Samples& x,
                                const ImageAxis& up, const Samples& y) {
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

}  // namespace

// The window is erfc(x/s)/2, whose spectrum falls as exp(-(π f s)²). The margin that it takes and the
// frequencies that it adds are balanced for the fewest harmonics.
ImageAxis ImageAxis::of_any_size(double distance, double cutoff, double accuracy) {
  ImageAxis axis;
  // In steps of 19%.
  axis.reach = rounded_up(std::max(distance, 1 / cutoff), 4);
  axis.steepness = std::sqrt(-std::log(accuracy));
  const double spread = 2 * square(axis.steepness) / pi,
               added = std::sqrt(spread * cutoff / (2 * axis.reach));
  axis.margin = spread / added;
  axis.period = 2 * axis.reach + axis.margin;
  axis.highest = static_cast<Index>(std::fmin(std::ceil((cutoff + added) * axis.period), 1e15));
  return axis;
}

ImageAxis::ImageAxis(double distance, double cutoff, double accuracy)
    : ImageAxis(of_any_size(distance, cutoff, accuracy)) {
  if (highest > max_harmonic)
    throw PointError(
        "behind this pupil or with this phase, the image is past the limit of about 1000 fringes across; use "
        "a smaller camera or source");
}

double ImageAxis::wave_count(double distance, double cutoff, double accuracy) {
  return 2 * as_double(of_any_size(distance, cutoff, accuracy).highest + 1);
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

double TransferFunction::bytes() const {
  double sum = 0;
  for (const TransferPart& part : parts) {
    for (const Eigen::ArrayXXd& own : part) sum += bytes_of(own);
  }
  return sum;
}

std::shared_ptr<const TransferFunction> transfer_function(const Aperture& aperture,
                                                          const Wavefront& aberration,
                                                          const SourceLayer& layer, const ImageAxis& across,
                                                          const ImageAxis& up) {
  std::vector<double> numbers = aberration.numbers();
  numbers.insert(numbers.end(),
                 {aberration.vanishes() ? 0 : layer.frequency, layer.depth, layer.changes_depth ? 1.0 : 0.0,
                  across.reach, across.period, up.reach, up.period, across.steepness});
  numbers.insert(numbers.end(), layer.dipole.begin(), layer.dipole.end());
  return aperture.table<TransferFunction>("transfer function", std::move(numbers), [&] {
    const Samples x(across), y(up);
    // The shortcut for a round pupil without a phase reads the samples from its table.
    const RoundPupil* round =
        aberration.vanishes() && layer.depth == 0 && !layer.changes_depth ? aperture.as_round() : nullptr;
    return fourier_series(round != nullptr
                              ? round_spread_samples(round->point_spread(), aberration.parameters(), x, y)
                              : spread_samples(aperture, aberration, layer, x, y),
                          across, x, up, y);
  });
}

}  // namespace subray
