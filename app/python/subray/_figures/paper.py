"""Figures 2 to 5 of Prasad's paper, for a result that has its three sweeps."""
import numpy as np
from matplotlib.figure import Figure

from .curves import information
from .result import Floats, Grid, View
from .style import Figures, draw_curve, panels, series_style

MEASUREMENTS = {"zernike:2-3": "tip, tilt", "zernike:1-3": "tip, tilt, piston",
                "zernike:1-4": "tip, tilt, piston, defocus", "zernike": "all Zernike modes"}
SWEEPS = {"line": (["size"], ["size", "angle"]), "disk": (
    ["size"], ["size"]), "ellipse": (["eccentricity"], ["a1", "a2"])}
PLAIN_KEYS = {"size", "eccentricity", "angle", "x0", "y0"}

# a H for a large disk.
DISK_ASYMPTOTE = 9.41


def is_in_paper(grid: Grid) -> bool:
    return (SWEEPS.get(grid.shape) == (grid.axes, grid.parameters) and grid.measurements == list(MEASUREMENTS)
            and grid.units[0] == "lambda/R" and grid.fixed.keys() <= PLAIN_KEYS and not grid.fixed.get("x0")
            and not grid.fixed.get("y0") and len(grid.group[grid.axes[0]]) > 1)


def draw(title: str, view: View, curves: dict[str, tuple[int, Floats]], labels: tuple[str, str], corner: str) -> Figure:
    """Each curve has its style's number, or -1 for a guide."""
    assert view.x
    figure, ((axes,),) = panels(1, 1, title)
    for label, (style, values) in curves.items():
        guide = {"color": "0.5", "linewidth": 1, "marker": ""}
        draw_curve(axes, view.x.values, values, label, series_style(style) if style >= 0 else guide)
    axes.set(xlabel=labels[0], ylabel=labels[1], xlim=(0, 1.01 * view.x.values[-1]))
    axes.set_ylim(bottom=0)
    axes.legend(loc=corner, handlelength=3)
    return figure


def measured(view: View, parameter: int) -> dict[str, tuple[int, Floats]]:
    values = information(view).values[0, :, :, parameter]
    labels = ["QFI", *(f"CFI: {name}" for name in MEASUREMENTS.values())]
    return {label: (index, values[:, index]) for index, label in enumerate(labels)}


def figures(grids: list[Grid], chosen: list[str]) -> Figures:
    views = {grid.shape: View(grid, "", {}) for grid in grids if is_in_paper(grid)}
    if len(views) < len(SWEEPS):
        return
    line, disk, ellipse = (views[shape] for shape in SWEEPS)
    length, per_photon = "length $l$ [λ/R]", "per photon [(λ/R)⁻²]"
    if line.grid.name in chosen:
        yield "fig2", draw("Fig. 2: the length of a line", line, measured(line, 0),
                           (length, f"$H_{{ll}}$ and $F_{{ll}}$ {per_photon}"), "upper right")
        # Piston and defocus say nothing about the angle.
        curves = {label: curve for label, curve in measured(line, 1).items() if "piston" not in label}
        yield "fig3", draw("Fig. 3: the orientation of a line", line, curves,
                           (length, r"$H_{\phi\phi}/l^2$ and $F_{\phi\phi}/l^2$ per photon [(λ/R)⁻² rad⁻²]"),
                           "center right")
    if disk.grid.name in chosen and disk.x:
        guide = np.where(disk.x.values >= 1, DISK_ASYMPTOTE / disk.x.values, np.nan)
        curves = measured(disk, 0) | {f"{DISK_ASYMPTOTE} / a, for large a": (-1, guide)}
        yield "fig4", draw("Fig. 4: the radius of a disk", disk, curves,
                           ("radius $a$ [λ/R]", f"$H_{{aa}}$ and $F_{{aa}}$ {per_photon}"), "upper right")
    if ellipse.grid.name in chosen:
        qfi = ellipse.read("qfi", ellipse.x)
        curves = {"H₁₁: semi-minor axis": (0, qfi[:, 0, 0]), "H₂₂: semi-major axis": (2, qfi[:, 1, 1]),
                  "H₁₂": (1, qfi[:, 0, 1])}
        yield "fig5", draw(f"Fig. 5: the semi-axes of an ellipse, a₁ = {ellipse.grid.fixed['size']:g} λ/R",
                           ellipse, curves, ("eccentricity", f"QFI {per_photon}"), "center left")
