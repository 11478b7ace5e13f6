find_package(doctest REQUIRED)

# The library's tests mirror lib/src, with a doctest suite for each folder. They spend their time in the library,
# so they are not optimised themselves.
add_library(test_main OBJECT support/main.cpp)
target_include_directories(test_main PUBLIC support)
target_compile_options(test_main PUBLIC -O0)
target_link_libraries(test_main PUBLIC subray_library doctest::doctest)

function(subray_add_suites target)
  add_executable(${target})
  subray_add_folders(${target} ${ARGN})
  get_target_property(test_sources ${target} SOURCES)
  set_source_files_properties(${test_sources} PROPERTIES UNITY_GROUP tests)
  # Always one unit: each of these files takes as long to parse as all of them.
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON)
  target_link_libraries(${target} PRIVATE test_main)
  foreach(suite IN LISTS ARGN)
    add_test(NAME library.${suite} COMMAND ${target} --test-suite=${suite})
    set_tests_properties(library.${suite} PROPERTIES LABELS library FAIL_REGULAR_EXPRESSION "test cases: +0 ")
  endforeach()
endfunction()

subray_add_suites(library_tests base linalg math formats keys formula scene pupil state detect information inference
                  runtime config commands store)
target_link_libraries(library_tests PRIVATE subray_store subray::core)
if(NOT SUBRAY_BUILD_PROGRAM)
  return()
endif()

subray_add_suites(cluster_tests cluster)
target_link_libraries(cluster_tests PRIVATE subray_cluster)

add_subdirectory(bench)

add_library(faults MODULE support/preload/faults.cpp support/preload/scarcity.cpp support/preload/stalls.cpp)
set_target_properties(faults PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")

# Debian's packages belong to the system's Python, which need not be the first on the PATH.
find_program(SUBRAY_TEST_PYTHON python3 HINTS /usr/bin REQUIRED DOC "A Python with pytest, h5py and xarray")
file(GLOB scripts CONFIGURE_DEPENDS end_to_end/test_*.py cluster/test_*.py)
if(TARGET subray_python)
  file(GLOB module_scripts CONFIGURE_DEPENDS python/test_*.py)
  list(APPEND scripts ${module_scripts})
endif()
# Those that .ci/run repeats under the sanitizers: the readers and writers of users' files, and the reference cases.
# The others preload a library, limit memory, compile or draw.
set(sanitized binary_images camera_files export fit fit_frames images input lab_files modes pupil_images reference
              result_file reuse small_tables spectra text_images typed_numbers)
add_custom_target(sanitized_tests)
add_dependencies(sanitized_tests library_tests cluster_tests subray)
foreach(script IN LISTS scripts)
  get_filename_component(name "${script}" NAME_WE)
  set(label program)
  if(script IN_LIST module_scripts)
    set(label python)
  endif()
  string(REGEX REPLACE "^test_" "" topic "${name}")
  set(name ${label}.${topic})
  if(label STREQUAL "program" AND topic IN_LIST sanitized)
    list(APPEND label sanitized)
  endif()
  add_test(NAME ${name} COMMAND "${SUBRAY_TEST_PYTHON}" -B -m pytest -q -rs -p no:cacheprovider "${script}")
  set_tests_properties(${name} PROPERTIES LABELS "${label}" TIMEOUT 900
                       ENVIRONMENT "SUBRAY=$<TARGET_FILE:subray>;SUBRAY_CMAKE=${CMAKE_COMMAND}"
                       SKIP_REGULAR_EXPRESSION "(^|\n)[0-9]+ skipped in")
endforeach()
