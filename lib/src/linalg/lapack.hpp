// The Fortran BLAS and LAPACK routines in use. Only linalg/ includes this.
#pragma once

#include <complex>
#include <cstddef>
#include <string>

#include "base/errors.hpp"

// The trailing size_t arguments are the hidden lengths of Fortran's strings.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*, const double*,
            const int*, const double*, const int*, const double*, double*, const int*, size_t, size_t);
void dsyrk_(const char*, const char*, const int*, const int*, const double*, const double*, const int*,
            const double*, double*, const int*, size_t, size_t);
void dpstrf_(const char*, const int*, double*, const int*, int*, int*, const double*, double*, int*, size_t);
void dposv_(const char*, const int*, const int*, double*, const int*, double*, const int*, int*, size_t);
void dsytrd_(const char*, const int*, double*, const int*, double*, double*, double*, double*, const int*,
             int*, size_t);
void dormtr_(const char*, const char*, const char*, const int*, const int*, const double*, const int*,
             const double*, double*, const int*, double*, const int*, int*, size_t, size_t, size_t);
void dsyevd_(const char*, const char*, const int*, double*, const int*, double*, double*, const int*, int*,
             const int*, int*, size_t, size_t);
void dgesdd_(const char*, const int*, const int*, double*, const int*, double*, double*, const int*, double*,
             const int*, double*, const int*, int*, int*, size_t);
void dgesvd_(const char*, const char*, const int*, const int*, double*, const int*, double*, double*,
             const int*, double*, const int*, double*, const int*, int*, size_t, size_t);
void dsyev_(const char*, const char*, const int*, double*, const int*, double*, double*, const int*, int*,
            size_t, size_t);
void dgeqrf_(const int*, const int*, double*, const int*, double*, double*, const int*, int*);
void dtpqrt_(const int*, const int*, const int*, const int*, double*, const int*, double*, const int*,
             double*, const int*, double*, int*);
void dtpmqrt_(const char*, const char*, const int*, const int*, const int*, const int*, const int*,
              const double*, const int*, const double*, const int*, double*, const int*, double*, const int*,
              double*, int*, size_t, size_t);
void dtrmm_(const char*, const char*, const char*, const char*, const int*, const int*, const double*,
            const double*, const int*, double*, const int*, size_t, size_t, size_t, size_t);
void dtrsm_(const char*, const char*, const char*, const char*, const int*, const int*, const double*,
            const double*, const int*, double*, const int*, size_t, size_t, size_t, size_t);
void zgemm_(const char*, const char*, const int*, const int*, const int*, const std::complex<double>*,
            const std::complex<double>*, const int*, const std::complex<double>*, const int*,
            const std::complex<double>*, std::complex<double>*, const int*, size_t, size_t);
void sgemm_(const char*, const char*, const int*, const int*, const int*, const float*, const float*,
            const int*, const float*, const int*, const float*, float*, const int*, size_t, size_t);
void cgemm_(const char*, const char*, const int*, const int*, const int*, const std::complex<float>*,
            const std::complex<float>*, const int*, const std::complex<float>*, const int*,
            const std::complex<float>*, std::complex<float>*, const int*, size_t, size_t);
void zheev_(const char*, const char*, const int*, std::complex<double>*, const int*, double*,
            std::complex<double>*, const int*, double*, int*, size_t, size_t);
void zgesvd_(const char*, const char*, const int*, const int*, std::complex<double>*, const int*, double*,
             std::complex<double>*, const int*, std::complex<double>*, const int*, std::complex<double>*,
             const int*, double*, int*, size_t, size_t);
void zpotrf_(const char*, const int*, std::complex<double>*, const int*, int*, size_t);
void ztpqrt_(const int*, const int*, const int*, const int*, std::complex<double>*, const int*,
             std::complex<double>*, const int*, std::complex<double>*, const int*, std::complex<double>*,
             int*);
void ilaver_(int*, int*, int*);
}
// NOLINTEND(readability-identifier-naming)

namespace subray {

// Fortran takes every number by address; this one lives until the end of the call.
class Int {
 public:
  explicit Int(long value) : value_(static_cast<int>(value)) {}
  operator const int*() const { return &value_; }

 private:
  int value_;
};

inline Int stride(long rows) { return Int(rows > 0 ? rows : 1); }

inline void check_lapack(const char* routine, int info) {
  if (info != 0)
    throw PointError(std::string("LAPACK's ") + routine + " failed with code " + std::to_string(info));
}

}  // namespace subray
