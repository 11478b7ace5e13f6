#include "linalg/tridiagonal.hpp"

#include <array>

#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "base/simd.hpp"

namespace subray {
namespace {

struct LaneData {
  double *diagonal, *beside, *probes;
  Index order, probe_count;
};

SUBRAY_INLINE Pack wilkinson_shift(Pack first, Pack second, Pack beside) {
  const Pack half = 0.5 * (second - first);
  const Pack length = root(half * half + beside * beside) + 1e-150;
  return first - beside * beside / (half + (half < 0 ? -length : length));
}

// One QL step on rows `first` onwards. Two packs run together to hide the latency of root and division.
template <int Packs>
SUBRAY_INLINE void ql_sweep(const LaneData& data, Index first, std::array<Pack, Packs>& shifted) {
  constexpr Index lanes = Packs * pack_size;
  double* d = data.diagonal;
  double* e = data.beside;
  std::array<Pack, Packs> shift, pivot, cosine, sine;
  for (Index v = 0; v < Packs; ++v) {
    const Index at = first * lanes + v * pack_size;
    shift[v] = wilkinson_shift(load(d + at), load(d + at + lanes), load(e + at));
    shifted[v] += shift[v];
    pivot[v] = load(d + (data.order - 1) * lanes + v * pack_size) - shift[v];
    cosine[v] = splat(1);
    sine[v] = splat(0);
  }
  for (Index i = data.order - 2; i >= first; --i) {
    for (Index v = 0; v < Packs; ++v) {
      const Index at = i * lanes + v * pack_size;
      // The floor keeps the length above 0. Root and division are independent, so their latencies overlap.
      const Pack given = load(e + at), off = given * given < 1e-280 ? splat(1e-140) : given;
      const Pack own = load(d + at) - shift[v], p = pivot[v], g = cosine[v] * off, h = cosine[v] * p;
      const Pack squared = p * p + off * off, length = root(squared), inverse = 1 / squared;
      store(e + at + lanes, sine[v] * length);
      sine[v] = off * inverse * length;
      cosine[v] = p * inverse * length;
      pivot[v] = (p * own - off * g) * inverse * length;
      store(d + at + lanes, h + sine[v] * (cosine[v] * g + sine[v] * own));
    }
    double* left = data.probes + i * lanes * data.probe_count;
    double* right = left + lanes * data.probe_count;
    for (Index k = 0; k < data.probe_count; ++k) {
      for (Index v = 0; v < Packs; ++v) {
        const Index at = k * lanes + v * pack_size;
        const Pack a = load(left + at), b = load(right + at);
        store(right + at, sine[v] * a + cosine[v] * b);
        store(left + at, cosine[v] * a - sine[v] * b);
      }
    }
  }
  for (Index v = 0; v < Packs; ++v) {
    store(e + first * lanes + v * pack_size, sine[v] * pivot[v]);
    store(d + first * lanes + v * pack_size, cosine[v] * pivot[v]);
  }
}

template <int Packs>
SUBRAY_INLINE bool ql_iterate(const LaneData& data, double negligible) {
  constexpr Index lanes = Packs * pack_size;
  std::array<Pack, Packs> shifted{};
  for (Index first = 0; first < data.order; ++first) {
    for (int sweeps = 0; first + 1 < data.order; ++sweeps) {
      bool settled = true;
      for (Index lane = 0; lane < lanes; ++lane) {
        settled &= std::abs(data.beside[first * lanes + lane]) <= negligible;
      }
      if (settled) break;
      if (sweeps == 60) return false;
      ql_sweep<Packs>(data, first, shifted);
    }
    for (Index v = 0; v < Packs; ++v) {
      double* at = data.diagonal + first * lanes + v * pack_size;
      store(at, load(at) + shifted[v]);
    }
  }
  return true;
}

SUBRAY_VECTORISED bool ql_lanes(const LaneData& data, Index lanes, double negligible) {
  return lanes == pack_size ? ql_iterate<1>(data, negligible) : ql_iterate<2>(data, negligible);
}

}  // namespace

void TridiagonalLanes::diagonalise(double negligible) {
  const LaneData data{diagonal.data(), beside.data(), probes.data(), diagonal.cols(),
                      probes.rows() / diagonal.rows()};
  if (!ql_lanes(data, diagonal.rows(), negligible)) throw PointError("the QL iteration did not converge");
}

void TridiagonalLanes::diagonalise_graded() {
  const Vector scales = diagonal.rowwise().maxCoeff().cwiseMax(1e-150), inverses = scales.cwiseInverse();
  diagonal.array().colwise() *= inverses.array();
  beside.array().colwise() *= inverses.array();
  diagonalise(epsilon / 4);
  diagonal.array().colwise() *= scales.array();
}

}  // namespace subray
