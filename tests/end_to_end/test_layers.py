"""The check of the one-way includes."""
import subprocess
import sys
from pathlib import Path

import pytest
from program import ROOT, write


def check(root):
    return subprocess.run([sys.executable, ROOT / "tests" / "layers.py", root], capture_output=True, text=True)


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
    for name, text in [("lib/CMakeLists.txt", "set(layers base\n math)"), (path, f"#include {header}\n")]:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        write(name, text)
    done = check(".")
    assert done.returncode == 1 and done.stderr.startswith(path) and fault in done.stderr
