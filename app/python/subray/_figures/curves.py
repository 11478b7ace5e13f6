"""Figures along one axis: bounds, efficiency, photons, information, the spectrum and simulated errors."""
from __future__ import annotations

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from . import many
from .result import LIMIT, Axis, Floats, Grid, Slices, View
from .scales import positive, scale_bounds, scale_efficiency, set_x, set_y, spans
from .series import Series, draw_series, page_name, pages
from .style import Figures, add_legend, draw_curve, literal, panels, series_style
from .words import power_of

MOST_LEVELS = 10
# The matrix of more parameters is drawn as a picture.
MOST_AS_CURVES = 4


def deviations(view: View, *axes: Axis | None) -> Floats:
    """For the grid's photons, or for one."""
    photons = view.read("photons", *axes)[..., None, None] if "photons" in view.grid.group else np.ones(1)
    return np.sqrt(view.with_measurements("qcrb", "crb", *axes) / photons)


def deviation_labels(grid: Grid) -> list[str]:
    return [f"least σ of {word}{power_of(unit, 1)}" for word, unit in zip(grid.words, grid.units)]


def efficiencies(view: View, *axes: Axis | None) -> Floats:
    bounds = view.with_measurements("qcrb", "crb", *axes)
    return bounds[..., :1, :] / bounds[..., 1:, :]


def bounds_figures(view: View) -> Figures:
    grid = view.grid
    series = Series(deviations(view, view.cases, view.x), [LIMIT, *grid.measurements], deviation_labels(grid),
                    scale_bounds)
    return draw_series(view, series, "bounds", "Precision" + ("" if "photons" in grid.group else " for one photon"))


def efficiency_figures(view: View) -> Figures:
    series = Series(efficiencies(view, view.cases, view.x), view.grid.measurements,
                    [f"qcrb / crb of {word}" for word in view.grid.words], scale_efficiency, 1)
    return draw_series(view, series, "share", "Efficiency")


def precision_series(view: View, name: str, needed: str) -> Series:
    """Of the parameters that the precision applies to. An absolute precision is stored with its unit."""
    grid = view.grid
    stored = str(grid.group.attrs["precision"])
    precision = stored if " " in stored else f"{100 * float(stored):g}%"
    values = view.read(name, view.cases, view.x)
    shown = np.flatnonzero(~np.isnan(values).all((0, 1, 2)) | np.isnan(values).all())
    return Series(values[..., shown], grid.group.labels("bound"),
                  [f"{needed} for {precision} in {grid.words[parameter]}" for parameter in shown], scale_bounds)


def photon_figures(view: View) -> Figures:
    return draw_series(view, precision_series(view, "photons_needed", "photons"), "photons", "Photons needed")


def detection_figures(view: View) -> Figures:
    """The Chernoff bound on the error is exp(-N ξ)/2."""
    error = float(view.grid.group.attrs["error_probability"])
    exponents = abs(view.with_measurements("quantum_chernoff", "chernoff", view.cases, view.x))
    series = Series(np.log(0.5 / error) / exponents[..., None], [LIMIT, *view.grid.measurements],
                    [f"photons for an error probability of {error:g}"], scale_bounds)
    return draw_series(view, series, "detection", "Detection")


def information(view: View) -> Series:
    grid = view.grid

    def scale(axes: Axes, values: Floats) -> None:
        limit = values[..., 0]
        logarithmic = view.x is not None and view.x.logarithmic and spans(limit, 30)
        set_y(axes, values, logarithmic, positive(limit).min() / 1e4 if logarithmic else 0)

    values = np.diagonal(view.with_measurements("qfi", "cfi", view.cases, view.x), axis1=3, axis2=4).copy()
    series = Series(values, ["QFI (quantum limit)", *grid.measurements],
                    [f"information on {word}{power_of(unit, -2)}" for word, unit in zip(grid.words, grid.units)], scale)
    lower = [name.lower() for name in grid.parameters]
    # A line's information on its angle grows as the square of its length, which would hide all else.
    if grid.shape == "line" and "angle" in lower and view.x and view.x.name == "size":
        values[..., lower.index("angle")] /= view.x.values[:, None] ** 2
        series.y_labels[lower.index("angle")] = (
            f"information on angle / length²\n{power_of(view.x.unit, -2)[:-1]} rad⁻²]")
    return series


def matrix_figures(view: View) -> Figures:
    """The elements of H, scaled to correlations where their units differ. Nothing if it is diagonal."""
    words, units = view.grid.words, view.grid.units
    qfi = view.read("qfi", view.cases, view.x)
    roots = np.sqrt(np.diagonal(qfi, axis1=2, axis2=3))
    scaled = qfi / (roots[..., None] * roots[..., None, :])
    pairs = [(i, j) for i, j in zip(*np.triu_indices(len(words), 1))
             if (abs(scaled[..., i, j]) > view.grid.noise).any()]
    if not pairs:
        return
    alike = len(set(units)) == 1
    pairs = [(i, i) for i in range(len(words)) if alike] + pairs

    def scale(axes: Axes, values: Floats) -> None:
        set_y(axes, values, False)
        if not alike:
            axes.set_ylim(-1.05, 1.05)

    series = Series(np.stack([(qfi if alike else scaled)[..., i, j] for i, j in pairs], axis=2)[..., None],
                    [words[i] if i == j else f"{words[i]}, {words[j]}" for i, j in pairs],
                    [f"QFI{power_of(units[0], -2)}" if alike else "QFI element, normalised"], scale, 1)
    yield from draw_series(view, series, "matrix", "QFI matrix")


def spectrum_figures(view: View) -> Figures:
    figure, ((axes,),) = panels(1, 1, f"Eigenvalues: {view.title(view.x)}")
    # Under the tolerance an eigenvalue is known only to be small.
    floor = min(float(view.grid.group.attrs["tolerance"]), 1e-3)
    values = view.read("eigenvalues", view.x)
    values = values[:, :max(1, (~(values < floor)).any(0).sum())]
    if view.x:
        values = values[:, :MOST_LEVELS]
        for level, curve in enumerate(values.T):
            colour = matplotlib.colormaps["viridis"](0.85 * level / max(values.shape[1] - 1, 1))
            draw_curve(axes, view.x.values, curve, f"level {level + 1}", {"color": colour, "marker": "o"})
        set_x(axes, view.x)
        add_legend(figure, axes.get_legend_handles_labels())
    else:
        axes.plot(np.arange(values.shape[1]) + 1, values[0], "o", color="black")
        axes.set(xlabel="level", xlim=(0.5, max(2, values.shape[1]) + 0.5))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    set_y(axes, values, True, floor)
    axes.set_ylabel("eigenvalue of the density operator")
    yield "spectrum", figure


def simulation_figures(view: View) -> Figures:
    grid = view.grid
    errors, spreads, bounds = (view.read(name, view.cases, view.x) for name in ("ml_mse", "ml_mse_error", "crb"))
    bounds = bounds / view.read("photons", view.cases, view.x)[:, :, None, None]
    finite = [index for index in range(len(grid.measurements)) if np.isfinite(errors[:, :, index]).any()]
    title = "Simulated error against the bound"
    for number, (figure, places) in enumerate(pages(view, title, len(grid.parameters), len(errors))):
        for parameter, case, axes in places:
            error, spread, bound = (values[case, :, :, parameter] for values in (errors, spreads, bounds))
            for index in finite:
                style, label = series_style(index + 1), grid.measurements[index]
                x = view.x.values if view.x else np.array([float(index)])
                line = style if view.x else style | {"linestyle": ""}
                draw_curve(axes, x, bound[:, index], f"{label}, bound", line | {"marker": "" if view.x else "_"})
                axes.errorbar(x, error[:, index], np.nan_to_num(spread[:, index]), linestyle="", marker=style["marker"],
                              markersize=4, color=style["color"], label=literal(f"{label}, simulated"))
            if view.x:
                set_x(axes, view.x)
            else:
                axes.set_xticks(finite, [literal(grid.measurements[index]) for index in finite])
            set_y(axes, np.hstack([error, error + spread, bound[:, finite]]), True)
            axes.set_ylabel(
                literal(f"mean squared error of {grid.words[parameter]}{power_of(grid.units[parameter], 2)}"))
            if view.cases:
                axes.set_title(literal(view.cases.setting(view.cases.values[case])))
        add_legend(figure, places[0][2].get_legend_handles_labels())
        yield page_name("simulation", number), figure


def figures(grid: Grid, along: str, slices: Slices) -> Figures:
    def view(*datasets: str, counted: bool = False) -> View:
        return View(grid, along, slices, datasets, counted)

    if grid.has_panels:
        yield from bounds_figures(view("qcrb", "crb", counted=True))
    if grid.has_panels and grid.measurements:
        yield from efficiency_figures(view("qcrb", "crb"))
    if grid.has_panels and "photons_needed" in grid.group:
        yield from photon_figures(view("photons_needed"))
    if "quantum_chernoff" in grid.group:
        yield from detection_figures(view("quantum_chernoff", "chernoff"))
    if grid.has_panels:
        per_photon = view("qfi", "cfi")
        yield from draw_series(per_photon, information(per_photon), "information", "Fisher information per photon")
    else:
        yield from many.parameter_figures(grid, along, slices)
    yield from matrix_figures(view("qfi")) if len(grid.parameters) <= MOST_AS_CURVES else many.matrix_figures(view())
    if "eigenvalues" in grid.group:
        yield from spectrum_figures(view("eigenvalues"))
    if "ml_mse" in grid.group:
        yield from simulation_figures(view(counted=True))
