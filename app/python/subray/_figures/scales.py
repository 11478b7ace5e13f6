"""The scales, limits and ticks of a panel."""
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Side
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from .result import Axis, Floats
from .style import add_note, literal


def positive(values: Floats) -> Floats:
    return values[np.isfinite(values) & (values > 0)]


def spans(values: Floats, ratio: float) -> bool:
    return bool(positive(values).size and positive(values).max() > ratio * positive(values).min())


def label_short_logarithm(side: Side, limits: Iterable[float]) -> None:
    """Powers of ten alone would give a short logarithmic scale one tick, or none."""
    low, high = sorted(limits)
    if side.get_scale() != "log" or high > 500 * low:
        return
    steps = (1, 2, 5) if high < 60 * low else (1, 3)
    side.set_major_locator(MaxNLocator(4) if high < 6 * low else LogLocator(subs=steps))
    side.set_major_formatter(FuncFormatter(lambda value, _: short_number(value)))
    side.set_minor_formatter(NullFormatter())
    if high < 6 * low:
        side.set_minor_locator(NullLocator())


def short_number(value: float) -> str:
    if 1e-3 <= value < 1e5:
        return f"{value:g}"
    digits, power = f"{value:.4e}".split("e")
    return (rf"${float(digits):g}\times" if float(digits) != 1 else "$") + f"10^{{{int(power)}}}$"


def set_x(axes: Axes, x: Axis) -> None:
    axes.set_xscale("log" if x.logarithmic else "linear")
    axes.set_xlabel(literal(x.label))
    # The whole sweep, so that gaps at its ends show too.
    axes.update_datalim([(x.values[0], 1), (x.values[-1], 1)], updatey=False)
    axes.autoscale_view()
    label_short_logarithm(axes.xaxis, axes.get_xlim())


def set_y(axes: Axes, values: Floats, logarithmic: bool, least: float = 0, most: float = np.inf) -> None:
    """A logarithmic scale shows nothing beyond `least` and `most`."""
    shown = positive(values)
    if logarithmic and shown.size:
        axes.set_yscale("log", nonpositive="mask")
        low, high = max(shown.min(), least), min(shown.max(), most)
        margin = max((high / low) ** 0.05, 1.1)
        axes.set_ylim(low / margin, high * margin)
        label_short_logarithm(axes.yaxis, axes.get_ylim())
    elif not (values < 0).any():
        axes.set_ylim(0, 1.06 * shown.max() if shown.size else 1)
    if np.isnan(values).all():
        add_note(axes, "nothing to show: no finished point has a value here")


def scale_bounds(axes: Axes, values: Floats) -> None:
    """A bound grows without limit where a measurement goes blind; the frame stays with the rest."""
    usual = float(np.quantile(positive(values), 0.9)) if positive(values).size else 1
    set_y(axes, values, spans(values, 8), most=100 * usual if (positive(values) > 1e3 * usual).any() else np.inf)


def scale_efficiency(axes: Axes, values: Floats) -> None:
    """Logarithmic if much would lie along the floor."""
    shown = values[np.isfinite(values) & (values > 1e-12)]
    logarithmic = bool(shown.size and np.quantile(shown, 0.2) < 0.01)
    set_y(axes, np.append(values, [1] if shown.size else []), logarithmic, least=1e-8)
    axes.axhline(1, color="black", linewidth=0.7, zorder=1)
    if not logarithmic:
        axes.set_ylim(0, 1.05)
