"""The installed tree, the packages, and the library in another project."""
import os
import re
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest
from program import ENVIRONMENT, ROOT, SUBRAY, write

BUILD = Path(SUBRAY).parent
CMAKE = os.environ.get("SUBRAY_CMAKE", shutil.which("cmake"))
CPACK = Path(CMAKE).with_name("cpack")


def call(*words):
    done = subprocess.run(list(map(str, words)), env=ENVIRONMENT, capture_output=True, text=True, timeout=800)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def without_checkout(*words):
    """Where the system allows it, with empty folders mounted over the checkout and the build."""
    hide = ["unshare", "--mount", *([] if os.geteuid() == 0 else ["--map-root-user"]), "sh", "-ec",
            'mount -t tmpfs none "$1"; mount -t tmpfs none "$2"; shift 2; exec "$@"', "sh", BUILD, ROOT]
    return call(*(hide if subprocess.run([*hide, "true"], capture_output=True).returncode == 0 else []), *words)


def check_tree(prefix):
    for path in filter(Path.is_file, prefix.rglob("*")):
        assert not any(bytes(folder) + b"/" in path.read_bytes() for folder in (ROOT, BUILD)), path
    jobs = prefix / "share" / "subray" / "jobs"
    assert os.access(jobs / "array.sh", os.X_OK) and (jobs / "sweep.sbatch").exists()
    without_checkout("mpirun", "-n", 2, prefix / "bin" / "subray", "run", jobs / "paper.toml")
    without_checkout(prefix / "bin" / "subray", "plot", "paper.h5", "--grid", "line")
    assert {"fig2.png", "fig3.png"} <= set(os.listdir("paper-figures"))


def check_downstream(getting, *options):
    readme = (ROOT / "README.md").read_text()
    os.mkdir("user")
    write("user/example.cpp", re.search(r"```cpp\n(.*?)```", readme, re.DOTALL)[1])
    write("user/CMakeLists.txt", "\n".join([
        "cmake_minimum_required(VERSION 3.22)", "project(user CXX)", getting, "add_executable(example example.cpp)",
        "target_link_libraries(example PRIVATE subray::core)"]))
    call(CMAKE, "-S", "user", "-B", "user/build", *options)
    call(CMAKE, "--build", "user/build", "--parallel", 2)
    assert call("user/build/example").split() == ["8.39851", "0.536334"]
    assert not re.search("mpi|spdlog", " ".join(re.findall(r"^\s*(\S+)", call("ldd", "user/build/example"), re.M)))


def test_the_installed_tree_can_be_moved():
    call(CMAKE, "--install", BUILD, "--prefix", Path("first").resolve())
    prefix = Path("first").rename("moved here").resolve()
    check_tree(prefix)
    check_downstream("find_package(subray 0.1 REQUIRED)", f"-DCMAKE_PREFIX_PATH={prefix}")


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="a .deb is made with dpkg")
def test_the_debian_package():
    call(CPACK, "--config", BUILD / "CPackConfig.cmake", "-B", Path("packages").resolve())
    package, = Path("packages").glob("subray_*.deb")
    depends = call("dpkg-deb", "--field", package, "Depends")
    for name in ("openmpi-bin", "libopenmpi", "libhdf5", "libopenblas", "libmuparser", "libcfitsio", "libnlopt"):
        assert name in depends
    assert "-dev" not in depends and "python3-matplotlib" in call("dpkg-deb", "--field", package, "Recommends")
    call("dpkg-deb", "--extract", package, "unpacked")
    check_tree(Path("unpacked/usr").resolve())


def test_the_source_archive_by_fetch_content():
    call(CPACK, "--config", BUILD / "CPackSourceConfig.cmake", "-B", Path("packages").resolve())
    archive, = Path("packages").glob("subray-*.tar.gz")
    with tarfile.open(archive) as packed:
        packed.extractall("source")
    source, = Path("source").resolve().iterdir()
    assert {path.parts[len(source.parts)] for path in source.rglob("*") if path.is_file()} - {
        name for name in os.listdir(source) if name[0] == "."} == {
        "CMakeLists.txt", "README.md", "app", "docs", "jobs", "lib", "tests"}
    assert not (source / ".git" / "HEAD").exists() and (source / "tests" / "data" / "format-1" / "result.h5").exists()
    for words in (["init", "-b", "main"], ["add", "."], ["commit", "-m", "subray"]):
        call("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost", *words)
    check_downstream(f'include(FetchContent)\nFetchContent_Declare(subray GIT_REPOSITORY "file://{source}"'
                     " GIT_TAG main)\nFetchContent_MakeAvailable(subray)", "-DCMAKE_BUILD_TYPE=None")
