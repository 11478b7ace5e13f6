"""Each instrument's masks and stops at a grid's first point, with their amplitude and their phase."""
import itertools

import numpy as np

from .pupil import levels, picture
from .result import Grid
from .style import Figures, panels


def figures(grid: Grid) -> Figures:
    attributes = grid.group.attrs
    names = itertools.takewhile(lambda name: f"{name}_picture" in attributes,
                                (f"mask_{number}" for number in itertools.count(1)))
    owners = itertools.groupby(names, lambda name: str(attributes[f"{name}_instrument"]))
    for number, (owner, group) in enumerate(owners, 1):
        masks = list(group)
        figure, (amplitudes, phases) = panels(2, len(masks), f"{grid.name}: the masks of {owner} at the first point")
        for name, above, below in zip(masks, amplitudes, phases):
            amplitude, reach, unit = picture(grid, f"{name}_picture")
            phase = np.where(amplitude == 0, np.nan, np.pi * (2 * levels(grid, f"{name}_phase") - 1))
            in_pupil = unit == "R"
            across, up = ("u", "v") if in_pupil else ("x", "y")
            for axes, values, colours, limits, label in ((above, amplitude, "gray", (0, 1), "amplitude"),
                                                         (below, phase, "twilight", (-np.pi, np.pi), "phase [rad]")):
                image = axes.imshow(values, origin="lower", extent=(-reach, reach) * 2, cmap=colours, clim=limits,
                                    interpolation="nearest")
                axes.set(xlabel=f"{across} [{unit}]", ylabel=f"{up} [{unit}]")
                figure.colorbar(image, ax=axes, shrink=0.8, label=label)
            if amplitude.min() == amplitude.max():
                above.text(0.5, 0.5, f"{amplitude.max():.2g} everywhere", ha="center", va="center",
                           transform=above.transAxes, bbox={"facecolor": "white", "edgecolor": "none"})
            above.set_title(f"{attributes[f'{name}_kind']}, in the {'pupil' if in_pupil else 'image'}")
        yield f"{grid.name}-masks-{number}", figure
