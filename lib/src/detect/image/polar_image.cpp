#include "detect/image/polar_image.hpp"

#include <algorithm>
#include <numeric>

#include "base/cache.hpp"
#include "base/numbers.hpp"
#include "base/simd.hpp"
#include "math/bessel.hpp"
#include "math/chebyshev.hpp"

namespace subray {
namespace {

// A cell is a quarter of the image's shortest period. A long span takes the fewest samples for each.
constexpr double cell_band = pi / 4;
constexpr Index longest_span = 32, short_piece = 2;
// How far the light may fall within one span, since its errors follow the brightest part.
constexpr double span_range = 30;
constexpr double darkest_share = 1e-4;
constexpr Index lane_packs = image_lanes / pack_size, term_group = 3;

// To a power of ten, so that points share their matrices. The tenth leaves room for the darkest share.
double table_accuracy(const PolarPlan& plan) {
  return std::pow(10, std::clamp(std::floor(std::log10(plan.accuracy)) - 1, -16.0, -6.0));
}

int ring_degree(const PolarPlan& plan, double radius) {
  return resolving_degree(2 * two_pi * plan.edge * radius, plan.accuracy / 10) + 1;
}

int top_harmonic(const PolarPlan& plan, int degree) { return plan.round ? 2 : degree; }

// On half of a ring, so that no harmonic of the kernel is taken for a wanted one.
Index ring_angles(const PolarPlan& plan, int degree) { return (degree + top_harmonic(plan, degree)) / 2 + 1; }

Index span_orders(Index cells, double accuracy) {
  return bessel_order(cell_band * static_cast<double>(cells), accuracy) + 1;
}

Index piece_cells(const PolarPlan& plan) { return plan.scattered ? short_piece : longest_span; }

// From a span's samples to the Chebyshev coefficients of its pieces, one piece under another.
Matrix piece_transform(Index cells, Index each, double accuracy) {
  const Index samples = span_orders(cells, accuracy), orders = span_orders(each, accuracy);
  const Matrix transform = chebyshev_transform(orders);
  Matrix made(orders * (cells / each), samples);
  for (Index first = 0; first < cells; first += each) {
    const Array places =
        chebyshev_nodes(static_cast<double>(first), static_cast<double>(first + each), orders);
    made.middleRows(first / each * orders, orders) =
        product(transform, chebyshev_interpolation(places, 0, static_cast<double>(cells), samples));
  }
  return made;
}

// For places on the x axis, and these nodes of a ring: h² in the top of `even`, its slope outwards in the
// bottom, and its slope along the ring in `odd`. Each has a column for each node.
SUBRAY_VECTORISED void ring_kernels(const PointSpread& spread, const double* __restrict radii, Index count,
                                    double ring, const Array& cosines, const Array& sines,
                                    double* __restrict even, double* __restrict odd) {
  alignas(64) std::array<double, 64> distances, slopes;
  for (Index j = 0; j < cosines.size(); ++j, even += 2 * count, odd += count) {
    const double cosine = cosines[j], sine = sines[j];
    for (Index i = 0; i < count; ++i)
      distances[i] = std::sqrt(square(radii[i] - ring * cosine) + (square(ring * sine) + 1e-60));
    spread.evaluate(distances.data(), count, even, slopes.data());
    for (Index i = 0; i < count; ++i) {
      const double pull = 2 * even[i] * slopes[i] / distances[i];
      even[i] *= even[i];
      even[count + i] = pull * (ring - radii[i] * cosine);
      odd[i] = pull * radii[i] * sine;
    }
  }
}

SUBRAY_VECTORISED void add_kernels(const double* moments, const double* __restrict even,
                                   const double* __restrict odd, Index count, double* __restrict sum) {
  const double of_value = moments[0], outwards = moments[1], along = moments[2];
  for (Index i = 0; i < count; ++i)
    sum[i] += of_value * even[i] + outwards * even[count + i] + along * odd[i];
}

// The lanes of `waves` hold cos mθ and sin mθ in turn.
SUBRAY_INLINE void make_waves(const double* cosines, const double* sines, int top_wave, double* waves) {
  std::array<Pack, lane_packs> cosine, sine;
  cosine.fill(splat(1));
  sine.fill(splat(0));
  for (int wave = 0; wave <= top_wave; wave += 2, waves += 2 * image_lanes) {
    for (Index p = 0; p < lane_packs; ++p) {
      const Pack c = load(cosines + p * pack_size), s = load(sines + p * pack_size), before = cosine[p];
      store(waves + p * pack_size, cosine[p]);
      store(waves + image_lanes + p * pack_size, sine[p]);
      cosine[p] = before * c - sine[p] * s;
      sine[p] = before * s + sine[p] * c;
    }
  }
}

// Each term's factor at these places in [-1, 1], times `shares`.
SUBRAY_INLINE void radial_factors(const PolarImage::Piece& piece, const double* places, const double* shares,
                                  double* factors) {
  const Index orders = piece.coefficients.rows(), terms = piece.coefficients.cols();
  alignas(64) std::array<double, 64 * image_lanes> chebyshev;
  std::array<Pack, lane_packs> latest, below;
  for (Index p = 0; p < lane_packs; ++p) {
    latest[p] = load(shares + p * pack_size);
    below[p] = latest[p] * load(places + p * pack_size);
  }
  for (Index n = 0; n < orders; ++n) {
    for (Index p = 0; p < lane_packs; ++p) {
      store(&chebyshev[n * image_lanes + p * pack_size], latest[p]);
      const Pack next = 2 * load(places + p * pack_size) * latest[p] - below[p];
      below[p] = latest[p];
      latest[p] = next;
    }
  }
  // Three at a time, so that enough sums overlap and share each load.
  for (Index term = 0; term < terms; term += term_group) {
    std::array<const double*, term_group> coefficients;
    for (Index j = 0; j < term_group; ++j)
      coefficients[j] = &piece.coefficients(0, std::min(term + j, terms - 1));
    std::array<std::array<Pack, lane_packs>, term_group> sums = {};
    for (Index n = orders - 1; n >= 0; --n) {
      for (Index p = 0; p < lane_packs; ++p) {
        const Pack value = load(&chebyshev[n * image_lanes + p * pack_size]);
        for (Index j = 0; j < term_group; ++j) sums[j][p] += coefficients[j][n] * value;
      }
    }
    for (Index j = 0; j < term_group; ++j) {
      for (Index p = 0; p < lane_packs; ++p)
        store(factors + (term + j) * image_lanes + p * pack_size, sums[j][p]);
    }
  }
}

// Room for the waves and then the factors of any piece.
struct LaneScratch {
  explicit LaneScratch(const std::vector<PolarImage::Term>& terms, Index rings)
      : values(4 * rings + 4 + term_group + terms.size()),
        waves(values[0].data()),
        factors(values[4 * rings + 4].data()) {}

  std::vector<ImageLanes> values;
  double *waves, *factors;
};

// For the `count` places in `chosen`, which all lie in this piece.
SUBRAY_VECTORISED void piece_at_places(const PolarImage::Piece& piece, const Array& x, const Array& y,
                                       const Array& radii, const int* chosen, Index count,
                                       LaneScratch& scratch, Matrix& out) {
  ImageLanes places, cosines, sines, ones, sums;
  ones.fill(1);
  const double middle = piece.middle, density = 1 / piece.half_width;
  for (; count > 0; count -= image_lanes, chosen += image_lanes) {
    const Index used = std::min(count, image_lanes);
    for (Index i = 0; i < image_lanes; ++i) {
      const int k = chosen[std::min(i, used - 1)];
      places[i] = radii[k];
      cosines[i] = x[k];
      sines[i] = y[k];
    }
    for (Index i = 0; i < image_lanes; ++i) {
      const double inverse = 1 / places[i];
      cosines[i] *= inverse;
      sines[i] *= inverse;
      places[i] = (places[i] - middle) * density;
    }
    make_waves(cosines.data(), sines.data(), piece.top_wave, scratch.waves);
    radial_factors(piece, places.data(), ones.data(), scratch.factors);
    auto term = piece.terms.begin();
    const double* factor = scratch.factors;
    for (Index row = 0; row < out.cols(); ++row) {
      std::array<Pack, lane_packs> sum = {};
      for (; term != piece.terms.end() && term->row == row; ++term, factor += image_lanes) {
        for (Index p = 0; p < lane_packs; ++p)
          sum[p] +=
              load(factor + p * pack_size) * load(scratch.waves + term->wave * image_lanes + p * pack_size);
      }
      for (Index p = 0; p < lane_packs; ++p)
        store(&sums[p * pack_size], row > 0 ? sum[p] : sum[p] > piece.darkest ? sum[p] : splat(0));
      double* column = &out(0, row);
      for (Index i = 0; i < used; ++i) column[chosen[i]] = sums[i];
    }
  }
}

// For the radii whose share is 1.
SUBRAY_VECTORISED void add_piece_on_grid(const PolarImage::Piece& piece, const PolarGrid& grid,
                                         const ImageLanes& shares, LaneScratch& scratch, MatrixSpan out) {
  ImageLanes places;
  for (Index i = 0; i < image_lanes; ++i)
    places[i] = shares[i] * (grid.radii[i] - piece.middle) / piece.half_width;
  make_waves(grid.cosines.data(), grid.sines.data(), piece.top_wave, scratch.waves);
  radial_factors(piece, places.data(), shares.data(), scratch.factors);
  for (Index j = 0; j < grid.directions; ++j) {
    auto term = piece.terms.begin();
    const double* factor = scratch.factors;
    for (Index row = 0; row < out.cols(); ++row) {
      std::array<Pack, lane_packs> sum = {};
      for (; term != piece.terms.end() && term->row == row; ++term, factor += image_lanes) {
        const double wave = scratch.waves[term->wave * image_lanes + j];
        for (Index p = 0; p < lane_packs; ++p) sum[p] += wave * load(factor + p * pack_size);
      }
      for (Index p = 0; p < lane_packs; ++p) {
        double* to = &out(j * image_lanes + p * pack_size, row);
        store(to, load(to) + (row > 0 ? sum[p] : sum[p] > piece.darkest ? sum[p] : splat(0)));
      }
    }
  }
}

}  // namespace

PolarWork PolarPlan::work() const {
  const int degree = ring_degree(*this, source_radius);
  const double cells = 8 * edge, harmonics = top_harmonic(*this, degree) + 1,
               radii = cells * static_cast<double>(span_orders(longest_span, table_accuracy(*this))) /
                       longest_span;
  // The inner rings take fewer angles.
  const double samples = 0.7 * radii * (degree / 2.0 + 1) * static_cast<double>(ring_angles(*this, degree));
  const Index each = piece_cells(*this);
  return {samples, 3 * samples * harmonics,
          2 * harmonics * cells * static_cast<double>(span_orders(each, table_accuracy(*this))) /
              static_cast<double>(each),
          harmonics};
}

PolarImage::PolarImage(const Moments& source, PointSpread& spread, const PolarPlan& plan)
    : spread_(spread), plan_(plan), rows_(1 + source.parameters()), cell_(1 / (8 * plan.edge)) {
  take_moments(source);
}

// A harmonic m of h² has the parity of m along a diameter, and those of its slopes have the other.
void PolarImage::take_moments(const Moments& source) {
  const double radius = plan_.source_radius;
  const int degree = ring_degree(plan_, radius), top = top_harmonic(plan_, degree);
  const Index count = degree / 2 + 1, half = top / 2 + 1;
  rings_ = chebyshev_nodes(-radius, radius, 2 * count).tail(count);
  // (ring, wave) for each row and kernel. The waves of even m come first.
  std::vector<Matrix> sums(3 * rows_, Matrix::Zero(count, 4 * half));
  const auto column_of = [&](int wave) { return wave / 2 % 2 * 2 * half + wave / 4 * 2 + wave % 2; };
  constexpr Index batch = 512;
  for (Index first = 0; first < source.x.size(); first += batch) {
    const Index nodes = std::min(batch, source.x.size() - first);
    const Array x = source.x.segment(first, nodes), y = source.y.segment(first, nodes),
                r = (x.square() + y.square()).sqrt(), cosine = (r > 0).select(x / r, 1),
                sine = (r > 0).select(y / r, 0);
    const Matrix lagrange = chebyshev_interpolation(r, -radius, radius, 2 * count);
    const std::array<Matrix, 2> folded{
        lagrange.rightCols(count) + lagrange.leftCols(count).rowwise().reverse(),
        lagrange.rightCols(count) - lagrange.leftCols(count).rowwise().reverse()};
    Matrix waves(nodes, 4 * half);
    waves.col(0).setOnes();
    waves.col(1).setZero();
    for (int wave = 2; wave < 4 * half; wave += 2) {
      const auto c = waves.col(column_of(wave - 2)).array(), s = waves.col(column_of(wave - 1)).array();
      waves.col(column_of(wave)) = c * cosine - s * sine;
      waves.col(column_of(wave + 1)) = c * sine + s * cosine;
    }
    const auto weight = [&](Index column) {
      return source.weights.col(column).segment(first, nodes).array();
    };
    const auto add = [&](Index row, Index kernel, const Array& weights) {
      for (Index odd = 0; odd < 2 && (weights != 0).any(); ++odd) {
        multiply(weights.matrix().asDiagonal() * folded[kernel == 0 ? odd : 1 - odd], Side::transposed,
                 waves.middleCols(2 * half * odd, 2 * half), Side::plain,
                 sums[3 * row + kernel].middleCols(2 * half * odd, 2 * half), 1, 1);
      }
    };
    add(0, 0, weight(0));
    for (Index row = 1; row < rows_; ++row) {
      add(row, 0, weight(3 * row - 2));
      add(row, 1, cosine * weight(3 * row - 1) + sine * weight(3 * row));
      add(row, 2, cosine * weight(3 * row) - sine * weight(3 * row - 1));
    }
  }
  // A symmetry leaves only rounding in the terms that it forbids.
  std::vector<double> kept;
  for (int row = 0; row < rows_; ++row) {
    const double light = source.weights.col(row == 0 ? 0 : 3 * row - 2).lpNorm<1>(),
                 motion = row == 0 ? 0 : source.weights.middleCols(3 * row - 1, 2).lpNorm<1>();
    for (int wave = 0; wave < 2 * (top + 1); ++wave) {
      Matrix own(3, count);
      own << sums[3 * row].col(column_of(wave)).transpose(),
          sums[3 * row + 1].col(column_of(wave)).transpose(),
          (wave % 2 == 0 ? 1 : -1) * sums[3 * row + 2].col(column_of(wave ^ 1)).transpose();
      if (wave == 1 || (own.row(0).lpNorm<Eigen::Infinity>() <= 4 * epsilon * light &&
                        own.bottomRows(2).lpNorm<Eigen::Infinity>() <= 4 * epsilon * motion))
        continue;
      terms_.push_back({row, wave});
      for (Index kernel = 0; kernel < 3; ++kernel)
        kept.insert(kept.end(), own.row(kernel).begin(), own.row(kernel).end());
    }
  }
  moments_ = Eigen::Map<const Matrix>(kept.data(), count, 3 * std::ssize(terms_)).transpose();
}

// The light follows the envelope of h² at the source's nearest edge.
Index PolarImage::span_from(Index first, Index end) const {
  constexpr Index step = short_piece;
  double least = infinity, most = 0;
  Index cells = 0;
  for (; cells <= std::min(longest_span, end - first + step - 1); cells += step) {
    const double distance = std::max(0.0, cell_ * static_cast<double>(first + cells) - plan_.source_radius);
    double value = 0, slope = 0;
    spread_.evaluate(&distance, 1, &value, &slope);
    const double envelope = square(value) + square(slope / (two_pi * plan_.edge));
    least = std::min(least, envelope);
    most = std::max(most, envelope);
    if (most > span_range * least) break;
  }
  return std::max(step, cells - step);
}

void PolarImage::extend(double radius) {
  const Index end = static_cast<Index>(radius / cell_) + 2;
  spread_.extend(cell_ * static_cast<double>(end + short_piece) + plan_.source_radius);
  const double accuracy = table_accuracy(plan_);
  while (std::ssize(piece_of_cell_) < end) {
    // Many spans at a time share the making of each ring's transform.
    std::vector<Index> spans;
    Array radii;
    for (Index first = std::ssize(piece_of_cell_); first < end && radii.size() < 1000;
         first += spans.back()) {
      spans.push_back(span_from(first, end));
      radii = stacked(radii, chebyshev_nodes(cell_ * static_cast<double>(first),
                                             cell_ * static_cast<double>(first + spans.back()),
                                             span_orders(spans.back(), accuracy)));
    }
    const Matrix samples = sample(radii);
    Index first = 0;
    for (const Index cells : spans) {
      const Index count = span_orders(cells, accuracy);
      add_pieces(cells, samples.middleRows(first, count));
      first += count;
    }
  }
}

Matrix PolarImage::sample(const Array& radii) const {
  Matrix samples = Matrix::Zero(radii.size(), std::ssize(terms_) + 1);
  for (Index ring = 0; ring < rings_.size(); ++ring) add_ring(ring, radii, samples);
  return samples;
}

void PolarImage::add_ring(Index ring, const Array& radii, Matrix& samples) const {
  const int degree = ring_degree(plan_, rings_[ring]), top = top_harmonic(plan_, degree);
  const Index angles = ring_angles(plan_, degree);
  std::vector<Index> column_of(top + 1, -1);
  std::vector<Index> harmonics{0};
  column_of[0] = 0;
  for (const Term& term : terms_) {
    if (const int m = term.wave / 2; m <= top && column_of[m] < 0) {
      column_of[m] = std::ssize(harmonics);
      harmonics.push_back(m);
    }
  }
  // A whole turn of the cosine, in half steps between the nodes.
  Array turn(4 * angles);
  for (Index k = 0; k <= angles; ++k) {
    turn[k] = turn[(4 * angles - k) % (4 * angles)] =
        std::sin(pi / 2 * static_cast<double>(angles - k) / static_cast<double>(angles));
    turn[2 * angles - k] = turn[2 * angles + k] = -turn[k];
  }
  Matrix by_cosine(angles, std::ssize(harmonics)), by_sine(angles, std::ssize(harmonics));
  for (Index column = 0; column < by_cosine.cols(); ++column) {
    const Index m = harmonics[column];
    const double weight = (m == 0 ? 1 : 2) / static_cast<double>(angles);
    for (Index j = 0, k = m; j < angles; ++j, k += 2 * m) {
      while (k >= 4 * angles) k -= 4 * angles;
      by_cosine(j, column) = weight * turn[k];
      by_sine(j, column) = weight * turn[k < angles ? k + 3 * angles : k - angles];
    }
  }
  Array cosines(angles), sines(angles);
  for (Index j = 0; j < angles; ++j) {
    cosines[j] = turn[2 * j + 1];
    sines[j] = turn[std::abs(2 * j + 1 - angles)];
  }

  constexpr Index batch = 64;
  Array scratch(3 * batch * (angles + by_cosine.cols()));
  for (Index first = 0; first < radii.size(); first += batch) {
    const Index count = std::min(batch, radii.size() - first);
    Eigen::Map<Matrix> even(scratch.data(), 2 * count, angles), odd(even.data() + even.size(), count, angles),
        even_harmonics(odd.data() + odd.size(), 2 * count, by_cosine.cols()),
        odd_harmonics(even_harmonics.data() + even_harmonics.size(), count, by_cosine.cols());
    ring_kernels(spread_, &radii[first], count, rings_[ring], cosines, sines, even.data(), odd.data());
    multiply(even, Side::plain, by_cosine, Side::plain, even_harmonics);
    multiply(odd, Side::plain, by_sine, Side::plain, odd_harmonics);
    for (Index term = 0; term < std::ssize(terms_); ++term) {
      if (const int m = terms_[term].wave / 2; m <= top)
        add_kernels(&moments_(3 * term, ring), &even_harmonics(0, column_of[m]),
                    &odd_harmonics(0, column_of[m]), count, &samples(first, term));
    }
    samples.rightCols(1).middleRows(first, count) +=
        even_harmonics.col(0).head(count) / static_cast<double>(rings_.size());
  }
}

// Terms and orders are dropped where they are negligible beside the rest of their row.
void PolarImage::add_pieces(Index cells, MatrixView samples) {
  const double accuracy = table_accuracy(plan_);
  const Index each = std::min(cells, piece_cells(plan_));
  const Array sizes = samples.cwiseAbs().colwise().maxCoeff();
  Array negligible = Array::Zero(rows_);
  for (Index term = 0; term < std::ssize(terms_); ++term)
    negligible[terms_[term].row] = std::max(negligible[terms_[term].row], accuracy * sizes[term]);
  Piece piece{
      0, cell_ * static_cast<double>(each) / 2, darkest_share * std::max(sizes.tail(1)[0], sizes[0]), {}, 0,
      {}};
  std::vector<Index> kept;
  for (Index term = 0; term < std::ssize(terms_); ++term) {
    if (!(sizes[term] > negligible[terms_[term].row])) continue;
    kept.push_back(term);
    piece.terms.push_back(terms_[term]);
    piece.top_wave = std::max(piece.top_wave, terms_[term].wave);
  }
  const auto transform =
      cached<Matrix>({"piece transform", {static_cast<double>(cells), static_cast<double>(each), accuracy}},
                     [&] { return piece_transform(cells, each, accuracy); });
  const Matrix coefficients = product(*transform, samples(Eigen::all, kept));
  const Index orders = coefficients.rows() / (cells / each);
  for (Index first = 0; first < coefficients.rows(); first += orders) {
    const auto matters = [&](Index order) {
      for (Index term = 0; term < coefficients.cols(); ++term) {
        if (std::abs(coefficients(first + order, term)) > negligible[piece.terms[term].row]) return true;
      }
      return false;
    };
    Index used = orders;
    while (used > 1 && !matters(used - 1)) --used;
    piece.middle = cell_ * (static_cast<double>(piece_of_cell_.size()) + static_cast<double>(each) / 2);
    piece_of_cell_.insert(piece_of_cell_.end(), each, static_cast<int>(pieces_.size()));
    pieces_.emplace_back(piece).coefficients = coefficients.middleRows(first, used);
  }
}

// Sorted by piece, the places of a whole lane share their coefficients.
void PolarImage::at_places(const Array& x, const Array& y, Matrix& out) const {
  const Array radii = (x.square() + y.square() + 1e-60).sqrt();
  const double density = 1 / cell_;
  const auto piece_at = [&](double radius) { return piece_of_cell_[static_cast<Index>(radius * density)]; };
  const int nearest = piece_at(radii.minCoeff());
  std::vector<int> starts(piece_at(radii.maxCoeff()) - nearest + 1), order(radii.size());
  for (const double radius : radii) ++starts[piece_at(radius) - nearest];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (int k = 0; k < radii.size(); ++k) order[--starts[piece_at(radii[k]) - nearest]] = k;
  starts.push_back(static_cast<int>(radii.size()));
  LaneScratch scratch(terms_, rings_.size());
  for (size_t i = 0; i + 1 < starts.size(); ++i)
    piece_at_places(pieces_[nearest + i], x, y, radii, order.data() + starts[i], starts[i + 1] - starts[i],
                    scratch, out);
}

void PolarImage::on_grid(const PolarGrid& grid, MatrixSpan out) const {
  std::array<int, image_lanes> pieces;
  std::ranges::transform(grid.radii, pieces.begin(),
                         [&](double radius) { return piece_of_cell_[static_cast<Index>(radius / cell_)]; });
  LaneScratch scratch(terms_, rings_.size());
  out.setZero();
  for (int piece = pieces.front(); piece <= pieces.back(); ++piece) {
    ImageLanes shares;
    std::ranges::transform(pieces, shares.begin(), [&](int own) { return own == piece ? 1 : 0; });
    add_piece_on_grid(pieces_[piece], grid, shares, scratch, out);
  }
}

}  // namespace subray
