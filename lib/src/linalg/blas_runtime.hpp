// The BLAS that the build found, whichever it is: OpenBLAS, MKL, FlexiBLAS, or one without threads.
// Another BLAS in the same process, such as the one inside NumPy's wheels, is never touched.
#pragma once

namespace subray {

// 1 for a BLAS that has no threads, or no known way to set them.
int blas_threads();

// Ranks already fill the cores, and a fixed thread count keeps results bit-identical. A BLAS that uses OpenMP
// takes the count for the calling thread alone, so every thread that computes must set it.
void set_blas_threads(int count);

// One BLAS thread while this lives. Every thread that computes needs its own. Where the count belongs to the
// process, the last one to end restores it.
class SingleBlasThread {
 public:
  SingleBlasThread();
  SingleBlasThread(const SingleBlasThread&) = delete;
  SingleBlasThread& operator=(const SingleBlasThread&) = delete;
  ~SingleBlasThread();
};

const char* blas_version();

}  // namespace subray
