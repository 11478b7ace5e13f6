"""Heat maps over two axes: the QFI, and the share of it that each measurement reaches."""
import matplotlib
import numpy as np
from matplotlib.colors import LogNorm, Normalize

from .curves import spans
from .result import Axis, Floats, View, power_of
from .style import Figures, literal, panels

MOST_CELLS = 400
MOST_MEASUREMENTS = 8
FEW_VALUES = 6


def cell_edges(axis: Axis) -> Floats:
    """A few listed values get equal cells; more lie where they are."""
    if len(axis.values) <= FEW_VALUES:
        return np.arange(len(axis.values) + 1.0) - 0.5
    places = np.log(axis.values) if axis.logarithmic else axis.values
    middles = (places[1:] + places[:-1]) / 2
    edges: Floats = np.concatenate([[2 * places[0] - middles[0]], middles, [2 * places[-1] - middles[-1]]])
    return np.exp(edges) if axis.logarithmic else edges


def figures(view: View) -> Figures:
    if len(view.free) < 2:
        return
    grid = view.grid
    x, y = (Axis.read(grid.group[name], MOST_CELLS) for name in view.free[:2])
    qfi = np.diagonal(view.read("qfi", y, x), axis1=2, axis2=3)
    shown = grid.measurements[:MOST_MEASUREMENTS]
    cfi = np.diagonal(view.read("cfi", y, x), axis1=3, axis2=4) if shown else qfi
    figure, panel = panels(len(grid.parameters), 1 + len(shown), view.title(x, y), width=3.6, height=2.7)
    colours = matplotlib.colormaps["viridis"].with_extremes(bad="white")
    for (row, column), axes in np.ndenumerate(panel):
        values = qfi[..., row] if column == 0 else cfi[:, :, column - 1, row] / qfi[..., row]
        scale = Normalize(0, 1) if column else LogNorm() if spans(values, 100) else Normalize()
        mesh = axes.pcolormesh(cell_edges(x), cell_edges(y), values, cmap=colours, norm=scale,
                               rasterized=True)
        axes.set_title(literal(shown[column - 1]) if column else "quantum limit")
        name = grid.parameters[row]
        if column == 0:
            figure.colorbar(mesh, ax=axes, label=literal(f"QFI on {name}{power_of(grid.units[row], -2)}"))
        elif column == len(shown):
            figure.colorbar(mesh, ax=axes, label=literal(f"share of the QFI on {name}"))
        for axis, side, set_scale in ((x, axes.xaxis, axes.set_xscale), (y, axes.yaxis, axes.set_yscale)):
            if len(axis.values) <= FEW_VALUES:
                side.set_ticks(range(len(axis.values)), [f"{value:.4g}" for value in axis.values])
            elif axis.logarithmic:
                set_scale("log")
            side.set_label_text(literal(axis.label))
    yield "map", figure
