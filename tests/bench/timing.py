"""What the benchmarks share."""
import os
import subprocess
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))

from program import ENVIRONMENT, SUBRAY, command, grid, write  # noqa: E402

import h5py  # noqa: E402
import numpy as np  # noqa: E402


def timed_run(sweep, ranks=0, repeats=1, binary=SUBRAY):
    """The least wall seconds and peak bytes of the largest process. It leaves bench.h5."""
    write("bench.toml", sweep)
    times = []
    for _ in range(repeats):
        Path("bench.h5").unlink(missing_ok=True)
        start = time.perf_counter()
        process = subprocess.Popen(["/usr/bin/time", "-o", "peak", "-f", "%M", *command(ranks=ranks)[:-1], binary,
                                    "run", "bench.toml", "--quiet"], env=ENVIRONMENT)
        assert process.wait() == 0
        times.append(time.perf_counter() - start)
    return min(times), peak_bytes()


def peak_bytes():
    """Of the latest timed run."""
    return 1024 * int(Path("peak").read_text())


def table(title, header, rows):
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def duration(seconds):
    factor, unit = (1e6, "µs") if seconds < 0.9995e-3 else (1e3, "ms") if seconds < 0.9995 else (1, "s")
    return f"{seconds * factor:.3g} {unit}"


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def probe_text(*words, ranks=0, text=""):
    """What tests/bench/probe prints."""
    program = [*command(ranks=ranks)[:-1], Path(SUBRAY).parent / "tests" / "probe", *map(str, words)]
    return subprocess.check_output(program, env=ENVIRONMENT, input=text, text=True)


def probe(*words, **options):
    return np.array(probe_text(*words, **options).split(), float)


def nearby(keys, size, count):
    """A grid of sizes close to this one: equal ones would share their eigenproblem."""
    sizes = size if count == 1 else f"{{ from = {0.99 * size}, to = {1.01 * size}, count = {count} }}"
    return grid('name = "case"', f"size = {sizes}", *keys.split("; "))


def point_seconds(keys, size, patience=0.2):
    """The mean of the `seconds` dataset over a sweep that takes about `patience`. `keys` are joined by "; "."""
    count = 1
    while True:
        timed_run(nearby(keys, size, count))
        with h5py.File("bench.h5") as file:
            total = file["case/seconds"][()].sum()
        if total > patience / 2:
            return total / count
        count = int(count * patience / total)


def ellipse(eccentricity):
    return f'shape = "ellipse"; eccentricity = {eccentricity}'


def spotted_image(side):
    """Keys for an image of a darkened disk with a spot."""
    y, x = np.mgrid[-1:1:side * 1j, -1:1:side * 1j]
    light = np.sqrt(np.maximum(0, 1 - x**2 - y**2)) * (1 - 0.5 * np.exp(-20 * ((x - 0.3)**2 + (y - 0.2)**2)))
    np.savetxt(f"image{side}.csv", light, "%.5g", ",")
    return f'shape = "image"; file = "image{side}.csv"'


DISK = 'shape = "disk"'
LIMB = DISK + '; brightness = "1 - 0.6*(1 - sqrt(1 - r^2))"'
LOBES = 'shape = "boundary"; radius = "1 + 0.2*cos(3*theta)"'
