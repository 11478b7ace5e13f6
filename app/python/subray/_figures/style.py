"""What all figures share."""
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .result import Floats

Figures = Iterator[tuple[str, Figure]]

# Okabe and Ito's palette, without its yellow. Dashes and markers tell the curves apart as well.
COLOURS = ["#E69F00", "#0072B2", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"]
DASHES = [(5, 2), (6, 2, 1, 2), (1, 1.5), (3, 3), (8, 2, 1, 2, 1, 2)]
MARKERS = "s^vDPXo"
SETTINGS = {
    "font.size": 10, "axes.titlesize": 10, "figure.titlesize": 11, "legend.frameon": False, "savefig.dpi": 200,
    "axes.spines.top": False, "axes.spines.right": False, "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5), "pdf.fonttype": 42, "svg.fonttype": "none", "text.usetex": False}

# pyplot's where someone is to see the figures; the program only saves them.
figure_maker: ContextVar[Callable[..., Figure]] = ContextVar("figure_maker", default=Figure)


@contextmanager
def house_style(make_figure: Callable[..., Figure] = Figure) -> Iterator[None]:
    """For drawing and saving. The caller's own settings come back afterwards."""
    former = figure_maker.set(make_figure)
    try:
        with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
            # Gaps are NaN by design, and a user's name may have letters that the font lacks.
            warnings.simplefilter("ignore")
            yield
    finally:
        figure_maker.reset(former)


def literal(text: str) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def panels(rows: int, columns: int, title: str, width: float = 4.2, height: float = 3.2) -> tuple[Figure, Any]:
    size = (max(6.2, width * columns), height * rows + 1.1)
    figure = figure_maker.get()(figsize=size, constrained_layout=True)
    # A line breaks between two settings, unless one alone is too long.
    settings = ", ".join(part.replace(" ", "\u00a0") if len(part) < 40 else part for part in title.split(", "))
    figure.suptitle(literal(textwrap.fill(settings, int(11 * size[0]))))
    return figure, figure.subplots(rows, columns, squeeze=False)


def series_style(index: int) -> dict[str, Any]:
    """0 is the quantum limit, and the measurements follow."""
    if index == 0:
        return {"color": "black", "linewidth": 2.4, "marker": "o"}
    return {"color": COLOURS[(index - 1) % len(COLOURS)], "linewidth": 1.7,
            "marker": MARKERS[(index - 1) % len(MARKERS)], "linestyle": (0, DASHES[(index - 1) % len(DASHES)])}


def draw_curve(axes: Axes, x: Floats, y: Floats, label: str, style: dict[str, Any]) -> None:
    """What is not finite is a gap. A point with no neighbour gets a marker, so that it shows."""
    known = np.isfinite(y)
    beside = np.pad(known, 1)
    marked = known & ((len(x) <= 12) | ~(beside[:-2] | beside[2:]))
    axes.plot(x, np.where(known, y, np.nan), label=literal(label), markersize=4, markevery=marked.tolist(),
              **(style if marked.any() else style | {"marker": ""}))


def add_legend(figure: Figure, entries: tuple[list[Any], list[str]]) -> None:
    """Under the panels, where it hides nothing."""
    handles, labels = entries
    columns = max(1, min(len(labels), int(figure.get_figwidth() * 11 / (max(map(len, labels), default=0) + 7))))
    share = min(0.5, (0.22 * -(-len(labels) // columns) + 0.12) / figure.get_figheight())
    figure.legend(handles, labels, loc="lower center", ncol=columns, handlelength=3)
    figure.get_layout_engine().set(rect=(0, share, 1, 1 - share))


def add_note(axes: Axes, text: str) -> None:
    axes.text(0.98, 0.03, literal(textwrap.fill(text, 50)), transform=axes.transAxes, ha="right", va="bottom",
              fontsize=8, color="0.3", bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0}, in_layout=False)
