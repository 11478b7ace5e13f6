if(SUBRAY_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(nlopt REQUIRED IMPORTED_TARGET nlopt)
pkg_check_modules(muparser REQUIRED IMPORTED_TARGET muparser>=2.3.3)
set(BLA_VENDOR OpenBLAS)
find_package(LAPACK REQUIRED)

# The physics: no MPI, HDF5 or logging.
add_library(subray_physics STATIC)
subray_add_folders(subray_physics src/base src/math src/source src/optics src/fisher src/estimate)
target_include_directories(subray_physics PUBLIC src include)
target_link_libraries(subray_physics PUBLIC Eigen3::Eigen fmt::fmt PRIVATE LAPACK::LAPACK PkgConfig::muparser PkgConfig::nlopt)

if(NOT SUBRAY_BUILD_PROGRAM)
  return()
endif()

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(HDF5 1.10.7 REQUIRED COMPONENTS C HL)
find_package(OpenSSL REQUIRED COMPONENTS Crypto)
find_package(Threads REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(PNG REQUIRED)
pkg_check_modules(cfitsio REQUIRED IMPORTED_TARGET cfitsio)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

# Everything between the physics and the command line.
add_library(subray_runner STATIC)
subray_add_folders(subray_runner src/formats src/sweep src/store src/cluster)
target_compile_definitions(subray_runner PRIVATE SUBRAY_VERSION="${PROJECT_VERSION}")
target_link_libraries(subray_runner
  PUBLIC subray_physics Threads::Threads
  PRIVATE MPI::MPI_CXX hdf5::hdf5 hdf5::hdf5_hl OpenSSL::Crypto PkgConfig::xxhash tomlplusplus::tomlplusplus
          PNG::PNG PkgConfig::cfitsio)
