# `cpack` in the build folder makes the .deb; the target package_source makes the source archive.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The subray maintainers")
set(CPACK_PACKAGE_DESCRIPTION "How precisely light can tell the size and shape of an unresolved source.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3, python3-h5py, python3-matplotlib")

# Anchored, since the checkout itself may lie under a folder named build.
string(REGEX REPLACE "([][+.*()^$?|])" "\\\\\\1" source_pattern "${PROJECT_SOURCE_DIR}")
string(REGEX REPLACE "([][+.*()^$?|])" "\\\\\\1" binary_pattern "${PROJECT_BINARY_DIR}")
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_PACKAGE_FILE_NAME "subray-${PROJECT_VERSION}")
set(CPACK_SOURCE_IGNORE_FILES "^${binary_pattern}/" "/__pycache__/"
    "^${source_pattern}/(\\.git/|\\.[a-z]+_cache/|build[^/]*/|[^/]*-figures/|[^/]*\\.h5|slurm-[^/]*\\.out)")
include(CPack)
