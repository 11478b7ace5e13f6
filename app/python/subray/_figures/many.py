"""Figures for many parameters: whole matrices, the bounds along the parameters, spectra and eigenvectors."""
from __future__ import annotations

import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .result import LIMIT, Axis, Floats, Grid, Slices, View
from .scales import positive, set_y
from .series import Series, draw_series
from .style import Figures, add_legend, add_note, draw_curve, literal, panels, series_style
from .words import power_of

MOST_SAMPLES = 3
MOST_ROWS = 5
MOST_VECTORS = 8


def samples(view: View) -> Axis | None:
    """A few values of the view's axis, for a panel each."""
    return view.grid.axis(view.x.name, MOST_SAMPLES) if view.x else None


def name_panel(axes: Axes, along: Axis | None, column: int) -> None:
    if along:
        axes.set_title(literal(along.setting(along.values[column])))


def label_parameters(axes: Axes, grid: Grid, sides: str = "x") -> None:
    def word(place: float, _: object) -> str:
        return literal(grid.words[int(place)]) if 0 <= place < len(grid.words) else ""

    for side in sides:
        axis = getattr(axes, f"{side}axis")
        axis.set_major_locator(MaxNLocator(min(len(grid.words), 20 if len(grid.words) <= 20 else 8), integer=True))
        axis.set_major_formatter(FuncFormatter(word))
    axes.tick_params(labelsize=7)
    axes.tick_params("x", labelrotation=90)


def common_unit(grid: Grid, power: int) -> str:
    return power_of(grid.units[0], power) if len(set(grid.units)) == 1 else " [each parameter's own unit]"


def matrix_figures(view: View) -> Figures:
    along = samples(view)
    matrices = view.read("qfi", along)
    figure, (row,) = panels(1, len(matrices), f"QFI matrix: {view.title(along)}", width=4, height=4.2)
    for column, (axes, matrix) in enumerate(zip(row, matrices)):
        roots = np.sqrt(matrix.diagonal())
        image = axes.imshow(matrix / np.outer(roots, roots), cmap="RdBu_r", norm=Normalize(-1, 1))
        label_parameters(axes, view.grid, "xy")
        name_panel(axes, along, column)
    figure.colorbar(image, ax=list(row), shrink=0.8, label="element over the roots of its two diagonal ones")
    yield "matrix", figure


def ranked_figures(view: View, name: str, title: str, y_label: str, values: Floats) -> Figures:
    """Of values by (sample, limit or measurement, parameter or feature). Nothing if none is finite."""
    if not positive(values).size:
        return
    along, labels = samples(view), [LIMIT, *view.grid.measurements]
    by_rank, count = name == "features", values.shape[-1]
    places = np.linspace(1, count, count) if by_rank else np.linspace(0, count - 1, count)
    figure, (row,) = panels(1, len(values), f"{title}: {view.title(along)}")
    for column, (axes, curves) in enumerate(zip(row, values)):
        for index, (label, curve) in enumerate(zip(labels, curves)):
            draw_curve(axes, places, curve, label, series_style(index))
        set_y(axes, values, True)
        if by_rank:
            axes.set_xlabel("rank of the feature")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        else:
            label_parameters(axes, view.grid)
        if not np.isfinite(curves).all():
            add_note(axes, "a curve ends where the matrix's error hides it" if by_rank else
                     "not drawn: infinite, or hidden by the matrix's error")
        name_panel(axes, along, column)
    row[0].set_ylabel(literal(y_label))
    add_legend(figure, row[0].get_legend_handles_labels())
    yield name, figure


def parameter_figures(grid: Grid, along: str, slices: Slices) -> Figures:
    """In place of the figures that give each parameter a panel."""
    view = View(grid, along, slices)
    few = samples(view)
    yield from ranked_figures(view, "bounds", "Precision for one photon", f"least σ{common_unit(grid, 1)}",
                              np.sqrt(view.with_measurements("qcrb", "crb", few)))
    yield from ranked_figures(view, "information", "Fisher information per photon, with the others known",
                              f"information{common_unit(grid, -2)}",
                              np.diagonal(view.with_measurements("qfi", "cfi", few), axis1=2, axis2=3))


def pixel_places(grid: Grid) -> tuple[Floats, Floats] | None:
    """The row and column of each parameter within the lit part of the image, if they are its pixels."""
    found = [re.fullmatch(r"pixel_(\d+)_(\d+)", label) for label in grid.parameters]
    places = np.array([[int(each[1]), int(each[2])] for each in found if each])
    if grid.shape != "image" or len(places) < len(found):
        return None
    rows, columns = (places - places.min(0)).T
    return rows, columns


def draw_vector(axes: Axes, vector: Floats, places: tuple[Floats, Floats] | None) -> None:
    reach = np.nan_to_num(abs(vector).max(), nan=1)
    if places is None:
        axes.bar(np.arange(len(vector)), vector, 1, color=series_style(2)["color"])
        axes.set_ylim(-1.05 * reach, 1.05 * reach)
    else:
        picture = np.full([int(each.max()) + 1 for each in places], np.nan)
        picture[places] = vector
        axes.imshow(picture, cmap="RdBu_r", norm=Normalize(-reach, reach), interpolation="nearest")
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_visible(False)


def vector_figures(view: View) -> Figures:
    """At the first point of the view."""
    grid, places = view.grid, pixel_places(view.grid)
    vectors = view.with_measurements("qfi_eigenvectors", "cfi_eigenvectors")[:, :MOST_VECTORS]
    values, labels = view.with_measurements("qfi_eigenvalues", "cfi_eigenvalues"), [LIMIT, *grid.measurements]
    what = "Leading eigen-images, red above 0" if places else f"Leading eigenvectors, from {grid.words[0]} on the left"
    for first in range(0, len(labels), MOST_ROWS):
        shown = range(first, min(first + MOST_ROWS, len(labels)))
        figure, rows = panels(len(shown), vectors.shape[1], f"{what}, with their eigenvalues: {view.title()}",
                              width=1.3, height=1.35)
        for index, row in zip(shown, rows):
            for axes, vector, value in zip(row, vectors[index], values[index]):
                draw_vector(axes, vector, places)
                axes.set_title(f"{value:.3g}" if value > 0 else "none", fontsize=8)
            row[0].set_ylabel(literal(labels[index]), fontsize=8)
        yield f"eigenvectors{first // MOST_ROWS + 1 if first else ''}", figure


def figures(grid: Grid, along: str, slices: Slices) -> Figures:
    if not grid.has_result("qfi_eigenvalues"):
        return
    view = View(grid, along, slices)
    yield from ranked_figures(view, "features", "Spectra of the Fisher matrices",
                              f"eigenvalue per photon{common_unit(grid, -2)}",
                              view.with_measurements("qfi_eigenvalues", "cfi_eigenvalues", samples(view)))
    if grid.has_result("qfi_eigenvectors"):
        yield from vector_figures(view)
    if grid.has_result("quantum_features"):
        view = View(grid, along, slices, counted=True)
        counts = view.with_measurements("quantum_features", "features", view.cases, view.x)
        series = Series(counts[..., None], [LIMIT, *grid.measurements], ["features that can be measured"],
                        lambda axes, values: set_y(axes, values, False))
        yield from draw_series(view, series, "feature_count", "Features")
