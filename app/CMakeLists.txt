if(SUBRAY_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()

find_package(CLI11 REQUIRED)
find_package(spdlog REQUIRED)

add_executable(subray)
subray_add_folders(subray cli)
target_include_directories(subray PRIVATE cli)
# On its own, since CLI11 is slow to compile and seldom needs it again.
set_source_files_properties(cli/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -O0)
set_target_properties(subray PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
target_link_libraries(subray PRIVATE subray_cluster CLI11::CLI11 spdlog::spdlog)
# So that a build of only the program has all that `cmake --install` needs.
add_dependencies(subray subray_core)
if(TARGET subray_python)
  add_dependencies(subray subray_python)
endif()

# The program finds the plotter by its own place, so an installed tree can be moved. It has its own copy of that
# part of the Python package, which any Python can run, and which needs no compiled module.
set(data_folder "${CMAKE_INSTALL_DATADIR}/subray")
file(RELATIVE_PATH data_from_program "${CMAKE_INSTALL_FULL_BINDIR}" "${CMAKE_INSTALL_FULL_DATADIR}/subray")
target_compile_definitions(subray PRIVATE SUBRAY_DATA_FROM_PROGRAM="${data_from_program}")
file(GLOB plotter CONFIGURE_DEPENDS python/subray/_figures/*.py)
foreach(module IN LISTS plotter)
  get_filename_component(name "${module}" NAME)
  configure_file("${module}" "${PROJECT_BINARY_DIR}/share/plot/${name}" COPYONLY)
endforeach()

install(TARGETS subray)
install(FILES cli/completion.sh DESTINATION "${CMAKE_INSTALL_DATADIR}/bash-completion/completions" RENAME subray)
install(FILES ${plotter} DESTINATION "${data_folder}/plot")
install(DIRECTORY ../jobs DESTINATION "${data_folder}" FILES_MATCHING PATTERN *.toml PATTERN *.csv)
install(PROGRAMS ../jobs/sweep.sbatch ../jobs/array.sh DESTINATION "${data_folder}/jobs")
install(FILES ../README.md TYPE DOC)
install(DIRECTORY ../docs TYPE DOC)
