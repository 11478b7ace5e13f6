if(SUBRAY_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()

find_package(CLI11 REQUIRED)
find_package(spdlog REQUIRED)

add_executable(subray)
subray_add_folders(subray .)
# On its own, since CLI11 is slow to compile and seldom needs it again.
set_source_files_properties(main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -O0)
set_target_properties(subray PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
target_link_libraries(subray PRIVATE subray_runner CLI11::CLI11 spdlog::spdlog)
