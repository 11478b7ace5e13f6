if(SUBRAY_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
set(BLA_VENDOR OpenBLAS)
find_package(LAPACK REQUIRED)

# The physics: no MPI, HDF5 or logging.
add_library(subray_physics STATIC)
subray_add_folders(subray_physics src/base src/math src/source src/optics src/fisher)
target_include_directories(subray_physics PUBLIC src include)
target_link_libraries(subray_physics PUBLIC Eigen3::Eigen fmt::fmt PRIVATE LAPACK::LAPACK)
