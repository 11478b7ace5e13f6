"""The design of a sorter, on one core."""
import json
import time

from timing import duration, table

from program import grid, subray, write

# With the modes, and the score that plain L-BFGS reached from six starts.
TASKS = [
    ("Disks of radius 0.1 to 1", 'shape = "disk"; size = { from = 0.1, to = 1, count = 10 }', 4, 1.761),
    ("Both axes of an ellipse", 'shape = "ellipse"; size = 0.6; eccentricity = 0.8', 10, 1.299),
    ("An unequal pair of unknown centre",
     'shape = "pair"; size = [0.1, 0.3, 0.5]; fraction = 0.3; angle = 0.3; estimate = ["size", "x0"]', 4, 1.187)]


def measure():
    for name, keys, modes, known in TASKS:
        start = time.perf_counter()
        done = subray("design", write("bench.toml", grid(*keys.split("; "))), "--modes", modes, "--threads", 1,
                      "-o", "bench.h5", "--overwrite", "--json")
        seconds, score = time.perf_counter() - start, json.loads(done.stdout)["score"]
        assert score <= 1.02 * known
        yield name, modes, f"{score:.3f}", duration(seconds), "under 20 s"


def report():
    table("Design", ["Task", "Modes", "Mean crb/qcrb", "Time", "Aim"], measure())
