"""How well a sorter from `subray design` does over its sweep."""
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .stored import Group
from .style import add_legend, draw_curve, literal, panels, series_style
from .words import power_of, word_for

MOST_LABELS = 8


def efficiency(contents: Group) -> Figure:
    count = len(contents["mode"])
    figure, ((axes,),) = panels(1, 1, f"A sorter of {count} modes over its sweep")
    along_axis = "swept" in contents
    x = contents["swept"][:] if along_axis else np.arange(len(contents["efficiency"])) + 1.0
    order = np.argsort(x)
    curves = [("nagaoka_", "Nagaoka-Hayashi bound"), ("", "designed"), ("zernike_", f"zernike:1-{count}"),
              ("camera_", contents.attrs.get("camera", ""))]
    for index, (prefix, label) in enumerate(curves):
        if f"{prefix}efficiency" not in contents:
            continue
        style = series_style(index) | ({} if along_axis else {"linestyle": ""})
        draw_curve(axes, x[order], contents[f"{prefix}efficiency"][:][order],
                   f"{label}, score {contents.attrs[f'{prefix}score']:.4g}", style)
    if along_axis:
        attrs = contents["swept"].attrs
        axes.set_xlabel(literal(word_for(attrs["long_name"], "") + power_of(attrs["units"], 1)))
        if x.min() > 0 and x.max() > 30 * x.min():
            axes.set_xscale("log")
    elif len(x) <= MOST_LABELS:
        axes.set_xticks(x, [literal(label) for label in contents.labels("point")], rotation=25, ha="right")
    else:
        axes.set_xlabel("point of the sweep")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    ratio = "chernoff / quantum_chernoff" if contents.attrs.get("goal") == "detection" else "1 / mean(crb/qcrb)"
    axes.set(ylabel=f"efficiency, {ratio}", ylim=(0, 1.05))
    add_legend(figure, axes.get_legend_handles_labels())
    return figure
