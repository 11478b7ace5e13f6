"""A whole sweep, per point, against the NumPy baseline."""
import statistics

from timing import DISK, duration, ellipse, nearby, probe, table, timed_run

import h5py
from baseline import timed_qfi

# size, eccentricity (None for a disk), points
CASES = [(0.25, None, 100000), (3, None, 20000), (100, None, 4), (0.25, 0.6, 20000), (0.25, 0.99, 2000),
         (2, 0.6, 500), (1, 0.99, 60), (10, 0.3, 3)]


def measure():
    start_up, _ = timed_run(nearby(DISK, 0.1, 2), repeats=5)
    ratios = []
    for size, eccentricity, count in CASES:
        whole, _ = timed_run(nearby(ellipse(eccentricity) if eccentricity else DISK, size, count), repeats=5)
        ours = (whole - start_up) / count
        theirs, expected = timed_qfi(size, eccentricity)
        with h5py.File("bench.h5") as file:
            assert abs(file["case/qfi"][:, 0, 0].mean() / expected - 1) < 1e-3
        ratios.append(theirs / ours)
        yield (f"ellipse {size}, e = {eccentricity}" if eccentricity else f"disk {size}", duration(ours),
               duration(theirs), f"{ratios[-1]:.0f}", f"{probe('share', 'bench.toml')[0]:.0%}")
    yield "geometric mean", "", "", f"{statistics.geometric_mean(ratios):.0f}", ""


def report():
    table("Speed", ["Source", "subray", "Baseline", "Times faster", "In the eigensolver"], measure())
