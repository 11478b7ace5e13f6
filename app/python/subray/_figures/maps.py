"""Heat maps over two long axes: the quantum limit, and each measurement's efficiency."""
import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from .curves import deviation_labels, deviations, efficiencies
from .result import LIMIT, MOST_CASES, Axis, Floats, Grid, Slices, View
from .scales import label_short_logarithm, positive, spans
from .series import MOST_PANELS, page_name
from .style import Figures, literal, panels

MOST_CELLS = 400
FEW_VALUES = 6


def cell_edges(axis: Axis) -> Floats:
    """A few listed values get equal cells; more lie where they are."""
    if len(axis.values) <= FEW_VALUES:
        return np.arange(len(axis.values) + 1.0) - 0.5
    places = np.log(axis.values) if axis.logarithmic else axis.values
    middles = (places[1:] + places[:-1]) / 2
    edges: Floats = np.concatenate([[2 * places[0] - middles[0]], middles, [2 * places[-1] - middles[-1]]])
    return np.exp(edges) if axis.logarithmic else edges


def draw_map(axes: Axes, x: Axis, y: Axis, values: Floats, scale: Normalize, label: str) -> None:
    colours = matplotlib.colormaps["viridis"].with_extremes(bad="white")
    mesh = axes.pcolormesh(cell_edges(x), cell_edges(y), values, cmap=colours, norm=scale, rasterized=True)
    bar = axes.figure.colorbar(mesh, ax=axes, label=literal(label))
    label_short_logarithm(bar.ax.yaxis, bar.ax.get_ylim())
    for axis, side, set_scale in ((x, axes.xaxis, axes.set_xscale), (y, axes.yaxis, axes.set_yscale)):
        if len(axis.values) <= FEW_VALUES:
            side.set_ticks(range(len(axis.values)), [f"{value:.4g}" for value in axis.values])
        elif axis.logarithmic:
            set_scale("log")
            label_short_logarithm(side, side.get_view_interval())
        side.set_label_text(literal(axis.label))


def figures(grid: Grid, along: str, slices: Slices) -> Figures:
    """A page for each parameter. Curves show a second axis of few values better, and a constant needs no map."""
    view = View(grid, along, slices, ("qcrb", "crb"), counted=True)
    long = [key for key in view.free if len(grid.group[key]) > MOST_CASES and key != "photons"]
    if len(long) < 2 or not grid.has_panels:
        return
    x, y = (grid.axis(key, MOST_CELLS) for key in long[:2])
    limits, shares = deviations(view, y, x)[:, :, 0], efficiencies(view, y, x)
    number = 0
    for parameter, (word, label) in enumerate(zip(grid.words, deviation_labels(grid))):
        limit = limits[..., parameter]
        maps = [(LIMIT, limit, LogNorm() if spans(limit, 30) else Normalize(),
                 label + ("" if "photons" in grid.group else ", one photon"))]
        maps += [(name, shares[:, :, index, parameter], Normalize(0, 1), f"qcrb / crb of {word}")
                 for index, name in enumerate(grid.measurements)]
        maps = [each for each in maps if spans(each[1], 1 + 10 * grid.noise) and positive(each[1]).size > 1]
        for first in range(0, len(maps), MOST_PANELS):
            page = maps[first:first + MOST_PANELS]
            columns = 2 if len(page) == 4 else min(3, len(page))
            figure, panel = panels(-(-len(page) // columns), columns, view.title(x, y), width=4, height=2.9)
            for spare in panel.flat[len(page):]:
                spare.remove()
            for axes, (title, values, scale, bar_label) in zip(panel.flat, page):
                draw_map(axes, x, y, values, scale, bar_label)
                axes.set_title(literal(title))
            yield page_name("map", number), figure
            number += 1
