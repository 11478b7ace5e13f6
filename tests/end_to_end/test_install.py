"""The installed tree, the packages, and the library in another project."""
import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from installing import BUILD, CMAKE, CPACK, call, check_module, same_build, source_tree, without_checkout
from program import PACKAGES, ROOT, write


def check_tree(prefix, packages):
    for path in filter(Path.is_file, prefix.rglob("*")):
        assert not any(bytes(folder) + b"/" in path.read_bytes() for folder in (ROOT, BUILD)), path
    assert "-F _subray subray" in (prefix / "share" / "bash-completion" / "completions" / "subray").read_text()
    jobs = prefix / "share" / "subray" / "jobs"
    assert os.access(jobs / "array.sh", os.X_OK) and (jobs / "sweep.sbatch").exists()
    without_checkout("mpirun", "-n", 2, prefix / "bin" / "subray", "run", jobs / "paper.toml")
    without_checkout(prefix / "bin" / "subray", "plot", "paper.h5", "--grid", "line")
    assert {"fig2.png", "fig3.png"} <= set(os.listdir("paper-figures"))
    if PACKAGES.exists():
        assert check_module(sys.executable, PYTHONPATH=str(prefix / packages)) == prefix / packages / "subray"


def check_downstream(getting, *options):
    """With the manual's examples. What each prints stands in its last comment."""
    page = (ROOT / "docs" / "cpp.md").read_text()
    examples = dict(zip(("grid", "state", "query"), re.findall(r"```cpp\n(.*?)```", page, re.DOTALL), strict=True))
    os.mkdir("user")
    lines = ["cmake_minimum_required(VERSION 3.22)", "project(user CXX)", getting]
    for name, text in examples.items():
        write(f"user/{name}.cpp", text)
        lines += [f"add_executable({name} {name}.cpp)", f"target_link_libraries({name} PRIVATE subray::core)"]
    write("user/CMakeLists.txt", "\n".join(lines))
    call(CMAKE, "-S", "user", "-B", "user/build", *options)
    call(CMAKE, "--build", "user/build", "--parallel", 2, env=same_build())
    for name, text in examples.items():
        assert call(f"user/build/{name}").split() == text.rsplit("//", 1)[1].splitlines()[0].split()
    return " ".join(re.findall(r"^\s*(\S+)", call("ldd", "user/build/grid"), re.M))


def test_the_installed_tree_can_be_moved():
    call(CMAKE, "--install", BUILD, "--prefix", Path("first").resolve())
    prefix = Path("first").rename("moved here").resolve()
    check_tree(prefix, "lib/python{}.{}/site-packages".format(*sys.version_info))
    libraries = check_downstream("find_package(subray 0.1 REQUIRED)", f"-DCMAKE_PREFIX_PATH={prefix}")
    assert "libsubray_core.so.0.1" in libraries and not re.search("mpi|spdlog", libraries)


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="a .deb is made with dpkg")
def test_the_debian_package():
    call(CPACK, "--config", BUILD / "CPackConfig.cmake", "-B", Path("packages").resolve())
    package, = Path("packages").glob("subray_*.deb")
    depends = call("dpkg-deb", "--field", package, "Depends")
    for name in ("openmpi-bin", "libopenmpi", "libhdf5", "libopenblas", "libmuparser", "libcfitsio", "libnlopt"):
        assert name in depends
    assert "-dev" not in depends and "python3-matplotlib" in call("dpkg-deb", "--field", package, "Recommends")
    call("dpkg-deb", "--extract", package, "unpacked")
    check_tree(Path("unpacked/usr").resolve(), "lib/python3/dist-packages")


def test_the_source_archive_by_fetch_content_without_hdf5():
    source = source_tree()
    assert {path.parts[len(source.parts)] for path in source.rglob("*") if path.is_file()} - {
        name for name in os.listdir(source) if name[0] == "."} == {
        "CMakeLists.txt", "README.md", "app", "docs", "jobs", "lib", "tests"}
    assert (source / "tests" / "data" / "format-1" / "result.h5").exists()
    # The folders lie as a checkout's do, for the compiler cache.
    fetched = Path("fetched").resolve()
    libraries = check_downstream(
        f'include(FetchContent)\nFetchContent_Declare(subray GIT_REPOSITORY "file://{source}" GIT_TAG main'
        f' SOURCE_DIR "{fetched}" BINARY_DIR "{fetched}/build" PATCH_COMMAND mkdir -p build)\n'
        "FetchContent_MakeAvailable(subray)",
        "-DCMAKE_BUILD_TYPE=Release", "-DCMAKE_DISABLE_FIND_PACKAGE_HDF5=ON", "-DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON",
        *(option for option in shlex.split(same_build()["CMAKE_ARGS"]) if "CMAKE_GENERATOR" not in option))
    assert not re.search("mpi|hdf5|spdlog", libraries)
