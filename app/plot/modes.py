"""Pictures of the modes in a file from `subray modes`."""
import h5py
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from result import pretty
from style import COLOURS, Figures, add_legend, literal, panels

MOST_MODES = 6
MOST_RANKS = 30


def pictures(file: h5py.File, name: str, title: str, captions: list[str]) -> Figure:
    count = min(MOST_MODES, len(file[f"{name}_source"]))
    figure, panel = panels(3, count, f"{title}: {file.attrs['source']}", width=2.1, height=1.95)
    radius = np.hypot(*np.meshgrid(file["u"], file["v"]))
    dark = (radius > 1) | (radius < file.attrs["obstruction"])
    reach, unit = file["x"][-1], pretty(file["x"].attrs["units"])
    for mode in range(count):
        source, real, imaginary = (file[f"{name}_{part}"][mode] for part in ("source", "pupil_real", "pupil_imag"))
        strongest = np.hypot(real, imaginary).max()
        for row, (values, side, top) in enumerate([(source, reach, abs(source).max()),
                                                   (np.where(dark, np.nan, real), 1, strongest),
                                                   (np.where(dark, np.nan, imaginary), 1, strongest)]):
            axes = panel[row, mode]
            axes.set_facecolor("0.85")
            image = axes.imshow(values / (top or 1), origin="lower",
                                extent=(-side, side) * 2, cmap="RdBu_r", vmin=-1, vmax=1)
            axes.set_xlabel("u [R]" if row else f"x [{unit}]")
        panel[0, mode].set_title(captions[mode])
    labels = [f"on the source\ny [{unit}]", "pupil, real\nv [R]", "pupil, imaginary\nv [R]"]
    for axes, label in zip(panel[:, 0], labels):
        axes.set_ylabel(label)
    figure.colorbar(image, ax=panel, shrink=0.6, label="amplitude / its largest")
    return figure


def ranking(file: h5py.File) -> Figure:
    shares = file["information"][:MOST_RANKS] / file["qfi"][()]
    figure, ((axes,),) = panels(1, 1, f"Optimal measurement: {file.attrs['source']}")
    ranks = np.arange(len(shares)) + 1
    axes.bar(ranks, shares, color=COLOURS[1], label="each mode")
    axes.plot(ranks, shares.cumsum(), "o-", color="black", markersize=3, label="running total")
    axes.set(xlabel="mode", ylabel=literal(f"share of the QFI on {file.attrs['parameter']}"), ylim=(0, 1.05))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure, axes)
    return figure


def figures(file: h5py.File) -> Figures:
    if "eigenmodes" in file:
        yield "eigenmodes", pictures(file, "eigenmodes", "Eigenmodes",
                                     [f"eigenvalue {value:.3g}" for value in file["eigenvalues"]])
    if "optimal_modes" in file:
        yield "optimal_modes", pictures(file, "optimal_modes", "Optimal modes",
                                        [f"{share:.1%} of the QFI" for share in file["information"] / file["qfi"][()]])
        yield "ranking", ranking(file)
