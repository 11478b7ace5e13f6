"""A star and its planet behind a vortex."""
from timing import duration, grid, table, timed_run

import h5py
import numpy as np

SCENE = ['name = "case"', 'shape = "scene"', 'estimate = ["d"]', 'measure = ["camera"]', "pixel = 0.25", "pixels = 32",
         'components = [{ shape = "disk", size = 0.015 }, { shape = "point", x0 = "d", flux = 1e-10 }]',
         "parameters.d = { from = 2, to = 3.5, count = 7 }"]
REAL = ['telescope = "hwo"', "bandwidth = 0.2", "jitter = 0.01", "sky = 2e-10"]


def rows():
    for light, keys, stop in [("Clear, in one colour", [], ""), ("`hwo`, with band, jitter and sky", REAL, "0.85"),
                              ("The same", REAL, "")]:
        ring = f", stop = {{ radius = {stop} }}" if stop else ""
        _, peak = timed_run(grid(*SCENE, *keys, f'optics = [{{ kind = "vortex", charge = 6{ring} }}]'))
        with h5py.File("bench.h5") as file:
            seconds = file["case/seconds"][()]
        one = np.median(seconds)
        yield (light, f"radius {stop}" if stop else "the pupil", duration(one), duration(seconds.max() - one),
               f"{peak / 1e6:.0f} MB")


def report():
    table("Coronagraphs", ["Pupil and light", "Stop", "One point", "Set-up", "Memory"], rows())
