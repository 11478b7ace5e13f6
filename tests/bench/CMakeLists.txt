add_executable(probe)
subray_add_folders(probe probe)
set_target_properties(probe PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
target_link_libraries(probe PRIVATE subray_cluster)

# The linker's names of probed_spectra, lane_spectra and TridiagonalLanes::diagonalise; see probe/share.cpp.
set(BLOCK _ZN6subray14probed_spectraESt6vectorINS_12ProbedMatrixESaIS1_EE)
set(LANE _ZN6subray12lane_spectraENS_8LaneViewEll)
set(DISK _ZN6subray16TridiagonalLanes11diagonaliseEd)
foreach(solver BLOCK LANE DISK)
  target_compile_definitions(probe PRIVATE SUBRAY_${solver}_SOLVER="${${solver}}")
  target_link_options(probe PRIVATE "LINKER:--wrap=${${solver}}")
endforeach()
