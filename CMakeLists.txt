cmake_minimum_required(VERSION 3.22)
project(subray VERSION 0.3.0 LANGUAGES C CXX
        DESCRIPTION "Quantum and classical Fisher information for extended incoherent sources")

option(SUBRAY_BUILD_PROGRAM "Build the subray program, which needs MPI and HDF5" ${PROJECT_IS_TOP_LEVEL})
set(SUBRAY_BUILD_PYTHON AUTO CACHE STRING "Build the Python module: ON, OFF, or AUTO for with the program if it can be")
option(SUBRAY_BUILD_TESTS "Build the tests" OFF)
option(SUBRAY_WARNINGS_AS_ERRORS "Treat warnings in the source as errors" OFF)
option(SUBRAY_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# The two math flags only free vector code from errno and traps; they change no value.
add_compile_options(-Wall -Wextra -Wshadow -Wno-psabi -fno-math-errno -fno-trapping-math)
# Or GCC would turn each zeroed matrix into calloc, which bypasses the fast cache of small blocks.
add_compile_options(-fno-builtin-malloc)
if(SUBRAY_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow)
  add_compile_options(${sanitizers} -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers})
endif()

# Adds folders of sources to a target. Each is compiled with its subfolders as one unit, since parsing Eigen and the standard
# library costs more than a small file does.
option(SUBRAY_UNITY "Compile each folder as one unit" ON)
function(subray_add_folders target)
  foreach(folder IN LISTS ARGN)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS "${folder}/*.cpp")
    target_sources(${target} PRIVATE ${sources})
    get_filename_component(group "${folder}" ABSOLUTE)
    get_filename_component(group "${group}" NAME)
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${SUBRAY_UNITY} UNITY_BUILD_MODE GROUP)
endfunction()

include(GNUInstallDirs)
# Libraries from environment modules are still found once the program is installed.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

add_subdirectory(lib)
if(SUBRAY_BUILD_PYTHON AND (SUBRAY_BUILD_PROGRAM OR NOT SUBRAY_BUILD_PYTHON STREQUAL "AUTO"))
  add_subdirectory(app/python)
endif()
if(SUBRAY_BUILD_PROGRAM)
  add_subdirectory(app)
  include(app/Packaging.cmake)
endif()
if(SUBRAY_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
