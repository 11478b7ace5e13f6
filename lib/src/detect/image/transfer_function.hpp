// The optical transfer function on a grid of frequencies.
//
// The point-spread function is cut off by a smooth window beyond the distances that matter, and repeated. Its
// spectrum is then discrete and barely wider than the pupil's, and its Fourier series is exact within those
// distances.
#pragma once

#include "pupil/carrier.hpp"

namespace subray {

// One direction in the image.
struct ImageAxis {
  // For places up to `distance` from any node, and frequencies up to `cutoff`. Throws PointError.
  ImageAxis(double distance, double cutoff, double accuracy);

  // The number of cosines and sines that it would have, even past the limit.
  static double wave_count(double distance, double cutoff, double accuracy);

  // The same places, in the λ/R of another colour.
  ImageAxis stretched(double factor) const;

  // (place, wave): cos 2πfx for each frequency and then sin 2πfx, or their integrals over a pixel of this
  // side.
  Matrix waves(const Array& places, double pixel = 0) const;
  Array frequencies() const;

  double reach = 0, margin = 0, steepness = 0, period = 0;
  Index highest = 0;  // harmonic

 private:
  ImageAxis() = default;
  static ImageAxis of_any_size(double distance, double cutoff, double accuracy);
};

// An axis of more harmonics is refused. Each of the few tables then takes 150 MB.
inline constexpr Index max_harmonic = 1500;

// The quarter of a table of waves that is odd in these mirrors.
template <class Table>
auto quarter(Table& table, Mirrors odd) {
  const Index across = table.rows() / 2, up = table.cols() / 2;
  return table.block(odd % 2 * across, odd / 2 * up, across, up).array();
}

// A matrix for each quarter. Those that a symmetry of the point-spread function forbids are empty.
using TransferPart = std::array<Eigen::ArrayXXd, 4>;

struct TransferFunction {
  double bytes() const;

  // The function itself, its derivative by each parameter of the aberration or the dipole, and last that by
  // the depth.
  std::vector<TransferPart> parts;
};

// Emitters that have the same point-spread function.
struct SourceLayer {
  double frequency, depth;
  bool changes_depth;  // otherwise the last part of its transfer function is empty
  Vector dipole;       // one of DipoleColumns, or empty
};

// Throws PointError.
std::shared_ptr<const TransferFunction> transfer_function(const Aperture& aperture,
                                                          const Wavefront& aberration,
                                                          const SourceLayer& layer, const ImageAxis& across,
                                                          const ImageAxis& up);

}  // namespace subray
