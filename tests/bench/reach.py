"""Large sources, other shapes and other measurements."""
import time

from timing import (DISK, LIMB, LOBES, duration, ellipse, nearby, peak_bytes, point_seconds, spotted_image, table,
                    timed_run)

import numpy as np
from scipy.linalg.lapack import dsyevd

DARK = "; obstruction = 0.14"


def growth():
    for name, keys, sizes in [("disk", DISK, [48, 96, 192]), ("ellipse, e = 0.6", ellipse(0.6), [5, 10, 20]),
                              ("ellipse, e = 0.6, obstructed", ellipse(0.6) + DARK, [10, 20]),
                              ("ellipse, e = 0.9999", ellipse(0.9999), [0.25, 0.5]),
                              ("line, obstructed", 'shape = "line"' + DARK, [50, 100])]:
        before = None
        for size in sizes:
            seconds = point_seconds(keys, size)
            peak = peak_bytes()
            yield name, size, duration(seconds), f"{np.log2(seconds / before):.1f}" if before else "", megabytes(peak)
            before = seconds


def megabytes(count):
    return f"{count / 1e6:.0f} MB"


def others():
    matrix = np.random.default_rng(0).normal(size=(1836, 1836))
    start = time.perf_counter()
    dsyevd(matrix)
    yield "For scale: LAPACK's dsyevd of order 1836", duration(time.perf_counter() - start)
    direct = '; measure = ["direct"]'
    for name, keys, size in [
            ("Disk 100, with angle and position estimated",
             DISK + '; estimate = ["size", "angle", "x0", "y0"]', 100),
            ("Disk 1", DISK, 1), ("Limb-darkened disk 1", LIMB, 1), ("Three-lobed boundary 2", LOBES, 2),
            ("Ellipse 2, e = 0.6", ellipse(0.6), 2),
            ("The same, to 1e-12", ellipse(0.6) + "; tolerance = 1e-12", 2),
            ("The same, on the general path, which a `sky` takes", ellipse(0.6) + "; sky = 1e-3", 2),
            ("`direct`, disk 0.25", DISK + direct, 0.25),
            ("`direct`, disk 0.25 behind `jwst`", DISK + direct + '; telescope = "jwst"', 0.25),
            ("10,000 fits of a disk's radius",
             DISK + '; measure = ["zernike:1-3"]; photons = 1e4; trials = 10000; search = { size = [0, 0.6] }', 0.2)]:
        yield name, duration(point_seconds(keys, size))
    seconds, peak = timed_run(nearby(spotted_image(512), 4, 1))
    yield "512 × 512 image, 4 wide", f"{duration(seconds)}, in {megabytes(peak)}"


def report():
    table("Growth with size", ["Source", "Size", "Time", "Power of the size", "Peak memory"], growth())
    table("Other work", ["One point", "Time"], others())
