#include "state/solvers/pixels/pixel_states.hpp"

#include "base/cancel.hpp"
#include "base/join.hpp"
#include "linalg/symmetric.hpp"
#include "pupil/modes/amplitudes.hpp"
#include "state/diagonal/zernike_probabilities.hpp"
#include "state/microscope/radiation.hpp"
#include "state/real_form.hpp"

namespace subray {
namespace {

// aᴴ b and a bᴴ, for either kind of number.
Matrix adjoint_times(MatrixView a, MatrixView b) { return inner_product(a, b); }
ComplexMatrix adjoint_times(ComplexView a, ComplexView b) { return complex_inner_product(a, b); }
Matrix times_adjoint(MatrixView a, MatrixView b) { return outer_product(a, b); }
ComplexMatrix times_adjoint(ComplexView a, ComplexView b) { return complex_outer_product(a, b); }
Matrix eigenvectors_of(const Matrix& matrix) { return eigensystem(matrix).vectors; }
ComplexMatrix eigenvectors_of(const ComplexMatrix& matrix) { return hermitian_eigensystem(matrix).vectors; }

// A pixel's state has about half the rank of its Gauss rule. Jitter or noise adds too many nodes for this to
// pay.
template <class Table>
Table with_fewer_columns(const Table& factor, double accuracy) {
  using View = Eigen::Ref<const Table>;
  if (factor.cols() > batch_length) return factor;
  const Table rotation = eigenvectors_of(adjoint_times(View(factor), View(factor))).adjoint(),
              turned = times_adjoint(View(factor), View(rotation));
  Index kept = turned.cols();
  for (double room = accuracy * factor.squaredNorm(); kept > 1; --kept) {
    room -= turned.col(turned.cols() - kept).squaredNorm();
    if (room < 0) break;
  }
  return turned.rightCols(kept);
}

// Each pixel's columns of A.
template <class Table>
std::vector<Table> factors_by_pixel(const PixelFactor& pixels, double accuracy) {
  std::vector<Table> factors(pixels.shares.size());
  std::vector<Index> filled(factors.size());
  pixels.factor.for_each_batch([&](StateFactor::Batch batch) {
    const std::span<const Index> emitters = batch.emitters;
    const ComplexMatrix rows = pixels.factor.amplitudes(std::move(batch)).table;
    for (Index row = 0; row < rows.rows(); ++row) {
      const Index mu = std::ranges::upper_bound(pixels.starts, emitters[row]) - pixels.starts.begin() - 1;
      Table& own = factors[mu];
      if (filled[mu] == 0) own.resize(rows.cols(), pixels.starts[mu + 1] - pixels.starts[mu]);
      if constexpr (std::is_same_v<Table, Matrix>) {
        own.col(filled[mu]) = rows.row(row).real().transpose();
      } else {
        own.col(filled[mu]) = rows.row(row).transpose();
      }
      if (++filled[mu] == own.cols()) own = with_fewer_columns(own, accuracy);
    }
  });
  return factors;
}

// The singular values of A, and its singular vectors in the pupil.
Svd pupil_side_svd(const std::vector<Matrix>& factors) {
  Index columns = 0;
  for (const Matrix& own : factors) columns += own.cols();
  StreamingSvd svd(columns, factors[0].rows(), 0);
  for (const Matrix& own : factors) {
    for (Index k = 0; k < own.cols(); ++k) svd.next_rows(1) = own.col(k).transpose();
  }
  return svd.finish();
}

// In the real form. A is first reduced as it is, which takes half the work.
Svd pupil_side_svd(const std::vector<ComplexMatrix>& factors) {
  const Index modes = factors[0].rows();
  ModalField triangle{modes, ComplexMatrix::Zero(modes, modes)};
  ComplexMatrix rows(batch_length, modes);
  Index filled = 0;
  for (const ComplexMatrix& own : factors) {
    for (Index k = 0; k < own.cols(); ++k) {
      if (filled == batch_length)
        append_complex_rows_to_qr(triangle.table, rows.topRows(std::exchange(filled, 0)));
      rows.row(filled++) = own.col(k).transpose();
    }
  }
  append_complex_rows_to_qr(triangle.table, rows.topRows(filled));
  return real_form_svd(triangle, all_indices(modes), RealForm::doubled);
}

}  // namespace

PixelFactor pixel_factor(const Observation& observation, double accuracy) {
  const Placement turned{observation.has_round_pupil() ? 0 : observation.placement.angle, 0, 0};
  const std::vector<LitPixel> pixels = observation.source.shape.lit_pixels();
  std::vector<Emitters> parts;
  std::vector<Index> starts{0};
  Array shares(std::ssize(pixels));
  double missing_light = 0;
  for (const LitPixel& pixel : pixels) {
    stop_if_cancelled();
    const Observation own = observation.of(observation.source.of_part(*pixel.shape), turned);
    shares[std::ssize(parts)] = pixel.share;
    Emitters& emitters =
        parts.emplace_back(emitters_of(own, flat_wavefront(own), accuracy, [&](double own_accuracy) {
          return instrument_quadrature(own.source, turned, own_accuracy, 0);
        }));
    missing_light = std::max(missing_light, emitters.missing_light);
    emitters.weigh(pixel.share, {});
    starts.push_back(starts.back() + emitters.size());
  }
  const Emitters all = joined_in_halves(std::move(parts), std::mem_fn(&Emitters::append));
  return {{observation.aperture, all, {.accuracy = accuracy}}, std::move(starts), shares, missing_light};
}

template <class Scalar>
PixelStates<Scalar>::PixelStates(const PixelFactor& pixels, double accuracy)
    : factors_(factors_by_pixel<Table>(pixels, accuracy)) {
  using View = Eigen::Ref<const Table>;
  const Svd svd = pupil_side_svd(factors_);
  // Under a rounding of the largest singular value, the vectors are noise.
  const double least =
      std::max(accuracy * pixels.shares.minCoeff() / 64, square(epsilon * svd.values.maxCoeff()));
  std::vector<Index> levels = all_indices(svd.values.size());
  std::ranges::stable_sort(levels, std::greater(), [&](Index i) { return svd.values[i]; });
  std::erase_if(levels, [&](Index i) { return square(svd.values[i]) < least; });
  Table vectors;
  if constexpr (std::is_same_v<Scalar, double>) {
    vectors = svd.vectors(Eigen::all, levels);
  } else {
    vectors = complex_eigenvectors(svd, levels, std::ssize(levels));
  }
  eigenvalues = svd.values(levels).array().square();
  unresolved_light.setZero(count());
  for (Index mu = 0; mu < count(); ++mu) {
    const Table own = factors_[mu] / std::sqrt(pixels.shares[mu]);
    factors_[mu] = adjoint_times(View(vectors), View(own));
    // A brighter pixel would light those modes above the rounding.
    if (pixels.shares[mu] < 1e-8)
      unresolved_light[mu] =
          (own - times_adjoint(View(vectors), View(Table(factors_[mu].adjoint())))).squaredNorm();
  }
}

template <class Scalar>
auto PixelStates<Scalar>::block(Index mu, Index first, Index rows, Index columns) const -> Table {
  using View = Eigen::Ref<const Table>;
  return times_adjoint(View(factors_[mu].middleRows(first, rows)),
                       View(factors_[mu].middleRows(first, columns)));
}

template class PixelStates<double>;
template class PixelStates<Complex>;

}  // namespace subray
