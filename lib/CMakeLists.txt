if(SUBRAY_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()

# No request for a version is accepted by both Eigen 3.4.0 and Eigen 5.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "subray needs Eigen 3.4 or later, but ${Eigen3_DIR} has ${Eigen3_VERSION}; set Eigen3_DIR")
endif()
find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(nlopt REQUIRED IMPORTED_TARGET nlopt)
pkg_check_modules(muparser REQUIRED IMPORTED_TARGET muparser>=2.3.3)
# Any LAPACK with 32-bit integers will do. OpenBLAS comes first, unless the user names another.
if(NOT BLA_VENDOR AND "$ENV{BLA_VENDOR}" STREQUAL "")
  set(BLA_VENDOR OpenBLAS)
  find_package(LAPACK QUIET)
  unset(BLA_VENDOR)
endif()
if(NOT TARGET LAPACK::LAPACK)
  find_package(LAPACK REQUIRED)
endif()

find_package(OpenSSL REQUIRED COMPONENTS Crypto)
find_package(Threads REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(PNG REQUIRED)
find_package(TIFF REQUIRED)
find_package(EXPAT REQUIRED)
find_package(BZip2 REQUIRED)
pkg_check_modules(cfitsio REQUIRED IMPORTED_TARGET cfitsio)
if(SUBRAY_BUILD_PROGRAM OR SUBRAY_BUILD_TESTS)
  set(for_results REQUIRED)
endif()
find_package(HDF5 1.10.7 ${for_results} COMPONENTS C HL)

# The one library under every front end: from keys to numbers, with no MPI and no logging. Each folder includes only
# those before it; store and cluster follow this list, from which tests/layers.py checks that.
set(layers base linalg math formats keys formula scene pupil state optics detect information inference grid outputs
           runtime config commands)
list(TRANSFORM layers PREPEND src/ OUTPUT_VARIABLE folders)
add_library(subray_library STATIC)
subray_add_folders(subray_library ${folders})
target_include_directories(subray_library PUBLIC src include)
target_compile_definitions(subray_library PRIVATE SUBRAY_VERSION="${PROJECT_VERSION}")
target_link_libraries(subray_library
  PUBLIC Eigen3::Eigen fmt::fmt Threads::Threads
  PRIVATE LAPACK::LAPACK PkgConfig::muparser PkgConfig::nlopt OpenSSL::Crypto tomlplusplus::tomlplusplus PNG::PNG
          TIFF::TIFF EXPAT::EXPAT BZip2::BZip2 PkgConfig::cfitsio ${CMAKE_DL_LIBS})
if(NOT SUBRAY_UNITY)
  # Or most of the time would go to parsing these for each file.
  target_precompile_headers(subray_library PRIVATE <Eigen/Core> <fmt/format.h>)
endif()
# A project that fetches subray may have no build type, and unoptimised Eigen is a hundred times slower.
target_compile_options(subray_library PRIVATE $<$<CONFIG:>:-O2>)

get_target_property(sources subray_library SOURCES)
list(FILTER sources EXCLUDE REGEX "/commands/installed/[^/]*$")
# Without HDF5 the library lacks only mode files.
if(HDF5_FOUND)
  target_link_libraries(subray_library PRIVATE hdf5::hdf5 hdf5::hdf5_hl)
  list(FILTER sources EXCLUDE REGEX "/formats/without_hdf5\\.cpp$")
else()
  list(FILTER sources EXCLUDE REGEX "/formats/hdf5/[^/]*$")
endif()
set_target_properties(subray_library PROPERTIES SOURCES "${sources}")

# The installed API. It is shared, and hides the rest, so that its users need none of our dependencies' headers.
add_library(subray_core SHARED)
subray_add_folders(subray_core src/commands/installed)
add_library(subray::core ALIAS subray_core)
# Programs that were linked against any release go on running, so the soname stays.
set_target_properties(subray_core PROPERTIES EXPORT_NAME core VERSION ${PROJECT_VERSION}
                      SOVERSION 0.1)
target_compile_features(subray_core INTERFACE cxx_std_20)
target_include_directories(subray_core PUBLIC "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>")
target_link_libraries(subray_core PRIVATE subray_library)

include(CMakePackageConfigHelpers)
set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/subray")
write_basic_package_version_file(subrayConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS subray_core EXPORT subray INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(DIRECTORY include/subray TYPE INCLUDE)
install(EXPORT subray NAMESPACE subray:: FILE subrayConfig.cmake DESTINATION "${package_folder}")
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/subrayConfigVersion.cmake" DESTINATION "${package_folder}")

if(SUBRAY_BUILD_PROGRAM OR SUBRAY_BUILD_TESTS)
  pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)
  add_library(subray_store STATIC)
  subray_add_folders(subray_store src/store)
  target_link_libraries(subray_store PUBLIC subray_library PRIVATE PkgConfig::xxhash)
endif()

if(SUBRAY_BUILD_PROGRAM)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI REQUIRED COMPONENTS CXX)
  add_library(subray_cluster STATIC)
  subray_add_folders(subray_cluster src/cluster)
  target_link_libraries(subray_cluster PUBLIC subray_store PRIVATE MPI::MPI_CXX)
endif()
