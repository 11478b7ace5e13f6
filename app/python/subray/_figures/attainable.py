"""The measurements beside the Nagaoka-Hayashi bound."""
from __future__ import annotations

import numpy as np

from .curves import efficiencies
from .result import Axis, Floats, Grid, Slices, View
from .scales import scale_bounds
from .series import Series, draw_series
from .style import Figures, add_legend, literal, panels, series_style

BOUND = "Nagaoka-Hayashi bound"


def weights_of(view: View, *axes: Axis | None) -> Floats:
    count = len(view.grid.parameters)
    if view.grid.has_result("nagaoka_weights"):
        return view.read("nagaoka_weights", *axes)
    return np.full(view.read("qcrb", *axes).shape, 1 / count)


def score_figures(view: View) -> Figures:
    axes = view.cases, view.x
    weights = weights_of(view, *axes)[:, :, None]
    scores = np.where(weights > 0, weights / efficiencies(view, *axes), 0).sum(-1)
    values = np.concatenate([view.read("nagaoka", *axes)[..., None], scores], axis=2)
    series = Series(values[..., None], [BOUND, *view.grid.measurements], ["mean of crb / qcrb"], scale_bounds)
    return draw_series(view, series, "attainable", "What one measurement can reach")


def tradeoff_figures(view: View) -> Figures:
    """Each set of weights rules out the efficiencies with w₁/e₁ + w₂/e₂ under its bound. An axis that changes only
    the weights traces the whole frontier."""
    grid = view.grid
    matrices = [name for name in ("qfi", "cfi") if name in grid.group]
    along = next((grid.axis(key) for key in view.free if grid.has_result("nagaoka_weights")
                  and not any(grid.varies(name, key, view.held) for name in matrices)), None)
    weights, bounds = weights_of(view, along), view.read("nagaoka", along)
    if not np.isfinite(bounds).any():
        return
    first = np.linspace(1e-3, 1, 1000)
    rest = bounds[:, None] - weights[:, :1] / first
    second = np.where(rest > weights[:, 1:], weights[:, 1:] / rest, 1).min(0)
    figure, ((axes,),) = panels(1, 1, f"Trade-off: {view.title(along)}", height=4.6)
    axes.fill_between(first, second, 1, color="0.85", linewidth=0, label="beyond any one measurement")
    axes.plot(np.append(first, 1), np.append(second, 0), color="black", linewidth=2.4, label=BOUND)
    for index, (label, reached) in enumerate(zip(grid.measurements, efficiencies(view))):
        style = series_style(1 + index) | {"linestyle": ""}
        axes.plot(*reached, markersize=8, clip_on=False, label=literal(label), **style)
    axes.set(xlim=(0, 1.02), ylim=(0, 1.02), aspect=1, xlabel=literal(f"qcrb / crb of {grid.words[0]}"),
             ylabel=literal(f"qcrb / crb of {grid.words[1]}"))
    add_legend(figure, axes.get_legend_handles_labels())
    yield "tradeoff", figure


def figures(grid: Grid, along: str, slices: Slices) -> Figures:
    if not grid.has_result("nagaoka"):
        return
    yield from score_figures(View(grid, along, slices, ("nagaoka", "qcrb", "crb")))
    # A selection of parameters has lost the others that the bound is for.
    if len(grid.parameters) == 2 and np.allclose(weights_of(View(grid, along, slices)).sum(), 1):
        yield from tradeoff_figures(View(grid, along, slices))
