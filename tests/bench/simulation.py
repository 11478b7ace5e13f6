"""The master's costs as measured, and from them the schedule on clusters larger than this machine."""
import os
import time

from timing import DISK, duration, ellipse, nearby, point_seconds, probe, table

import numpy as np
from program import grid, subray, write

# keys, the largest size, points; about a core-month in all
GRIDS = [(DISK, 10, 10**7), (ellipse(0.3), 13, 10**7), (ellipse(0.6), 13, 5 * 10**6), (ellipse(0.9), 9, 2 * 10**6)]
SMALLEST = 0.05


def master_seconds():
    """For a message, for a point in it, and for a point's place in the result file."""
    # Many ranks keep the master from sleeping between messages, as on a large cluster.
    message, = probe("master", write("master.toml", nearby(DISK, 0.1, 10**5)), 1, ranks=32)
    batch, = probe("master", write("master.toml", nearby(DISK, 0.1, 10**6)), 2000, ranks=32)
    # With a complete journal, a run only reads that and writes the result.
    os.rename("probe.journal", "master.h5.journal")
    start = time.perf_counter()
    subray("run", "master.toml")
    return message, (batch - message) / 2000, (time.perf_counter() - start) / 10**6


def efficiencies(message, point, publishing):
    sweep = costs = ""
    for index, (keys, largest, count) in enumerate(GRIDS):
        sweep += grid(f'name = "g{index}"', f"size = {{ from = {SMALLEST}, to = {largest}, count = {count} }}",
                      *keys.split("; "))
        for size in np.geomspace(0.99 * SMALLEST, 1.01 * largest, 8):
            costs += f"{index} {size} {point_seconds(keys, size, 0.1)}\n"
    for ranks, slower in (64, 1), (512, 1), (4096, 1), (4096, 5):
        work, wall, load = probe("simulate", write("month.toml", sweep), ranks,
                                 text=f"{slower * message} {slower * point}\n{costs}")
        whole = wall + publishing * sum(count for *_, count in GRIDS)
        yield (f"{ranks}, if messages cost {slower} times as much" if slower > 1 else ranks, f"{work / 86400:.0f} days",
               f"{whole / 60:.0f} min", f"{work / whole / ranks:.1%}", f"{load:.0%}")


def report():
    seconds = master_seconds()
    names = "A message", "Each point in it", "Each point in the result file"
    table("The master", ["Task", "Core time"], zip(names, map(duration, seconds)))
    table("Large clusters, simulated", ["Ranks", "Core time", "Wall time", "Efficiency", "Master busy"],
          efficiencies(*seconds))
