# The package is put together in python/subray of the build folder.
if(SUBRAY_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()

# The first Python that has xarray, unless Python_EXECUTABLE names one. The tests' packages belong to the system's.
if(NOT Python_EXECUTABLE AND NOT Python_ROOT_DIR)
  find_program(first_python python3 NO_CACHE)
  set(candidates ${first_python} /usr/bin/python3)
  if(SUBRAY_BUILD_TESTS)
    list(PREPEND candidates ${SUBRAY_TEST_PYTHON} /usr/bin/python3)
  endif()
  foreach(python IN LISTS candidates)
    execute_process(COMMAND "${python}" -c "import importlib.util as u, sys; sys.exit(not u.find_spec('xarray'))"
                    RESULT_VARIABLE lacks_xarray OUTPUT_QUIET ERROR_QUIET)
    if(lacks_xarray EQUAL 0)
      set(Python_EXECUTABLE "${python}")
      break()
    endif()
  endforeach()
endif()

set(need REQUIRED)
if(SUBRAY_BUILD_PYTHON STREQUAL "AUTO")
  set(need QUIET)
endif()
find_package(Python 3.9 ${need} COMPONENTS Interpreter Development.Module)
if(Python_FOUND)
  find_package(pybind11 2.9 CONFIG ${need})
endif()
if(NOT pybind11_FOUND)
  message(STATUS "The Python module is left out: it needs pybind11, and Python 3.9 or later with its headers")
  return()
endif()

Python_add_library(subray_python MODULE WITH_SOABI)
subray_add_folders(subray_python core)
target_link_libraries(subray_python PRIVATE subray_library pybind11::headers)
# The host process has other C++ modules, whose symbols must not mix with ours.
target_link_options(subray_python PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(subray_python PROPERTIES OUTPUT_NAME _core
                      LIBRARY_OUTPUT_DIRECTORY "$<1:${PROJECT_BINARY_DIR}/python/subray>")

file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" subray/*.py subray/*.pyi
     subray/py.typed)
foreach(module IN LISTS modules)
  configure_file("${module}" "${PROJECT_BINARY_DIR}/python/${module}" COPYONLY)
endforeach()

# The prefix may be chosen as late as `cmake --install`, so the folder is too.
set(SUBRAY_PYTHON_DIR "" CACHE STRING "Where the package goes under the prefix; by default, where Python looks")
install(CODE "
  if(NOT SUBRAY_PYTHON_DIR)
    set(SUBRAY_PYTHON_DIR [[${SUBRAY_PYTHON_DIR}]])
  endif()
  if(NOT SUBRAY_PYTHON_DIR)
    execute_process(COMMAND [[${Python_EXECUTABLE}]] [[${CMAKE_CURRENT_SOURCE_DIR}/site_folder.py]]
                            \"\${CMAKE_INSTALL_PREFIX}\"
                    OUTPUT_VARIABLE SUBRAY_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  endif()")
install(TARGETS subray_python DESTINATION "\${SUBRAY_PYTHON_DIR}/subray")
install(DIRECTORY subray DESTINATION "\${SUBRAY_PYTHON_DIR}" PATTERN __pycache__ EXCLUDE)
