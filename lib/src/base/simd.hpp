// Vector code that is chosen when the program starts, so that one binary runs on every x86-64 node.
#pragma once

#include <cmath>
#include <cstring>

// Compiles a function once per instruction set. Helpers that it calls must be SUBRAY_INLINE to share it.
// Such a function must not throw, and so must not allocate: GCC takes every call of one for a call that
// cannot throw, so an exception would abort the process. test_vector_variants.py checks this.
#if defined(__x86_64__) && !defined(__clang__) && defined(__linux__) && !defined(__SANITIZE_THREAD__)
#if __GNUC__ >= 12
#define SUBRAY_VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define SUBRAY_VECTORISED __attribute__((target_clones("avx512f", "fma", "default")))
#endif
#else
#define SUBRAY_VECTORISED
#endif
#define SUBRAY_INLINE inline __attribute__((always_inline))

namespace subray {

inline constexpr int pack_size = 4;
using Pack = double __attribute__((vector_size(pack_size * sizeof(double))));

SUBRAY_INLINE Pack load(const double* from) {
  Pack pack;
  std::memcpy(&pack, from, sizeof pack);
  return pack;
}
SUBRAY_INLINE void store(double* to, Pack pack) { std::memcpy(to, &pack, sizeof pack); }
SUBRAY_INLINE Pack splat(double x) { return Pack{x, x, x, x}; }
SUBRAY_INLINE Pack root(Pack x) {
  return Pack{std::sqrt(x[0]), std::sqrt(x[1]), std::sqrt(x[2]), std::sqrt(x[3])};
}
SUBRAY_INLINE double total(Pack x) { return (x[0] + x[1]) + (x[2] + x[3]); }

SUBRAY_INLINE double dot(const double* a, const double* b, long count) {
  Pack even = {}, odd = {};
  long i = 0;
  for (; i + 2 * pack_size <= count; i += 2 * pack_size) {
    even += load(a + i) * load(b + i);
    odd += load(a + i + pack_size) * load(b + i + pack_size);
  }
  if (i + pack_size <= count) {
    even += load(a + i) * load(b + i);
    i += pack_size;
  }
  double sum = total(even + odd);
  for (; i < count; ++i) sum += a[i] * b[i];
  return sum;
}

// y += factor x
SUBRAY_INLINE void add_scaled(double* y, double factor, const double* x, long count) {
  long i = 0;
  for (; i + pack_size <= count; i += pack_size) store(y + i, load(y + i) + factor * load(x + i));
  for (; i < count; ++i) y[i] += factor * x[i];
}

}  // namespace subray
