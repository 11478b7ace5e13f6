"""Running subray as a user does, and reading what it writes."""
import json
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import h5py  # noqa: E402
import numpy as np  # noqa: E402

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"
SUBRAY = str(Path(os.environ.get("SUBRAY", ROOT / "build" / "subray")).resolve())
PACKAGES = Path(SUBRAY).parent / "python"

# OpenMPI stays on this machine's loopback, and runs as root and on few cores. A test is in no SLURM job.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("SLURM")} | {
    "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader", "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_rmaps_base_oversubscribe": "1", "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_odls_base_sigkill_timeout": "0", "OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}
PYTHON_ENVIRONMENT = ENVIRONMENT | {"PYTHONPATH": str(PACKAGES), "MPLBACKEND": "agg"}


def command(*words, ranks=0):
    return (["mpirun", "-n", str(ranks)] if ranks else []) + [SUBRAY, *map(str, words)]


def subray(*words, ranks=0, code=0, env=None, **options):
    """Runs to the end, and checks the exit code unless that is None."""
    done = subprocess.run(command(*words, ranks=ranks), env=ENVIRONMENT | (env or {}), capture_output=True,
                          stdin=subprocess.DEVNULL, encoding="utf-8", errors="replace", timeout=300, **options)
    assert code is None or done.returncode == code, done.stderr
    return done


def python_command(script):
    return [sys.executable, "-c", textwrap.dedent(script)]


def python(script):
    """Runs to the end, in a process that can import the package."""
    done = subprocess.run(python_command(script), env=PYTHON_ENVIRONMENT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done


def point(*words, code=0):
    """The JSON of `subray point`, with arrays for its lists of numbers."""
    result = json.loads(subray("point", *words, "--json", code=code).stdout)
    numeric = {"qfi", "qcrb", "cfi", "crb", "eigenvalues", "probabilities", "ml_bias", "ml_mse"}
    return {name: np.array(value, float) if name in numeric else value for name, value in result.items()}


def planned(sweep_file):
    """The core seconds and the bytes a rank that `subray plan` gives."""
    text = subray("plan", sweep_file).stdout
    number, unit = re.search(r"memory per rank: (\S+) ([MGT])B", text).groups()
    return float(re.search(r"core time: (\S+) s", text)[1]), float(number) * 1000**(2 + "MGT".index(unit))


def measured_run(sweep_file):
    """The CPU seconds and peak bytes of a run on one rank, which other load hardly changes."""
    # A child's peak starts at its parent's size, so a small Python stands between.
    script = ("import os, sys; _, code, used = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0);"
              "print(code, used.ru_utime + used.ru_stime, used.ru_maxrss)")
    words = command("run", sweep_file, "--quiet", "-o", "measured.h5")
    code, seconds, peak = subprocess.check_output([sys.executable, "-S", "-c", script, *words], env=ENVIRONMENT).split()
    Path("measured.h5").unlink(missing_ok=True)
    assert int(code) == 0
    return float(seconds), 1024 * int(peak)


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def grid(*lines):
    return "\n".join(["[[grid]]", *lines, ""])


def contents(path):
    """Every dataset but the timings, as bytes or labels: equal for results that are bit-identical."""
    found = {}

    def visit(name, item):
        if isinstance(item, h5py.Dataset) and not name.endswith("/seconds"):
            found[name] = item.shape, list(item[()]) if item.dtype == object else item[()].tobytes()

    with h5py.File(path) as file:
        file.visititems(visit)
    return found


def files():
    return sorted(os.listdir())


def error(got, want, scale=None):
    """The measure of `tolerance`: relative to the diagonal of `scale`, or else of `want`."""
    root = np.sqrt(np.diagonal(want if scale is None else scale))
    assert np.shape(got) == np.shape(want)
    return abs((got - np.asarray(want)) / np.outer(root, root)).max()


def cfi_error(got, want, qfi):
    return error(got, want, np.asarray(want) + np.asarray(qfi) / 1000)
