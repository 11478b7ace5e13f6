"""The light that each measurement detects, and the exposure times."""
from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from .curves import precision_series
from .result import LIMIT, Floats, Grid, Slices, View
from .scales import positive, scale_bounds, set_y
from .series import Series, draw_series
from .style import Figures

# Each has its name, its seconds, and the least typical number of it that is shown.
TIME_UNITS = [("years", 365.25 * 86400, 2), ("days", 86400, 20), ("hours", 3600, 1), ("minutes", 60, 2),
              ("seconds", 1, 0.1), ("ms", 1e-3, 0.1), ("µs", 1e-6, 0)]


def time_unit(seconds: Floats) -> tuple[str, float]:
    """The one that suits the middle of a logarithmic scale, and its seconds."""
    typical = np.sqrt(np.quantile(positive(seconds), [0.1, 0.9])).prod() if positive(seconds).size else 1
    return next((name, size) for name, size, least in TIME_UNITS if typical >= least * size)


def scale_throughput(axes: Axes, values: Floats) -> None:
    """Logarithmic if much would lie along the floor, as a star's light does behind a coronagraph."""
    logarithmic = bool(positive(values).size and np.quantile(positive(values), 0.2) < 0.01)
    set_y(axes, values, logarithmic, least=positive(values).max() * 1e-14 if logarithmic else 0)
    if not logarithmic:
        axes.set_ylim(0, 1.05)


def throughput_figures(view: View) -> Figures:
    values = view.read("throughput", view.cases, view.x)
    if (abs(values - 1) > view.grid.noise).any():
        series = Series(values[..., None], view.grid.measurements, ["share of the source's light detected"],
                        scale_throughput, 1)
        yield from draw_series(view, series, "throughput", "Throughput")


def time_figures(view: View) -> Figures:
    unit, size = time_unit(view.read("seconds_needed", view.cases, view.x))
    series = precision_series(view, "seconds_needed", unit)
    series.values /= size
    return draw_series(view, series, "time", "Time needed")


def detection_time_figures(view: View) -> Figures:
    seconds = view.with_measurements("quantum_seconds_to_detect", "seconds_to_detect", view.cases, view.x)
    unit, size = time_unit(seconds)
    error = float(view.grid.group.attrs["error_probability"])
    series = Series(seconds[..., None] / size, [LIMIT, *view.grid.measurements],
                    [f"{unit} for an error probability of {error:g}"], scale_bounds)
    return draw_series(view, series, "detection_time", "Time to detect")


def figures(grid: Grid, along: str, slices: Slices) -> Figures:
    if grid.has_result("throughput"):
        yield from throughput_figures(View(grid, along, slices, ["throughput"]))
    if grid.has_panels and grid.has_result("seconds_needed"):
        yield from time_figures(View(grid, along, slices, ["seconds_needed"]))
    if grid.has_result("quantum_seconds_to_detect"):
        yield from detection_time_figures(View(grid, along, slices, ["quantum_seconds_to_detect", "seconds_to_detect"]))
