"""What CMake finds, and what it would build."""
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from program import ROOT, write

CMAKE = os.environ.get("SUBRAY_CMAKE", shutil.which("cmake"))
LIBRARY_ONLY = "-DSUBRAY_BUILD_PROGRAM=OFF"


def configure(*options):
    query = Path("build/.cmake/api/v1/query")
    query.mkdir(parents=True)
    (query / "codemodel-v2").touch()
    return subprocess.run([CMAKE, "-S", ROOT, "-B", "build", *options], capture_output=True, text=True, timeout=800)


def targets(*options):
    done = configure(*options)
    assert done.returncode == 0, done.stderr
    found = [json.loads(path.read_text()) for path in Path("build/.cmake/api/v1/reply").glob("target-*.json")]
    return {target["name"]: target for target in found}


def test_building_the_program_builds_all_that_is_installed():
    found = targets()
    built = {found["subray"]["id"], *(dependency["id"] for dependency in found["subray"]["dependencies"])}
    installed = {target["id"] for target in found.values() if "install" in target}
    assert found["subray_core"]["id"] in installed and installed <= built


@pytest.mark.parametrize("missing", ["Python", "pybind11"])
def test_the_program_needs_no_python(missing):
    found = targets(f"-DCMAKE_DISABLE_FIND_PACKAGE_{missing}=ON")
    assert "subray" in found and "subray_python" not in found


def test_the_librarys_tests_need_no_mpi():
    found = targets(LIBRARY_ONLY, "-DSUBRAY_BUILD_TESTS=ON", "-DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON")
    assert "libmpi" not in str(found["library_tests"]["link"]) and "subray_cluster" not in found


# The last one takes the place of a machine without OpenBLAS.
@pytest.mark.parametrize("options, library", [
    ([], "libopenblas"), (["-DBLA_VENDOR=Generic"], "liblapack"),
    (["-DBLAS_openblas_LIBRARY=m", "-DLAPACK_openblas_LIBRARY=m"], "liblapack")])
def test_openblas_is_preferred_but_not_needed(options, library):
    link = str(targets(LIBRARY_ONLY, *options)["subray_core"]["link"])
    assert [name for name in ("libopenblas", "liblapack") if name in link] == [library]


@pytest.mark.parametrize("version, accepted", [("3.3.9", False), ("5.0.1", True)])
def test_versions_of_eigen(version, accepted):
    os.mkdir("eigen")
    write("eigen/Eigen3Config.cmake", "add_library(Eigen3::Eigen INTERFACE IMPORTED)\n")
    # As Eigen's own file, it refuses a request for another major version.
    write("eigen/Eigen3ConfigVersion.cmake", f"""set(PACKAGE_VERSION {version})
        if(PACKAGE_FIND_VERSION_MAJOR EQUAL {version[0]})
          set(PACKAGE_VERSION_COMPATIBLE TRUE)
        endif()""")
    folder = Path("eigen").resolve()
    done = configure(LIBRARY_ONLY, f"-DEigen3_DIR={folder}")
    assert (done.returncode == 0) == accepted == ("needs Eigen 3.4" not in done.stderr)
    assert str(folder) in Path("build/CMakeCache.txt").read_text()
