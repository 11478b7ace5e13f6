"""Figures along one axis: information, its share of the QFI, bounds, the spectrum and simulated errors."""
from collections.abc import Callable
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .result import Floats, View, power_of
from .style import QUANTUM, Figures, add_legend, add_note, draw_curve, literal, panels, series_style

MOST_LEVELS = 10


@dataclass
class Series:
    """Values by (row, x, curve, parameter)."""

    values: Floats
    labels: list[str]
    y_labels: list[str]
    first_style: int = 0


def with_measurements(view: View, quantum: str, classical: str) -> Floats:
    values = view.read(quantum, view.rows, view.x)[:, :, None]
    if view.grid.measurements:
        values = np.concatenate([values, view.read(classical, view.rows, view.x)], axis=2)
    return np.diagonal(values, axis1=3, axis2=4).copy() if quantum == "qfi" else values


def information(view: View) -> Series:
    grid = view.grid
    series = Series(with_measurements(view, "qfi", "cfi"), [QUANTUM, *grid.measurements],
                    [f"information on {name}{power_of(unit, -2)}" for name, unit in zip(grid.parameters, grid.units)])
    lower = [name.lower() for name in grid.parameters]
    # A line's information on its angle grows as the square of its length, which would hide all else.
    if grid.shape == "line" and "angle" in lower and view.x and view.x.name == "size":
        series.values[..., lower.index("angle")] /= view.x.values[:, None] ** 2
        series.y_labels[lower.index("angle")] = f"information on angle / size²\n{power_of(view.x.unit, -2)[:-1]} rad⁻²]"
    return series


def set_scales(axes: Axes, view: View, values: Floats, logarithmic: bool) -> None:
    positive = values[np.isfinite(values) & (values > 0)]
    if view.x:
        axes.set_xscale("log" if view.x.logarithmic else "linear")
        axes.set_xlabel(literal(view.x.label))
        # The whole sweep, so that gaps at its ends show too.
        axes.update_datalim([(view.x.values[0], 1), (view.x.values[-1], 1)], updatey=False)
        axes.autoscale_view()
    if logarithmic and positive.size:
        axes.set_yscale("log", nonpositive="mask")
    elif not (values < 0).any():
        axes.set_ylim(0, 1.06 * positive.max() if positive.size else 1)
    if not np.isfinite(values).any() and not np.isinf(values).any():
        add_note(axes, "nothing to show: no finished point has a value here")


def draw_series(view: View, series: Series, title: str, finish: Callable[[Axes, Floats], None]) -> Figure:
    """With no axis to run along, each curve is a bar."""
    rows, _, count, columns = series.values.shape
    figure, grid = panels(rows, columns, f"{title}: {view.title(view.rows, view.x)}")
    for (row, column), axes in np.ndenumerate(grid):
        values = series.values[row, :, :, column]
        for index in range(count):
            style = series_style(series.first_style + index)
            if view.x:
                draw_curve(axes, view.x.values, values[:, index], series.labels[index], style)
            else:
                height = values[0, index] if np.isfinite(values[0, index]) else np.nan
                axes.bar(index, height, color=style["color"], label=literal(series.labels[index]))
        if not view.x:
            axes.set_xticks(range(count), [literal(label) for label in series.labels], rotation=25, ha="right")
        axes.set_ylabel(literal(series.y_labels[column]))
        if view.rows:
            axes.set_title(literal(view.setting(view.rows.name, view.rows.values[row])))
        finish(axes, values)
        if infinite := [label for label, curve in zip(series.labels, values.T) if np.isinf(curve).any()]:
            add_note(axes, "infinite where not drawn: " + ", ".join(infinite))
    if view.x:
        add_legend(figure, grid[0, 0])
    return figure


def spans(values: Floats, ratio: float) -> bool:
    positive = values[np.isfinite(values) & (values > 0)]
    return bool(positive.size and positive.max() > ratio * positive.min())


def share_figure(view: View) -> Figure:
    values = with_measurements(view, "qfi", "cfi")
    series = Series(values[:, :, 1:] / values[:, :, :1], view.grid.measurements,
                    [f"share of the QFI on {name}" for name in view.grid.parameters], 1)

    def finish(axes: Axes, shares: Floats) -> None:
        set_scales(axes, view, shares, False)
        axes.axhline(1, color="black", linewidth=0.7, zorder=1)
        axes.set_ylim(0, 1.05)

    return draw_series(view, series, "CFI / QFI", finish)


def bounds_figure(view: View) -> Figure:
    grid = view.grid
    counted = "photons" in grid.group
    photons = view.read("photons", view.rows, view.x)[:, :, None, None] if counted else np.ones(1)
    series = Series(np.sqrt(with_measurements(view, "qcrb", "crb") / photons), ["quantum limit", *grid.measurements],
                    [f"least σ of {name}{power_of(unit, 1)}" for name, unit in zip(grid.parameters, grid.units)])

    def finish(axes: Axes, deviations: Floats) -> None:
        set_scales(axes, view, deviations, spans(deviations, 8))
        # A bound grows without limit where a measurement goes blind; the frame stays with the rest.
        finite = deviations[np.isfinite(deviations)]
        if finite.size and finite.max() > 1e3 * (usual := np.quantile(finite, 0.9)):
            axes.set_ylim(finite.min() / 2, 100 * usual)

    return draw_series(view, series, "Cramér-Rao bounds" + ("" if counted else " for one photon"), finish)


def matrix_figure(view: View) -> Figure:
    """The elements of H, scaled to correlations where their units differ."""
    names, units = view.grid.parameters, view.grid.units
    qfi = view.read("qfi", view.rows, view.x)
    alike = len(set(units)) == 1
    if not alike:
        roots = np.sqrt(np.diagonal(qfi, axis1=2, axis2=3))
        qfi = qfi / (roots[..., None] * roots[..., None, :])
    pairs = sorted(zip(*np.triu_indices(len(names), 0 if alike else 1)), key=lambda pair: int(pair[1] - pair[0]))
    series = Series(np.stack([qfi[..., i, j] for i, j in pairs], axis=2)[..., None],
                    [f"{names[i]}, {names[j]}" for i, j in pairs],
                    [f"QFI{power_of(units[0], -2)}" if alike else "QFI element / root of its diagonals"])

    def finish(axes: Axes, values: Floats) -> None:
        set_scales(axes, view, values, False)
        if not alike:
            axes.set_ylim(-1.05, 1.05)

    return draw_series(view, series, "QFI matrix", finish)


def spectrum_figure(view: View) -> Figure:
    figure, ((axes,),) = panels(1, 1, f"Eigenvalues: {view.title(view.x)}")
    values = view.read("eigenvalues", view.x)
    # Under the tolerance an eigenvalue is known only to be small.
    floor = min(float(view.grid.group.attrs["tolerance"]), 1e-3)
    if view.x:
        count = min(MOST_LEVELS, values.shape[1])
        for level in range(count):
            colour = matplotlib.colormaps["viridis"](0.85 * level / max(count - 1, 1))
            draw_curve(axes, view.x.values, values[:, level], f"level {level + 1}", {"color": colour, "marker": "o"})
        add_legend(figure, axes)
    else:
        axes.plot(np.arange(values.shape[1]) + 1, values[0], "o", color="black")
        axes.set_xlabel("level")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    set_scales(axes, view, values, True)
    if axes.get_yscale() == "log":
        axes.set_ylim(max(floor, axes.get_ylim()[0]), 2)
    axes.set_ylabel("eigenvalue of the density operator")
    return figure


def simulation_figure(view: View) -> Figure:
    grid = view.grid
    errors, spreads, bounds = (view.read(name, view.rows, view.x) for name in ("ml_mse", "ml_mse_error", "crb"))
    bounds = bounds / view.read("photons", view.rows, view.x)[:, :, None, None]
    title = f"Simulated error against the bound: {view.title(view.rows, view.x)}"
    figure, panel = panels(len(errors), len(grid.parameters), title)
    finite = [index for index in range(len(grid.measurements)) if np.isfinite(errors[:, :, index]).any()]
    for (row, column), axes in np.ndenumerate(panel):
        for index in finite:
            style, label = series_style(index + 1), grid.measurements[index]
            x = view.x.values if view.x else np.array([float(index)])
            line = style if view.x else style | {"linestyle": ""}
            draw_curve(axes, x, bounds[row, :, index, column], f"{label}, bound", line | {"marker": "_"})
            axes.errorbar(x, errors[row, :, index, column], np.nan_to_num(spreads[row, :, index, column]), linestyle="",
                          marker=style["marker"], markersize=4, color=style["color"],
                          label=literal(f"{label}, simulated"))
        set_scales(axes, view, errors[row, :, :, column], True)
        axes.set_ylabel(literal(f"mean squared error of {grid.parameters[column]}{power_of(grid.units[column], 2)}"))
        if not view.x:
            axes.set_xticks(finite, [literal(grid.measurements[index]) for index in finite])
        if view.rows:
            axes.set_title(literal(view.setting(view.rows.name, view.rows.values[row])))
    add_legend(figure, panel[0, 0])
    return figure


def figures(view: View) -> Figures:
    def finish(axes: Axes, values: Floats) -> None:
        logarithmic = view.x is not None and view.x.logarithmic and spans(values[:, 0], 30)
        set_scales(axes, view, values, logarithmic)
        if logarithmic:
            axes.set_ylim(max(axes.get_ylim()[0], np.min(values[values[:, 0] > 0, 0]) / 1e4), 2 * np.nanmax(values))

    yield "information", draw_series(view, information(view), "Fisher information per photon", finish)
    if view.grid.measurements:
        yield "share", share_figure(view)
    yield "bounds", bounds_figure(view)
    if np.triu(view.read("qfi", view.rows, view.x), 1).any():
        yield "matrix", matrix_figure(view)
    if "eigenvalues" in view.grid.group:
        yield "spectrum", spectrum_figure(view)
    if "ml_mse" in view.grid.group:
        yield "simulation", simulation_figure(view)
