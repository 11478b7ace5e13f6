"""Has the project's own CMake build compile the module. CMAKE_ARGS may hold options for it."""
import importlib.metadata
import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.sdist import sdist

HERE = Path(__file__).resolve().parent
# A source distribution brings the parts of the project that lie above this folder.
ROOT = HERE / "project" if (HERE / "project").is_dir() else HERE.parents[1]
PROJECT_PARTS = ["CMakeLists.txt", "lib", "app/python/CMakeLists.txt", "app/python/core"]


def project_version() -> str:
    found = re.search(r"project\(subray VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text(encoding="utf-8"))
    assert found
    return found[1]


def dependencies() -> list[str]:
    needed = ["numpy", "xarray", "pandas", "matplotlib>=3.6", "tqdm"]
    # Debian's h5py is registered under another name, so pip would try to download what is there already.
    # xarray brings no engine for to_netcdf. h5netcdf is one, but needs h5py in turn; SciPy is another.
    if importlib.util.find_spec("h5py") and not any(importlib.metadata.distributions(name="h5py")):
        return [*needed, "scipy"]
    return [*needed, "h5py>=3", "h5netcdf"]


def cmake_options() -> list[str]:
    options = ["-DSUBRAY_BUILD_PROGRAM=OFF", "-DSUBRAY_BUILD_PYTHON=ON", f"-DPython_EXECUTABLE={sys.executable}",
               "-DCMAKE_MODULE_LINKER_FLAGS_RELEASE=-s"]
    if importlib.util.find_spec("pybind11"):
        options.append(f"-Dpybind11_DIR={importlib.import_module('pybind11').get_cmake_dir()}")
    return options + shlex.split(os.environ.get("CMAKE_ARGS", ""))


class BuildWithCMake(build_ext):  # type: ignore[misc]
    def build_extension(self, extension: Extension) -> None:
        if not shutil.which("cmake"):
            raise SystemExit("subray is built with CMake 3.22 or later, which is not on the PATH")
        # Each compiler takes up to 1 GB.
        jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(min(8, len(os.sched_getaffinity(0))))
        # Where any other build folder would be, so that a compiler cache knows the files again.
        with tempfile.TemporaryDirectory(prefix="build-", dir=ROOT) as build:
            subprocess.check_call(["cmake", "-S", str(ROOT), "-B", build, *cmake_options()])
            subprocess.check_call(["cmake", "--build", build, "--target", "subray_python", "--parallel", jobs])
            module, = Path(build, "python", "subray").glob("_core*.so")
            target = Path(self.get_ext_fullpath(extension.name))
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(module, target)


class WithProject(sdist):  # type: ignore[misc]
    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        super().make_release_tree(base_dir, files)
        for part in PROJECT_PARTS:
            target = Path(base_dir, "project", part)
            target.parent.mkdir(parents=True, exist_ok=True)
            if (ROOT / part).is_dir():
                shutil.copytree(ROOT / part, target)
            else:
                shutil.copy(ROOT / part, target)


# A fresh folder, or modules that have since been removed would reach the wheel.
with tempfile.TemporaryDirectory() as scratch:
    setup(version=project_version(), install_requires=dependencies(), ext_modules=[Extension("subray._core", [])],
          cmdclass={"build_ext": BuildWithCMake, "sdist": WithProject}, options={"build": {"build_base": scratch}})
