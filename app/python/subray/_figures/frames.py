"""What each camera expects from the source at several depths of a sweep."""
import itertools

import numpy as np
from matplotlib.colors import PowerNorm

from .result import Grid
from .style import Figures, literal, panels
from .words import pretty

MOST_ROWS = 6


def figures(grid: Grid) -> Figures:
    attributes = grid.group.attrs
    if "frames_axis" not in attributes:
        return
    key, *depths = attributes["frames_axis"].split()
    names = list(itertools.takewhile(lambda name: f"{name}_picture" in attributes,
                                     (f"frames_{number}" for number in itertools.count(1))))
    for first in range(0, len(names), MOST_ROWS):
        shown = names[first:first + MOST_ROWS]
        figure, rows = panels(len(shown), len(depths), f"{grid.name}: the source's light in each pixel, per photon",
                              width=1.7, height=1.5)
        for name, row in zip(shown, rows):
            *numbers, unit = attributes[f"{name}_camera"].split(maxsplit=5)
            across, up, pixel, x, y = map(float, numbers)
            brightest = float(attributes[f"{name}_brightest"])
            roots = np.frombuffer(bytes.fromhex(attributes[f"{name}_picture"]), np.uint8) / 255
            extent = [centre + side * count * pixel / 2 for centre, count in ((x, across), (y, up)) for side in (-1, 1)]
            for axes, frame in zip(row, roots.reshape(len(depths), int(up), int(across))):
                image = axes.imshow(brightest * frame**2, origin="lower", extent=extent, cmap="inferno",
                                    norm=PowerNorm(0.5, 0, brightest or 1), interpolation="nearest")
                axes.tick_params(labelsize=7, labelleft=axes is row[0])
            row[0].set_ylabel(f"{literal(str(attributes[f'{name}_instrument']))}\ny [{pretty(unit)}]")
            figure.colorbar(image, ax=list(row), aspect=8, pad=0.01).ax.tick_params(labelsize=7)
        for top, bottom, depth in zip(rows[0], rows[-1], depths):
            top.set_title(grid.setting(key, float(depth)), fontsize=8)
            bottom.set_xlabel(f"x [{pretty(unit)}]")
        yield f"{grid.name}-frames{f'_{first // MOST_ROWS + 1}' if first else ''}", figure
