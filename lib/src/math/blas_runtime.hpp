#pragma once

namespace subray {

// Ranks already fill the cores, and a fixed thread count keeps results bit-identical.
void set_blas_threads(int count);
const char* blas_version();

}  // namespace subray
