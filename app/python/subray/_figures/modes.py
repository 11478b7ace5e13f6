"""Pictures of the modes in a file from `subray modes`."""
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .stored import Group
from .style import COLOURS, Figures, add_legend, literal, panels
from .words import pretty

MOST_MODES = 6
MOST_RANKS = 30
PARTS = ("source", "pupil_real", "pupil_imag")


def pictures(contents: Group, name: str, title: str, captions: list[str]) -> Figure:
    count = min(MOST_MODES, len(contents[f"{name}_source"]), len(captions))
    figure, panel = panels(3, count, f"{title}: {contents.attrs['source']}", width=2.1, height=1.95)
    radius = np.hypot(*np.meshgrid(contents["u"][:], contents["v"][:]))
    dark = (radius > 1) | (radius < contents.attrs["obstruction"])
    reach, unit = float(contents["x"][-1]), pretty(contents["x"].attrs["units"])
    for mode in range(count):
        source, real, imaginary = (contents[f"{name}_{part}"][mode] for part in PARTS)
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


def ranking(contents: Group) -> Figure:
    """What a sorter of the first modes reaches. Older files hold only each mode's part of the whole."""
    curves = {"truncated_cfi": "the first K optimal modes", "zernike_cfi": "Zernike modes 1 to K"}
    figure, ((axes,),) = panels(1, 1, f"Optimal measurement: {contents.attrs['source']}")
    shares = contents["information"][:MOST_RANKS] / contents["qfi"][()]
    ranks = np.arange(len(shares)) + 1
    if "truncated_cfi" in contents:
        for (name, label), colour, marker in zip(curves.items(), COLOURS, "os"):
            axes.plot(ranks, contents[name][:MOST_RANKS] / contents["qfi"][()], marker=marker, color=colour,
                      markersize=3, label=f"{label}, and a remainder")
    else:
        axes.plot(ranks, shares.cumsum(), "o-", color="black", markersize=3,
                  label="the first K optimal modes, without a remainder")
    axes.set(xlabel="modes sorted, K", ylabel=literal(f"efficiency qcrb/crb for {contents.attrs['parameter']}"),
             ylim=(0, 1.05))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure, axes.get_legend_handles_labels())
    return figure


def figures(contents: Group) -> Figures:
    if "eigenmodes" in contents:
        yield "eigenmodes", pictures(contents, "eigenmodes", "Eigenmodes",
                                     [f"eigenvalue {value:.3g}" for value in contents["eigenvalues"][:]])
    if "optimal_modes" in contents:
        reached = contents["truncated_cfi"][:] if "truncated_cfi" in contents else contents["information"][:].cumsum()
        captions = [f"mode {k + 1}: {share:.1%} so far" for k, share in enumerate(reached / contents["qfi"][()])]
        yield "optimal_modes", pictures(contents, "optimal_modes", "Optimal modes", captions)
        yield "ranking", ranking(contents)
