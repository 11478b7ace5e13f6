"""Sources of many parameters, and the Nagaoka-Hayashi bound."""
import json

import numpy as np
from timing import duration, grid, table, timed_run

CAMERA = ['measure=["camera"]', "pixel=0.2", "pixels=32"]
ELLIPSE = ['shape="ellipse"', "size=0.6", "eccentricity=0.8"]


def boundary(count, size=0.8):
    names = [f"c{k}" for k in range(count)]
    terms = [f"{name}*{'sin' if k % 2 else 'cos'}({k // 2 + 1}*theta)" for k, name in enumerate(names)]
    values = np.random.default_rng(0).normal(0, 0.003, count)
    return ['shape="boundary"', f"size={size}", f'radius="1+{"+".join(terms)}"', f"estimate={json.dumps(names)}",
            *(f"parameters.{name}={value}" for name, value in zip(names, values))]


def image(side, size):
    np.save(f"{side}.npy", np.random.default_rng(0).uniform(0.2, 1, (side, side)))
    return ['shape="image"', f'file="{side}.npy"', f"size={size}", 'estimate=["image"]', *CAMERA]


def rows(cases):
    for name, keys in cases:
        seconds, peak = timed_run(grid(*keys), repeats=1)
        yield name, duration(seconds), f"{peak / 1e6:.0f} MB"


def report():
    table("Many parameters", ["One point", "Time", "Memory"], rows([
        ("200 coefficients of a boundary of radius 0.8", boundary(200)),
        ("The same, of radius 3", boundary(200, 3)),
        ("512 coefficients, of radius 0.8", boundary(512)),
        ("40 coefficients, behind `jwst`", [*boundary(40), 'telescope="jwst"', 'measure=["zernike:1-10"]']),
        *((f"32 × 32 pixels of width {size}", image(32, size)) for size in (2.5, 4, 8)),
        ("32 × 32 pixels of width 2.5, behind `jwst`", [*image(32, 2.5), 'telescope="jwst"']),
        ("64 × 64 pixels of width 2.5", image(64, 2.5))]))
    table("The Nagaoka-Hayashi bound", ["One point", "Time", "Memory"], rows(
        (name, [*keys, "measure=[]", "nagaoka=true"]) for name, keys in [
            ("A pair's separation, centre and fraction",
             ['shape="pair"', "size=0.15", "fraction=0.3", 'estimate=["size","x0","fraction"]']),
            ("Both axes of an ellipse (0.6, e = 0.8)", ELLIPSE),
            ("The same behind `jwst`, with an unknown `x0`", [*ELLIPSE, 'telescope="jwst"', 'nuisance=["x0"]']),
            ("The same in a clear pupil and a band of 20%", [*ELLIPSE, "bandwidth=0.2"]),
            ("The radius and centre of a disk of radius 2", ['shape="disk"', "size=2", 'estimate=["size","x0"]'])]))
