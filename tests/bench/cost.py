"""Holds `subray plan` against measured times, and fits the rates of lib/src/sweep/cost.cpp again."""
import math
import re

from timing import DISK, LIMB, LOBES, ellipse, nearby, point_seconds, probe, spotted_image, table

import numpy as np
from program import ROOT, subray, write
from scipy.optimize import least_squares


def fits(trials, modes, search):
    return f'; measure = ["zernike:1-{modes}"]; photons = 1e4; trials = {trials}; search = {{ {search} }}'


def cases():
    """By family: keys, and the sizes to run them at."""
    direct, camera = '; measure = ["direct"]', '; measure = ["camera"]; pixel = {}; pixels = {}'
    subray("modes", "ellipse", "size=0.5", "eccentricity=0.6", "estimate=size", "--output", "modes.h5")
    star = [[(1 + k % 2 / 5) * math.cos(k / 16), (1 + k % 2 / 5) * math.sin(k / 16)] for k in range(100)]
    sorter = '; measure = ["modes:modes.h5"]'
    return {
        "Lines, disks and ellipses": [
            ('shape = "line"', [0.05, 1, 5, 30, 150]), (DISK, [0.03, 0.25, 1, 3, 10, 30, 100]),
            (ellipse(0.3), [0.03, 1, 4, 10]), (ellipse(0.6), [0.005, 0.25, 2, 6]), (ellipse(0.9), [0.1, 1, 3]),
            (ellipse(0.99), [0.02, 0.25, 1]), (ellipse(0.9999), [0.05, 0.3]),
            (ellipse(0.6) + "; tolerance = 1e-12", [0.5, 3]), (ellipse(0.6) + "; tolerance = 1e-5", [3]),
            (ellipse(0.8) + '; estimate = ["a1", "a2", "angle", "x0", "y0"]', [0.3, 3])],
        "Other sources": [
            (LIMB, [0.1, 1, 5, 20]), (LOBES, [0.1, 1, 3]), ('shape = "gaussian"', [0.05, 0.5, 3]),
            ('shape = "gaussian"; eccentricity = 0.6', [0.05, 0.5]), ('shape = "ring"; inner = 0.5', [0.3, 10]),
            ('shape = "pair"', [0.3, 10]), ('shape = "polygon"; vertices = [[0, 0], [1, 0], [0.3, 1]]', [0.3, 3]),
            (ellipse(0.6) + '; brightness = "1 + x/3"', [0.2, 2]), (spotted_image(32), [0.3, 2]),
            (spotted_image(256), [1, 4]), (spotted_image(1024), [0.02]),
            (f'shape = "polygon"; vertices = {star}', [0.3, 2])],
        "Instruments": [
            (DISK + "; x0 = 0.3", [0.2, 3, 20]), (ellipse(0.6) + "; x0 = 2; angle = 0.5", [0.2, 2]),
            (DISK + "; obstruction = 0.2", [0.2, 2, 10]), (ellipse(0.6) + "; obstruction = 0.2", [0.2, 2]),
            (DISK + direct, [0.03, 0.25, 2]), (ellipse(0.8) + direct, [0.05, 0.25, 1]), (LOBES + direct, [0.3]),
            (DISK + camera.format(0.1, 16), [0.2, 1]), (ellipse(0.6) + camera.format(0.25, 64), [0.25, 1]),
            (DISK + sorter, [0.5]), (ellipse(0.6) + sorter, [0.5, 1])],
        "Monte Carlo": [
            (DISK + fits(5000, 3, "size = [0, 0.6]"), [0.2]), (DISK + fits(2000, 15, "size = [0, 1]"), [0.5]),
            (DISK + "; x0 = 0.1" + fits(1000, 6, "size = [0, 0.5], x0 = [0, 0.3]"), [0.2])],
    }


def planned_seconds(keys, size):
    return float(re.search(r"core time: (\S+) s", subray("plan", write("plan.toml", nearby(keys, size, 1))).stdout)[1])


def fitted_rates(work, seconds):
    """Least squares in the logarithm of the ratio, since too high and too low are equally bad."""
    shares = work / seconds[:, None]
    unit = shares.max(axis=0)
    fit = least_squares(lambda x: np.log(shares / unit @ x), np.full(len(unit), 0.3), bounds=(0, np.inf))
    return fit.x / unit * (fit.x > 1e-3)


def report():
    rows, work, seconds = [], [], []
    for family, members in cases().items():
        ratios = []
        for keys, size in ((keys, size) for keys, sizes in members for size in sizes):
            seconds.append(point_seconds(keys, size))
            ratios.append(planned_seconds(keys, size) / seconds[-1])
            work.append(probe("work", "plan.toml"))
        rows.append([family, len(ratios), f"{min(ratios):.2f} to {max(ratios):.2f}"])
    table("The cost model", ["Family", "Cases", "Planned time over measured"], rows)
    print("\nRates for lib/src/sweep/cost.cpp:\n")
    kinds = re.findall(r"^    (\w+),$", (ROOT / "lib/src/sweep/work.hpp").read_text(), re.MULTILINE)
    for kind, rate in zip(kinds, fitted_rates(np.array(work), np.array(seconds))):
        print(f"    {{Work::{kind}, {rate:.2g}}},")
