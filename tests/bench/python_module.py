"""The Python module beside the program."""
import statistics
import sys
import time

from timing import DISK, duration, grid, table, timed_run

import numpy as np
from program import PACKAGES

sys.path.insert(0, str(PACKAGES))

import subray  # noqa: E402

POINTS = 20000
REPEATS = 9


def seconds(**keys):
    start = time.perf_counter()
    subray.compute(shape="disk", **keys)
    return time.perf_counter() - start


def measure():
    sizes = np.linspace(0.01, 1, POINTS)
    sweep = grid(DISK, f"size = {{ from = 0.01, to = 1, count = {POINTS} }}")
    # In turns, so that a change in the machine's speed meets all three.
    turns = [(timed_run(sweep)[0], seconds(size=sizes, threads=1), seconds(size=sizes, threads=2))
             for _ in range(REPEATS)]
    program, one, two = map(statistics.median, zip(*turns))
    yield f"{POINTS:,} disks of 0.01 to 1, `subray run`", duration(program), "", ""
    yield "`compute` on one thread", duration(one), f"{one / program:.2f} of the program's time", "at most 1.3"
    yield "`compute` on two threads", duration(two), f"{one / two:.2f} times as fast as one", "at least 1.8"
    yield "One disk of 0.25", duration(statistics.median(seconds(size=0.25) for _ in range(200))), "", "under 3 ms"


def report():
    table("Python", ["Work", "Time", "Ratio", "Aim"], measure())
