"""The photons that tell a source from its `versus`, in subray point and in the figures."""
import json
import re
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from program import ROOT, grid, point, subray, write

sys.path.insert(0, str(ROOT / "app" / "python" / "subray"))

from _figures import choice  # noqa: E402
from _figures.stored import open_groups  # noqa: E402
from _figures.style import house_style  # noqa: E402

PAIR = ("pair", "versus.size=0", "measure=zernike:1-3,zernike:2-3")


@pytest.mark.parametrize("words, error", [([], 1e-3), (["error_probability=0.05"], 0.05)])
def test_the_photons_bring_the_chernoff_bound_to_the_error(words, error):
    got = point(*PAIR, "size=0.1", *words)
    photons = np.array([got["quantum_photons_to_detect"], *got["photons_to_detect"]])
    assert np.exp(-photons * [got["quantum_chernoff"], *got["chernoff"]]) / 2 == pytest.approx(error)
    assert got["error_probability"] == error
    text = subray("point", *PAIR, "size=0.1", *words).stdout
    rows = text[text.index("Chernoff exponent"):].splitlines()[1:4]
    assert [float(row.split()[-1]) for row in rows] == pytest.approx(photons, rel=1e-3)


def test_one_row_a_point():
    rows = json.loads(subray("point", *PAIR, "size=0.1,0.2", "--json").stdout)
    last = subray("point", *PAIR, "size=0.1,0.2").stdout.splitlines()[-1]
    assert list(map(float, re.split(" +", last))) == pytest.approx(
        [0.2, rows[1]["quantum_photons_to_detect"], *rows[1]["photons_to_detect"]], rel=1e-3)


def test_a_planets_figure_and_its_reuse():
    def planet(separations):
        return write("s.toml", grid(
            'shape = "scene"', f"parameters = {{ d = {separations}, b = [1e-6, 1e-4] }}", 'estimate = ["d"]',
            'components = [{ shape = "point", flux = "1 - b" }, { shape = "point", x0 = "d", flux = "b" }]',
            "versus = { parameters = { b = 0 } }", 'measure = ["zernike:1-3"]', "eigenvalues = 0"))

    subray("run", planet([0.1, 0.4]), "-o", "old.h5")
    assert "reusing 4 of 6" in subray("run", planet([0.1, 0.2, 0.4]), "--reuse", "old.h5").stderr
    with house_style(), open_groups(Path("s.h5")) as groups:
        axes = dict(choice.figures(groups, "", "", {}))["scene-detection"].axes[0]
    with h5py.File("s.h5") as file:
        exponents = np.vstack([file["scene/quantum_chernoff"], file["scene/chernoff"][..., 0]])
    assert np.array([line.get_ydata() for line in axes.lines]) == pytest.approx(np.log(500) / exponents)
    assert (axes.get_xlabel(), axes.get_yscale()) == ("d", "log")
    assert "chernoff[zernike:1-3]" in subray("export", "s.h5").stdout
