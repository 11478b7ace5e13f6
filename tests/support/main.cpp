#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include "linalg/blas_runtime.hpp"

int main(int argc, char** argv) {
  subray::set_blas_threads(1);
  return doctest::Context(argc, argv).run();
}
