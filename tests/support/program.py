"""Running subray as a user does, and reading what it writes."""
import json
import os
import subprocess
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import h5py  # noqa: E402
import numpy as np  # noqa: E402

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"
SUBRAY = str(Path(os.environ.get("SUBRAY", ROOT / "build" / "subray")).resolve())

# OpenMPI stays on this machine's loopback, and runs as root and on few cores. A test is in no SLURM job.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("SLURM")} | {
    "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader", "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_rmaps_base_oversubscribe": "1", "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_odls_base_sigkill_timeout": "0", "OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}


def command(*words, ranks=0):
    return (["mpirun", "-n", str(ranks)] if ranks else []) + [SUBRAY, *map(str, words)]


def subray(*words, ranks=0, code=0, env=None, **options):
    """Runs to the end, and checks the exit code unless that is None."""
    done = subprocess.run(command(*words, ranks=ranks), env=ENVIRONMENT | (env or {}), capture_output=True,
                          stdin=subprocess.DEVNULL, encoding="utf-8", errors="replace", timeout=300, **options)
    assert code is None or done.returncode == code, done.stderr
    return done


def point(*words, code=0):
    """The JSON of `subray point`, with arrays for its lists of numbers."""
    result = json.loads(subray("point", *words, "--json", code=code).stdout)
    numeric = {"qfi", "qcrb", "cfi", "crb", "eigenvalues", "probabilities", "ml_bias", "ml_mse"}
    return {name: np.array(value, float) if name in numeric else value for name, value in result.items()}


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
