"""An OpenBLAS that was built with OpenMP takes its count of threads from each calling thread."""
import re
import subprocess
import sysconfig
from pathlib import Path

import pytest
from program import ENVIRONMENT, SUBRAY, contents, grid, subray, write

FOLDER = Path("/usr/lib") / (sysconfig.get_config_var("MULTIARCH") or "") / "openblas-openmp"
# OpenMP prints this line from each thread of a team, when the team first works.
SHOWN = {"LD_LIBRARY_PATH": str(FOLDER), "OMP_NUM_THREADS": "2", "OMP_DISPLAY_AFFINITY": "true",
         "OMP_AFFINITY_FORMAT": "team of %N"}
LARGE = grid('shape = "ellipse"', "size = [3, 4]", "eccentricity = 0.6", "obstruction = 0.2")


@pytest.fixture(autouse=True)
def needs_that_blas():
    libraries = subprocess.check_output(["ldd", SUBRAY], env=ENVIRONMENT | SHOWN, text=True)
    if str(FOLDER) not in libraries:
        pytest.skip("needs a build on OpenBLAS, and Debian's libopenblas0-openmp")


def teams(*words, env=None, **options):
    return set(re.findall(r"team of (\d+)", subray(*words, env=SHOWN | (env or {}), **options).stderr)) - {"1"}


@pytest.mark.parametrize("ranks", [0, 2])
def test_a_run_uses_one_thread_and_gives_the_same_bits(ranks):
    sweep = write("s.toml", LARGE)
    assert teams("run", sweep, "-o", "free.h5", ranks=ranks) == set()
    teams("run", sweep, "-o", "held.h5", env={"OMP_NUM_THREADS": "1"})
    assert contents("free.h5") == contents("held.h5")


def test_a_run_uses_more_threads_on_request():
    assert teams("run", write("s.toml", LARGE), env={"OMP_NUM_THREADS": "2", "SUBRAY_BLAS_THREADS": "2"}) == {"2"}


def test_a_design_uses_one_thread_for_each_start():
    sweep = write("s.toml", grid('shape = "disk"', "size = [1, 2]"))
    assert teams("design", sweep, "--modes", 8, "--starts", 1, "-o", "m.h5") == set()
