"""Pictures of the modes in a file from `subray modes`."""
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .design import efficiency
from .stored import Group
from .style import COLOURS, Figures, add_legend, literal, panels
from .words import pretty

MOST_MODES = 6
MOST_RANKS = 30


def pictures(contents: Group, name: str, title: str, captions: list[str]) -> Figure:
    """A column for each mode. Format version 1 has its overlap on the source, and version 2 its image."""
    if f"{name}_source" in contents:
        radius = np.hypot(*np.meshgrid(contents["u"][:], contents["v"][:]))
        dark = (radius > 1) | (radius < contents.attrs["obstruction"])
        planes = [{"source": "on the source"}]
    else:
        dark = contents["pupil_amplitude"][:] == 0
        planes = [{"image_real": "image, real", "image_imag": "image, imaginary"}]
    planes.append({"pupil_real": "pupil, real", "pupil_imag": "pupil, imaginary"})
    count = min(MOST_MODES, len(contents[f"{name}_pupil_real"]), len(captions))
    figure, panel = panels(sum(map(len, planes)), count, f"{title}: {contents.attrs['source']}", width=2.1, height=1.95)
    for mode in range(count):
        column = iter(panel[:, mode])
        for parts, (across, up), hidden in zip(planes, (("x", "y"), ("u", "v")), (False, dark)):
            fields = [contents[f"{name}_{part}"][mode] for part in parts]
            strongest = np.linalg.norm(fields, axis=0).max()
            reach, unit = float(contents[across][-1]), pretty(contents[across].attrs["units"])
            for field, label, axes in zip(fields, parts.values(), column):
                axes.set_facecolor("0.85")
                image = axes.imshow(np.where(hidden, np.nan, field) / (strongest or 1), origin="lower",
                                    extent=(-reach, reach) * 2, cmap="RdBu_r", vmin=-1, vmax=1)
                axes.set(xlabel=f"{across} [{unit}]", ylabel="" if mode else f"{label}\n{up} [{unit}]")
        panel[0, mode].set_title(captions[mode])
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
    if "eigenvalues" in contents:
        yield "eigenmodes", pictures(contents, "eigenmodes", "Eigenmodes",
                                     [f"eigenvalue {value:.3g}" for value in contents["eigenvalues"][:]])
    if "information" in contents:
        reached = contents["truncated_cfi"][:] if "truncated_cfi" in contents else contents["information"][:].cumsum()
        captions = [f"mode {k + 1}: {share:.1%} so far" for k, share in enumerate(reached / contents["qfi"][()])]
        yield "optimal_modes", pictures(contents, "optimal_modes", "Optimal modes", captions)
        yield "ranking", ranking(contents)
    elif "best_mode" in contents:
        yield "sorter", pictures(contents, "optimal_modes", "Sorter", [f"mode {k:g}" for k in contents["best_mode"][:]])
    if "efficiency" in contents:
        yield "efficiency", efficiency(contents)
