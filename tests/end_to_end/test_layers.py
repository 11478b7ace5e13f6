"""The check of the one-way includes, and of the number of modules in a folder."""
import subprocess
import sys
from pathlib import Path

import pytest
from program import ROOT, write


def check(root):
    return subprocess.run([sys.executable, ROOT / "tests" / "layers.py", root], capture_output=True, text=True)


def check_with(files):
    """Adds these files to a small project in the current folder, and checks it."""
    for name, text in {"lib/CMakeLists.txt": "set(layers base\n math)", **files}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        write(name, text)
    return check(".")


def test_the_project_keeps_to_its_layers():
    done = check(ROOT)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("path, header, fault", [
    ("lib/src/base/a.hpp", '"math/b.hpp"', "math comes after base"),
    ("lib/src/math/a.cpp", '"store/b.hpp"', "store comes after math"),
    ("lib/src/base/a.cpp", '"../math/b.hpp"', "by its path from lib/src"),
    ("lib/src/store/a.cpp", "<mpi.h>", "only lib/src/cluster"),
    ("app/cli/a.cpp", "<mpi.h>", "only lib/src/cluster"),
    ("lib/include/subray/a.hpp", '"base/b.hpp"', "only installed ones"),
    ("lib/src/misc/a.cpp", "<vector>", "not in the list of layers")])
def test_it_can_fail(path, header, fault):
    done = check_with({path: f"#include {header}\n"})
    assert done.returncode == 1 and done.stderr.startswith(path) and fault in done.stderr


@pytest.mark.parametrize("folder", ["lib/src/math", "lib/src/math/rules", "app/cli"])
def test_a_crowded_folder_fails(folder):
    full = {f"{folder}/part{number}.{ending}": "" for number in range(18) for ending in ("cpp", "hpp")}
    done = check_with({**full, f"{folder}/inner/more.cpp": "", f"{folder}/notes.txt": ""})
    assert done.returncode == 0, done.stderr
    done = check_with({f"{folder}/more.hpp": ""})
    assert done.returncode == 1 and done.stderr.startswith(f"{folder}: has 19 modules, but the limit is 18")
