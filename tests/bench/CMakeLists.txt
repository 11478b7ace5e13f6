add_executable(probe)
subray_add_folders(probe probe)
set_target_properties(probe PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
target_link_libraries(probe PRIVATE subray_cluster)

# The linker's names of the functions that probe/share.cpp times.
set(REDUCTION _ZN6subray17ProbedTridiagonalC1ENS_12ProbedMatrixE)
set(BLOCK _ZN6subray14probed_spectraERKSt6vectorINS_17ProbedTridiagonalESaIS1_EE)
set(LANE _ZN6subray12lane_spectraENS_8LaneViewEll)
set(DISK _ZN6subray16TridiagonalLanes11diagonaliseEd)
foreach(solver REDUCTION BLOCK LANE DISK)
  target_compile_definitions(probe PRIVATE SUBRAY_${solver}_SOLVER="${${solver}}")
  target_link_options(probe PRIVATE "LINKER:--wrap=${${solver}}")
endforeach()
