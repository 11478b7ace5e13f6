"""subray plot: the files that it writes, and what its figures hold."""
import os
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from program import ROOT, files, grid, subray, write
from sweeps import changed_job

# On its own, as the program runs it.
sys.path.insert(0, str(ROOT / "app" / "python" / "subray"))

from _figures import choice  # noqa: E402
from _figures.stored import open_groups  # noqa: E402
from _figures.style import house_style  # noqa: E402

SMALL = ("eigenvalues = 0", 'measure = ["zernike:1-3"]')


def plot(*words):
    paths = subray("plot", *words).stdout.splitlines()
    assert all(os.path.getsize(path) > 2000 for path in paths)
    return {Path(path).name for path in paths}


def figures_of(path, along="", slices={}):
    with house_style(), open_groups(Path(path)) as groups:
        return {name.split("-")[-1]: figure for name, figure in choice.figures(groups, "", along, slices)}


def test_the_papers_figures():
    subray("run", ROOT / "jobs" / "paper.toml")
    figures = figures_of("paper.h5")
    assert list(figures)[:4] == ["fig2", "fig3", "fig4", "fig5"]
    qfi, tip_tilt, every_mode = (line.get_ydata() for line in figures["fig3"].axes[0].lines)
    assert qfi == pytest.approx(np.pi**2 / 3) == every_mode and tip_tilt[-1] < 0.1
    assert figures["fig5"].axes[0].lines[2].get_ydata()[0] == pytest.approx(0.46293726869)


def test_gaps_infinite_bounds_units_and_log_axes():
    subray("run", write("s.toml", grid(
        'shape = "disk"', 'size = { from = 1, to = 30, count = 20, spacing = "log" }', 'brightness = "1 - u*r"',
        "parameters = { u = [0.9, 2, 0, 0.5, -1] }", 'estimate = ["size", "angle"]', 'wavelength = "550nm"',
        'diameter = "8m"', 'unit = "mas"', *SMALL)), code=3)
    figures = figures_of("s.h5")
    axes = figures["information"].axes[0]
    assert (axes.get_xscale(), axes.get_xlabel()) == ("log", "radius [mas]") and "[mas⁻²]" in axes.get_ylabel()
    blind = figures["bounds"].axes[1]
    assert np.isfinite(blind.get_ylim()).all() and "infinite" in blind.texts[0].get_text()
    assert figures["map"].axes[0].collections[0].get_array().mask.reshape(5, 20).all(1).tolist() == [False] * 4 + [True]

    line = figures_of("s.h5", "u", {"size": 29})["information"].axes[0].lines[0]
    with h5py.File("s.h5") as file:
        assert np.array_equal(line.get_ydata(), file["disk/qfi"][-1, :, 0, 0][[4, 2, 3, 0, 1]], equal_nan=True)


def test_any_result_can_be_drawn():
    subray("run", write("s.toml", grid(
        'name = "$\\\\frac{ ..$"', 'shape = "disk"', "size = 0.2", "photons = 100", "trials = 20",
        "search = { size = [0, 1] }") + grid('name = "bare"', 'shape = ["pair"]', "size = [0, 1]", "measure = []",
                                             "eigenvalues = 0")))
    names = plot("s.h5")
    assert {name.rsplit("-", 1)[1] for name in names if "frac" in name} == {
        f"{kind}.png" for kind in ("information", "share", "bounds", "spectrum", "simulation")}
    assert files() == ["s-figures", "s.h5", "s.toml"]
    for ending, start in (("pdf", b"%PDF"), ("svg", b"<?xml")):
        assert plot("s.h5", "--grid", "bare", "--format", ending, "-o", "my plots") == {
            f"bare_pair-information.{ending}", f"bare_pair-bounds.{ending}"}
        assert Path(f"my plots/bare_pair-bounds.{ending}").read_bytes().startswith(start)


def test_a_result_with_nothing_finished():
    sweep = grid('shape = "line"', "size = [1, 2, 4]", "angle = [0, 1]", 'measure = ["zernike"]')
    subray("run", write("s.toml", sweep), "--shard", "99/100", "-o", "s.h5")
    assert "line-bounds.png" in plot("s.h5")


def test_a_point_has_no_size_axis():
    subray("run", write("s.toml", grid('shape = "point"', "x0 = [0, 0.1, 0.2]", *SMALL)))
    assert "point-information.png" in plot("s.h5")
    assert subray("export", "s.h5").stdout.splitlines()[2].startswith("point,lambda/R,")


def test_it_needs_only_h5py_and_matplotlib():
    os.mkdir("site")
    for name in ("xarray", "pandas", "tqdm", "subray"):
        write(f"site/{name}.py", "raise ImportError")
    write("numpy.py", "raise ImportError")
    subray("run", write("s.toml", grid('shape = "disk"', "size = 1", "measure = []", "eigenvalues = 0")))
    assert "disk-bounds" in subray("plot", "s.h5", env={"PYTHONPATH": os.path.abspath("site")}).stdout


@pytest.mark.parametrize("sweep", sorted((ROOT / "jobs").glob("*.toml")), ids=lambda path: path.stem)
def test_the_examples_figures_are_readable(sweep):
    if sweep.stem in ("sorter", "tradeoff"):
        modes, sweep = f"{sweep.stem}-modes.h5", write(sweep.name, sweep.read_text())
        subray("design", sweep, "--modes", 4, "--starts", 2, "-o", modes)
    elif sweep.stem == "hwo_planet":
        # The whole study takes minutes.
        sweep = changed_job(sweep.stem, r"d = \[.*\]", "d = ['20mas', '40mas']", r"jitter = .*", "jitter = 0.1")
    subray("run", sweep, "-o", "s.h5")
    with house_style(), open_groups(Path("s.h5")) as groups:
        figures = dict(choice.figures(groups, "", "", {}))
        assert all(next(name for name in figures if name.startswith(f"{group}-")) == f"{group}-bounds"
                   for group in groups if np.isfinite(groups[group]["qcrb"][()]).any())
    for name, figure in figures.items():
        if name.endswith("-eigenvectors"):
            assert all(np.nanmax(abs(axes.images[0].get_array())) > 0 for axes in figure.axes)
            continue
        panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
        assert 1 <= len(panels) <= (42 if name.endswith("-frames") else 6), name
        for side in (side for axes in panels for side in (axes.xaxis, axes.yaxis)):
            low, high = sorted(side.get_view_interval())
            assert sum(low <= tick <= high for tick in side.get_majorticklocs()) >= 2, name


def test_the_frames_over_depth_are_those_that_simulate_expects():
    keys = ["x0=0.3", "y0=0.2", "pixel=0.3", "pixels=[5,4]", "aberration.Z6=0.5"]
    subray("run", write("s.toml", grid('shape = "point"', "z0 = [-1, 0, 2]", 'measure = ["parity", "camera"]', *keys)))
    subray("simulate", "point", *keys, "z0=2", "measure=camera", "photons=1", "--mean", "-o", "want.npy")
    panels = figures_of("s.h5")["frames"].axes[:3]
    assert [axes.get_title().split()[2] for axes in panels] == ["-1", "0", "2"]
    assert np.array(panels[2].images[0].get_array()) == pytest.approx(np.load("want.npy")[0, ::-1], abs=1e-3)
    assert panels[2].images[0].origin == "lower"
    assert list(panels[2].images[0].get_extent()) == pytest.approx([-0.75, 0.75, -0.6, 0.6])


def test_bounds_come_first_and_efficiency_counts_the_other_unknowns():
    subray("run", write("s.toml", grid('shape = "pair"', "size = [0.1, 0.2, 0.3]", "fraction = [0.1, 0.3]", "x0 = 0.03",
                                       'estimate = ["size", "x0"]', "photons = 100", "precision = 0.01", *SMALL)))
    figures = figures_of("s.h5")
    assert list(figures) == ["bounds", "share", "photons", "information", "matrix"]
    with h5py.File("s.h5") as file:
        limit, bound = file["pair/qcrb"][..., 0].T, file["pair/crb"][..., 0, 0].T

    def curves(name, count):
        return np.array([line.get_ydata() for line in figures[name].axes[0].lines[:count]])

    assert curves("bounds", 4) == pytest.approx(np.sqrt(np.vstack([limit, bound]) / 100))
    assert curves("share", 2) == pytest.approx(limit / bound)
    assert curves("photons", 2) == pytest.approx(limit / np.array([1e-3, 2e-3, 3e-3])**2)
    assert figures["bounds"].axes[0].get_ylabel() == "least σ of separation [λ/R]"


def test_an_axis_that_changes_nothing_is_left_out():
    subray("run", write("s.toml", grid('shape = "line"', "size = [0.2, 0.4, 0.6, 0.8, 1]", 'measure = ["zernike:1-3"]',
                                       'estimate = "size"', "angle = { from = 0.1, to = 1, count = 6 }",
                                       "photons = { from = 10, to = 100, count = 7 }")))
    figures = figures_of("s.h5")
    assert {name: figure.axes[0].get_xlabel() for name, figure in figures.items()} == {
        "bounds": "photons", "share": "length [λ/R]", "information": "length [λ/R]", "spectrum": "length [λ/R]"}
    assert figures_of("s.h5", "angle")["share"].axes[0].get_xlabel() == "angle [rad]"


def test_many_panels_go_on_several_pages():
    subray("run", write("s.toml", grid('shape = "pair"', "size = [0.1, 0.2, 0.3, 0.4]", "fraction = [0.1, 0.2, 0.3]",
                                       'estimate = ["size", "x0", "fraction"]', "eigenvalues = 0")))
    figures = figures_of("s.h5")
    assert [len(figures[name].axes) for name in ("bounds", "bounds2")] == [6, 3]


@pytest.mark.parametrize("ending", ["png", "pdf", "svg"])
def test_stale_figures_go_and_nothing_else(ending):
    def bare(shape):
        return grid(f'shape = "{shape}"', "size = [1, 2]", 'estimate = "size"', "measure = []", "eigenvalues = 0")

    subray("run", write("s.toml", bare("disk") + bare("line")))
    plot("s.toml", "--format", ending)
    shutil.copy(f"s-figures/line-bounds.{ending}", f"s-figures/kept.{ending}")
    write("s-figures/line-map.png", "the user's own")
    write("s.toml", bare("disk"))
    assert "different sweep" in subray("plot", "s.toml", code=2).stderr
    subray("run", "s.toml", "--overwrite")
    assert plot("s.toml") | {f"kept.{ending}", "line-map.png"} == set(os.listdir("s-figures"))


def test_figures_that_still_hold_are_kept():
    keys = ("size = [1, 2]", 'estimate = "size"', "measure = []", "eigenvalues = 0")
    subray("run", write("s.toml", grid('shape = ["disk", "line"]', *keys)))
    subray("run", write("t.toml", grid('shape = "pair"', *keys)))
    drawn = plot("s.h5", "--grid", "disk") | plot("s.h5", "--grid", "line") | plot("t.h5", "-o", "s-figures")
    assert drawn | plot("s.h5", "--grid", "disk", "--format", "svg") == set(os.listdir("s-figures"))


def test_a_sweep_without_a_result():
    assert "first: subray run s.toml" in subray("plot", write("s.toml", grid('shape = "point"')), code=2).stderr


def test_modes():
    subray("modes", "disk", "size=0.5", "eigenvalues=2", "obstruction=0.2", "-o", "m.h5")
    assert plot("m.h5") == {"eigenmodes.png", "optimal_modes.png", "ranking.png"}


def test_refusals():
    subray("run", write("s.toml", grid('shape = "disk"', "size = [1, 2]")))
    for words, cause in [(["none.h5"], "No such file"), ([ROOT / "README.md"], "not a file of subray's"),
                         (["s.h5", "--slice", "size=2mas"], "size is in lambda/R"),
                         (["s.h5", "--grid", "x"], "the choices are disk"),
                         (["s.h5", "--axis", "angle"], "axes are: size"),
                         (["s.h5", "--slice", "size=big"], "AXIS=NUMBER"), (["s.h5", "--format", "gif"], "png"),
                         (["s.h5", "-o", "s.toml"], "exists")]:
        assert cause in subray("plot", *words, code=2).stderr
    assert files() == ["s.h5", "s.toml"]


def test_it_finds_a_python_or_says_what_to_install():
    os.mkdir("bin")
    os.chmod(write("bin/python3", "#!/bin/sh\nexit 1\n"), 0o755)
    only_bad = {"PATH": os.path.abspath("bin")}
    subray("run", write("s.toml", grid('shape = "disk"', "size = 1", "measure = []", "eigenvalues = 0")), env=only_bad)
    assert "python3-matplotlib" in subray("plot", "s.h5", env={"SUBRAY_PYTHON": "bin/python3"}, code=1).stderr
    subray("plot", "s.h5", env={"PATH": f"{only_bad['PATH']}:{Path(sys.executable).parent}"})


def test_throughput_and_times():
    subray("run", write("s.toml", grid(
        'shape = "scene"', 'components = [{ shape = "point" }, { shape = "point", x0 = "d", flux = "f" }]',
        'parameters = { d = ["10mas", "20mas", "40mas"], f = 0.5 }', 'wavelength = "1um"', 'diameter = "6m"',
        "rate = 0.1", 'precision = "0.5mas"', "versus.parameters.f = 0", "remainder = false", *SMALL)))
    figures = figures_of("s.h5")
    axes, = figures["time"].axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("d [mas]", "hours for 0.5 mas in d")
    with h5py.File("s.h5") as file:
        assert axes.lines[1].get_ydata() == pytest.approx(file["scene/seconds_needed"][:, 1, 0] / 3600)
        assert figures["throughput"].axes[0].lines[0].get_ydata() == pytest.approx(file["scene/throughput"][:, 0])
    assert "for an error probability" in figures["detection_time"].axes[0].get_ylabel()
