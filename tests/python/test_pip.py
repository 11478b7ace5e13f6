"""Installing with pip, offline, from a checkout that is then deleted."""
import os
import shutil
import sys
import tarfile
from pathlib import Path

import pytest
from installing import call, check_module, same_build, source_tree

OFFLINE = ["--no-build-isolation", "--no-index", "--no-cache-dir", "--disable-pip-version-check"]


@pytest.fixture
def python():
    call(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "venv")
    return Path("venv/bin/python").absolute()


def pip(python, verb, *words):
    os.makedirs("scratch", exist_ok=True)
    call(python, "-m", "pip", verb, *OFFLINE, *words, env=same_build() | {"TMPDIR": os.path.abspath("scratch")})


def check_without(source, python):
    shutil.rmtree(source)
    assert check_module(python).is_relative_to(Path("venv").resolve())


def test_from_the_folder(python):
    source = source_tree()
    pip(python, "install", source / "app" / "python")
    assert call("git", "-C", source, "status", "--porcelain") == ""
    check_without(source, python)


def test_from_git(python):
    source = source_tree()
    pip(python, "install", f"git+file://{source}#subdirectory=app/python")
    check_without(source, python)


def test_a_wheel_by_way_of_the_source_distribution(python):
    source = source_tree()
    call(python, "-c", "import sys, setuptools.build_meta as backend; backend.build_sdist(sys.argv[1])", Path.cwd(),
         cwd=source / "app" / "python")
    shutil.rmtree(source)
    with tarfile.open(next(Path().glob("subray-*.tar.gz"))) as packed:
        packed.extractall("unpacked")
    pip(python, "wheel", "--no-deps", next(Path("unpacked").resolve().iterdir()))
    pip(python, "install", next(Path().glob("subray-*.whl")))
    check_without("unpacked", python)
