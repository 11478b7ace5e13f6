"""Curves along one axis, laid out in panels and pages."""
from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .result import Floats, View
from .scales import set_x
from .style import DASHES, MARKERS, Figures, add_legend, add_note, draw_curve, literal, panels, series_style

MOST_PANELS = 6
MOST_CURVES = 9


@dataclass
class Series:
    """Values by (case, x, curve, quantity). A quantity, such as a parameter, has panels of its own."""

    values: Floats
    labels: list[str]
    y_labels: list[str]
    scale: Callable[[Axes, Floats], None]
    first_style: int = 0


def pages(view: View, title: str, quantities: int, cases: int) -> Iterator[tuple[Figure, list[tuple[int, int, Axes]]]]:
    """Each with the quantity, the case and the axes of its panels. A quantity's cases stay on one page."""
    pages_needed = -(-quantities // (MOST_PANELS // cases))
    for chosen in np.array_split(np.arange(quantities), pages_needed):
        count = len(chosen) * cases
        columns = 2 if count == 4 or cases == 2 else min(count, 3)
        figure, grid = panels(-(-count // columns), columns, f"{title}: {view.title(view.cases, view.x)}",
                              width=3.7, height=3)
        for spare in grid.flat[count:]:
            spare.remove()
        yield figure, [(int(chosen[at // cases]), at % cases, grid.flat[at]) for at in range(count)]


def page_name(name: str, number: int) -> str:
    return f"{name}{number + 1}" if number else name


def case_style(case: int) -> dict[str, Any]:
    return {"linestyle": (0, DASHES[(0, 2, 1)[case - 1]]) if case else "-", "marker": ("o" + MARKERS)[case]}


def draw_cases(axes: Axes, view: View, series: Series, values: Floats) -> None:
    """Colours tell the curves apart, and dashes the cases."""
    assert view.x
    for index, label in enumerate(series.labels):
        curves = values[:, :, index]
        alike = np.allclose(curves, curves[0], view.grid.noise, 0, equal_nan=True)
        for case, curve in enumerate(curves[:1] if alike else curves):
            draw_curve(axes, view.x.values, curve, label, series_style(series.first_style + index) | case_style(case))


def draw_panel(axes: Axes, view: View, series: Series, values: Floats) -> None:
    """Of values by (case, x, curve). With no axis to run along, each curve is a bar."""
    styles = [series_style(series.first_style + index) for index in range(len(series.labels))]
    if not view.x:
        heights = np.where(np.isfinite(values[0, 0]), values[0, 0], np.nan)
        bars = axes.bar(range(len(styles)), heights, 0.6, color=[style["color"] for style in styles])
        axes.bar_label(bars, [f"{height:.3g}" for height in heights], fontsize=8)
        axes.set_xticks(range(len(styles)), [literal(label) for label in series.labels], rotation=25, ha="right")
        axes.set_xlim(-0.8, len(styles) - 0.2)
    elif len(values) > 1:
        draw_cases(axes, view, series, values)
    else:
        for curve, label, style in zip(values[0].T, series.labels, styles):
            draw_curve(axes, view.x.values, curve, label, style)
    if view.x:
        set_x(axes, view.x)
    if infinite := [label for label, curves in zip(series.labels, values.T) if np.isinf(curves).any()]:
        add_note(axes, "infinite where not drawn: " + ", ".join(infinite))


def case_legend(view: View, series: Series) -> tuple[list[Line2D], list[str]]:
    assert view.cases and view.x
    marks = {} if len(view.x.values) <= 12 else {"marker": ""}
    styles = [series_style(series.first_style + index) | {"linestyle": "-", "marker": ""}
              for index in range(len(series.labels))]
    styles += [case_style(case) | {"color": "0.4"} | marks for case in range(len(view.cases.values))]
    return ([Line2D([], [], markersize=4, **style) for style in styles],
            [literal(label) for label in (*series.labels, *map(view.cases.setting, view.cases.values))])


def draw_series(view: View, series: Series, name: str, title: str) -> Figures:
    """The cases share a panel, unless that would crowd it."""
    cases, _, curves, quantities = series.values.shape
    shared = cases > 1 and cases * curves <= MOST_CURVES
    for number, (figure, places) in enumerate(pages(view, title, quantities, 1 if shared else cases)):
        for quantity, case, axes in places:
            values = series.values[..., quantity]
            draw_panel(axes, view, series, values if shared else values[case:case + 1])
            series.scale(axes, values)
            axes.set_ylabel(literal(series.y_labels[quantity]))
            if view.cases and not shared:
                axes.set_title(literal(view.cases.setting(view.cases.values[case])))
        if view.x:
            add_legend(figure, case_legend(view, series) if shared else places[0][2].get_legend_handles_labels())
        yield page_name(name, number), figure
