// Starts the BLAS so that a limit on address space cannot hang the program.
//
// While it is loaded, OpenBLAS starts a thread for each core. Each thread, and later the first large product,
// maps a buffer of about 128 MB, and older releases retry for ever if that fails. So the libraries are shown
// one core until main, and under a limit the buffers are claimed early, with a watchdog running.
#pragma once

#include <string_view>

namespace subray {

// First thing in main: gives the process its cores back, and sets up the heap.
void finish_loading();

// Before computing: one BLAS thread, or SUBRAY_BLAS_THREADS. Where a limit leaves no room, these two end the
// program with a message that names it.
void start_blas();
void require_address_space(size_t bytes);

// " under ulimit -v 200000", or nothing if neither -v nor -d is set.
std::string_view under_memory_limit();

}  // namespace subray
