"""Compares the vortex and Lyot's coronagraph with HCIPy's, which this Python must have: hcipy_check.py SUBRAY"""
import json
import subprocess
import sys

import hcipy
import numpy as np

PIXEL, PIXELS, ORDER = 0.5, 12, 5
# Each has subray's pupil, its stop, and the radius of the spot or else the vortex's charge.
CASES = [("vortex", 2, 0.0, 0.95), ("vortex", 6, 0.0, 0.95), ("vortex", 4, 0.3, 0.9), ("spot", 1.5, 0.0, 0.8),
         ("spot", 1.5, 0.3, 0.8), ("vortex", 6, "hexagons", None), ("vortex", 6, "hexagons", 0.8)]
SIDE, GAP = 0.228, 0.02


def aperture(pupil):
    if pupil != "hexagons":
        return hcipy.make_obstructed_circular_aperture(2, pupil) if pupil else hcipy.make_circular_aperture(2)
    pitch = np.sqrt(3) * SIDE + GAP
    places = [(pitch * column * np.sqrt(3) / 2, pitch * (row + column / 2)) for column in range(-2, 3)
              for row in range(-2, 3) if abs(column + row) <= 2]
    return hcipy.make_segmented_aperture(hcipy.make_hexagonal_aperture(2 * SIDE, np.pi / 2),
                                         hcipy.CartesianGrid(hcipy.UnstructuredCoords(np.transpose(places))))


def by_hcipy(kind, number, pupil, stop, places, samples):
    """The throughput and the CFI on x0 at each place. The wavelength is 1, and so is the pupil's radius."""
    grid = hcipy.make_pupil_grid(samples, 2.2)
    entrance = hcipy.evaluate_supersampled(aperture(pupil), grid, 4)
    lyot = hcipy.evaluate_supersampled(hcipy.make_circular_aperture(2 * stop), grid, 4) if stop else entrance
    if kind == "vortex":
        coronagraph = hcipy.VortexCoronagraph(grid, number, lyot)
    else:
        focal = hcipy.make_uniform_grid([400, 400], 2.05 * number)
        spot = hcipy.evaluate_supersampled(hcipy.make_circular_aperture(2 * number), focal, 4)
        coronagraph = hcipy.LyotCoronagraph(grid, 1 - spot, lyot)
    nodes, weights = np.polynomial.legendre.leggauss(ORDER)
    along = PIXEL * (np.arange(PIXELS)[:, None] - (PIXELS - 1 - nodes) / 2).ravel()
    lens = np.exp(2j * np.pi * np.outer(along, grid.separated_coords[0])) * grid.delta[0]
    sums = np.kron(np.eye(PIXELS), weights * PIXEL / 2)
    for x in places:
        field = entrance / np.sqrt(entrance.sum() * grid.weights) * np.exp(-2j * np.pi * x * grid.x)
        image, slope = (lens @ coronagraph(hcipy.Wavefront(each)).electric_field.shaped @ lens.T
                        for each in (field, -2j * np.pi * grid.x * field))
        light, change = (sums @ each @ sums.T for each in (abs(image)**2, 2 * (image.conj() * slope).real))
        yield light.sum(), (change**2 / light).sum()


def by_subray(kind, number, pupil, stop, places):
    element = f"kind = '{kind}', {'charge' if kind == 'vortex' else 'radius'} = {number}"
    keys = [f"optics=[{{ {element}{f', stop = {{ radius = {stop} }}' if stop else ''} }}]",
            f"apertures=[{{ shape = 'hexagons', rings = 2, side = {SIDE}, gap = {GAP} }}]" if pupil == "hexagons"
            else f"obstruction={pupil}"]
    rows = json.loads(subprocess.check_output([
        sys.argv[1], "point", "point", "x0=" + ",".join(map(str, places)), "estimate=x0", "measure=camera",
        f"pixel={PIXEL}", f"pixels={PIXELS}", *keys, "--json"]))
    return [(row["throughput"][0], row["cfi"][0][0][0]) for row in rows]


if __name__ == "__main__":
    print("element, pupil, stop: the largest differences in throughput and CFI, for 256 and for 1024 samples")
    for case in CASES:
        places = [0.5, 1, 2]
        ours = np.array(by_subray(*case, places))
        print(*case, *(f"{error:.1e}" for samples in (256, 1024)
                       for error in abs(np.array(list(by_hcipy(*case, places, samples))) / ours - 1).max(0)),
              flush=True)
