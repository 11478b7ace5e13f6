#include "linalg/lane_matrix.hpp"

#include <array>

#include "base/numbers.hpp"

namespace subray {
namespace {

template <int Rows, int Columns>
SUBRAY_INLINE void multiply_tile(LaneView a, LaneView b, LaneView c, Index depth, double scale) {
  std::array<std::array<Pack, Columns>, Rows> sums{};
  for (Index k = 0; k < depth; ++k) {
    for (int i = 0; i < Rows; ++i) {
      for (int j = 0; j < Columns; ++j) sums[i][j] += load(a(i, k)) * load(b(k, j));
    }
  }
  for (int i = 0; i < Rows; ++i) {
    for (int j = 0; j < Columns; ++j) store(c(i, j), load(c(i, j)) + scale * sums[i][j]);
  }
}

template <int Rows>
SUBRAY_INLINE void multiply_strip(LaneView a, LaneView b, LaneView c, Index columns, Index depth,
                                  double scale) {
  constexpr int wide = Rows == 1 ? 6 : 3;
  Index j = 0;
  for (; j + wide <= columns && (Rows == 1 || j + 4 != columns); j += wide)
    multiply_tile<Rows, wide>(a, b.from(0, j), c.from(0, j), depth, scale);
  for (; j + 2 <= columns; j += 2) multiply_tile<Rows, 2>(a, b.from(0, j), c.from(0, j), depth, scale);
  if (j < columns) multiply_tile<Rows, 1>(a, b.from(0, j), c.from(0, j), depth, scale);
}

SUBRAY_VECTORISED void multiply_lanes(const LaneView& a, const LaneView& b, const LaneView& c, Index rows,
                                      Index columns, Index depth, double scale) {
  Index i = 0;
  for (; i + 4 <= rows; i += 4) multiply_strip<4>(a.from(i, 0), b, c.from(i, 0), columns, depth, scale);
  if (i + 2 <= rows) multiply_strip<2>(a.from(i, 0), b, c.from(i, 0), columns, depth, scale);
  if (rows % 2 == 1) multiply_strip<1>(a.from(rows - 1, 0), b, c.from(rows - 1, 0), columns, depth, scale);
}

SUBRAY_INLINE void scale_row(double* row, Index count, Pack factor) {
  for (Index j = 0; j < count; ++j) store(row + j * pack_size, load(row + j * pack_size) * factor);
}

// G = Uᵀ U row by row, which also takes X to U⁻ᵀ X. The diagonal is left holding its reciprocals.
SUBRAY_VECTORISED void solve_lanes(const LaneView& system, Index order, Index count) {
  for (Index k = 0; k < order; ++k) {
    multiply_strip<1>(system.from(0, k).transposed(), system.from(0, k), system.from(k, k), order + count - k,
                      k, -1);
    const Pack pivot = load(system(k, k)),
               inverse = pivot > 0 ? 1 / root(pivot > 0 ? pivot : splat(1)) : splat(0);
    scale_row(system(k, k), order + count - k, inverse);
    store(system(k, k), inverse);
  }
  for (Index k = order - 1; k >= 0; --k) {
    multiply_strip<1>(system.from(k, k + 1), system.from(k + 1, order), system.from(k, order), count,
                      order - k - 1, -1);
    scale_row(system(k, order), count, load(system(k, k)));
  }
}

// w = G v for the upper triangle of G, two rows at a time.
SUBRAY_INLINE void symmetric_product(LaneView g, Index order, const double* v, double* w) {
  const auto at = [](auto* vector, Index i) { return vector + i * pack_size; };
  std::fill_n(w, order * pack_size, 0.0);
  Index i = 0;
  for (; i + 1 < order; i += 2) {
    const Pack first = load(at(v, i)), second = load(at(v, i + 1)), between = load(g(i, i + 1));
    Pack upper = load(g(i, i)) * first + between * second,
         lower = between * first + load(g(i + 1, i + 1)) * second;
    const double *row = g(i, 0), *next = g(i + 1, 0);
    for (Index j = i + 2; j < order; ++j) {
      const Pack a = load(at(row, j)), b = load(at(next, j)), x = load(at(v, j));
      upper += a * x;
      lower += b * x;
      store(at(w, j), load(at(w, j)) + a * first + b * second);
    }
    store(at(w, i), load(at(w, i)) + upper);
    store(at(w, i + 1), load(at(w, i + 1)) + lower);
  }
  if (i < order) store(at(w, i), load(at(w, i)) + load(g(i, i)) * load(at(v, i)));
}

// G -= v wᵀ + w vᵀ in some rows, from the first one's diagonal on, and X -= v wᵀ behind them.
template <int Rows>
SUBRAY_INLINE void reflect_rows(LaneView g, Index first, Index order, Index count, const double* v,
                                const double* w) {
  std::array<Pack, Rows> own, other;
  for (int i = 0; i < Rows; ++i) {
    own[i] = load(v + (first + i) * pack_size);
    other[i] = load(w + (first + i) * pack_size);
  }
  double* row = g(first, 0);
  const Index down = g.down;
  Index j = first * pack_size;
  for (; j < order * pack_size; j += pack_size) {
    const Pack a = load(w + j), b = load(v + j);
    for (int i = 0; i < Rows; ++i)
      store(row + i * down + j, load(row + i * down + j) - own[i] * a - other[i] * b);
  }
  for (; j < (order + count) * pack_size; j += pack_size) {
    const Pack a = load(w + j);
    for (int i = 0; i < Rows; ++i) store(row + i * down + j, load(row + i * down + j) - own[i] * a);
  }
}

// Householder's reduction. Each row keeps its diagonal element and the one beside it.
SUBRAY_VECTORISED void reduce_lanes(const LaneView& system, Index order, Index count, double* work) {
  for (Index k = 0; k + 2 < order; ++k) {
    const Index left = order - k - 1;
    double* v = system(k, k + 1);
    Pack norm = {};
    for (Index i = 0; i < left; ++i) norm += load(v + i * pack_size) * load(v + i * pack_size);
    const Pack head = load(v) < 0 ? root(norm) : -root(norm), lead = load(v) - head;
    const Pack scale = norm > 1e-280 ? -1 / (norm > 1e-280 ? head * lead : splat(1)) : splat(0);
    store(v, lead);

    // w = scale (G v - (scale v·Gv/2) v), then the probes' scale Xᵀv behind it, so that one update serves
    // both.
    const LaneView rest = system.from(k + 1, k + 1);
    symmetric_product(rest, left, v, work);
    std::fill_n(work + left * pack_size, count * pack_size, 0.0);
    multiply_strip<1>({v, 0}, rest.from(0, left), {work + left * pack_size, 0}, count, left, 1);
    Pack half = {};
    for (Index i = 0; i < left; ++i) half += load(v + i * pack_size) * load(work + i * pack_size);
    half *= scale / 2;
    for (Index i = 0; i < left; ++i)
      store(work + i * pack_size, load(work + i * pack_size) - half * load(v + i * pack_size));
    scale_row(work, left + count, scale);
    Index i = 0;
    for (; i + 3 <= left; i += 3) reflect_rows<3>(rest, i, left, count, v, work);
    for (; i < left; ++i) reflect_rows<1>(rest, i, left, count, v, work);
    store(v, head);
  }
}

}  // namespace

// A pack that straddles two cache lines costs two loads, so the rows are aligned.
LaneMatrix::LaneMatrix(Index rows, Index columns, Unset)
    : values_((rows * (columns | 1) + 1) * pack_size), view_{} {
  const auto misalignment =
      static_cast<Index>(reinterpret_cast<uintptr_t>(values_.data()) % sizeof(Pack) / sizeof(double));
  view_ = {values_.data() + (pack_size - misalignment) % pack_size, (columns | 1) * pack_size};
}

LaneMatrix::LaneMatrix(Index rows, Index columns) : LaneMatrix(rows, columns, Unset()) { values_.setZero(); }

void lane_multiply(LaneView a, LaneView b, LaneView c, Index rows, Index columns, Index depth, double scale) {
  multiply_lanes(a, b, c, rows, columns, depth, scale);
}

void lane_gram(LaneView a, LaneView c, Index rows, Index columns) {
  for (Index i = 0; i < columns; i += 4)
    multiply_lanes(a.from(0, i).transposed(), a.from(0, i), c.from(i, i), std::min<Index>(4, columns - i),
                   columns - i, rows, 1);
}

void lane_solve(LaneView system, Index order, Index count) { solve_lanes(system, order, count); }

TridiagonalLanes lane_spectra(LaneView system, Index order, Index count) {
  const LaneMatrix work(1, order + count);
  reduce_lanes(system, order, count, work.view().data);
  TridiagonalLanes lanes(pack_size, order, count);
  for (Index i = 0; i < order; ++i) {
    const Index at = order - 1 - i;
    std::copy_n(system(i, i), pack_size, &lanes.diagonal(0, at));
    if (at > 0) std::copy_n(system(i, i + 1), pack_size, &lanes.beside(0, at - 1));
    std::copy_n(system(i, order), count * pack_size, &lanes.probes(0, at));
  }
  lanes.diagonalise_graded();
  return lanes;
}

}  // namespace subray
