"""The pupil of a grid's first point and its point-spread function, by which a user sees a wrong mask."""
import math

import numpy as np
from matplotlib.colors import LogNorm, Normalize

from .result import Floats, Grid
from .style import Figures, panels
from .words import pretty

# The stored amplitudes have 256 levels.
FAINTEST = 1e-4


def levels(grid: Grid, name: str) -> Floats:
    """A stored picture's values from 0 to 1, with the lowest row first."""
    stored = np.frombuffer(bytes.fromhex(grid.group.attrs[name]), np.uint8)
    return stored.reshape(math.isqrt(len(stored)), -1) / 255


def picture(grid: Grid, name: str) -> tuple[Floats, float, str]:
    """Its amplitudes, and the distance from the axis to its edge, with the unit."""
    reach, unit = grid.group.attrs[f"{name}_reach"].split(maxsplit=1)
    return levels(grid, name), float(reach), pretty(unit)


def figures(grid: Grid) -> Figures:
    names = [name for name in ("pupil_picture", "psf_picture") if name in grid.group.attrs]
    if not names:
        return
    figure, (panel,) = panels(1, len(names), f"{grid.name}: the pupil at the first point")
    for axes, name in zip(panel, names):
        values, reach, unit = picture(grid, name)
        if name == "pupil_picture":
            title, quantity, across, up, colours, norm = "pupil", "amplitude", "u", "v", "gray", Normalize(0, 1)
        else:
            title, quantity, across, up, colours = "point-spread function", "intensity", "x", "y", "inferno"
            values, norm = np.maximum(values**2, FAINTEST), LogNorm(FAINTEST, 1)
        image = axes.imshow(values, origin="lower", extent=(-reach, reach) * 2, cmap=colours, norm=norm)
        axes.set(title=title, xlabel=f"{across} [{unit}]", ylabel=f"{up} [{unit}]")
        figure.colorbar(image, ax=axes, shrink=0.8, label=f"{quantity} / its largest")
    yield f"{grid.name}-pupil", figure
