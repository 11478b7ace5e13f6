"""Identities and refusals for the test between two hypotheses."""
import re
import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose

from program import ROOT, point, subray
from sweeps import SHAPED, refusal, scene, swept

MEASURE = "measure = ['zernike:1', 'zernike:1-6', 'zernike', 'hermite:2', 'camera']\npixel = 0.3\npixels = 6"
DISK = ["shape = 'disk'", "size = 0.3", "x0 = 0.1"]
PLANET = [scene("shape = 'disk', size = 0.05, flux = '1 - b'", "shape = 'point', x0 = 0.4, flux = 'b'"),
          "parameters = { b = 1e-4 }"]
settings = pytest.mark.parametrize("setting", ["", SHAPED, "bandwidth = 0.2", "sky = 1e-3", "background = 1e-3"],
                                   ids=["plain", "triangle", "band", "sky", "background"])


@settings
def test_no_measurement_passes_the_quantum_exponents(setting):
    for data in swept([*DISK, "versus = { size = 0.2 }", MEASURE, setting],
                      [*PLANET, "versus = { parameters = { b = 0 } }", MEASURE, setting]):
        for name in "chernoff", "relative_entropy":
            assert (data[name] > 0).all() and (data[name] <= data[f"quantum_{name}"] * (1 + 2e-6)).all()
        assert (data["chernoff"] < data["relative_entropy"]).all()


@settings
def test_close_hypotheses_differ_by_the_fisher_information(setting):
    # F at the midpoint leaves an error of the order of the step's square.
    step = 1e-5
    close, middle = swept(["shape = 'disk'", f"size = {0.3 + step / 2}", "x0 = 0.1", MEASURE, setting,
                           f"versus = {{ size = {0.3 - step / 2} }}"], [*DISK, MEASURE, setting])
    assert_allclose(close["chernoff"], middle["cfi"][:, 0, 0] * step**2 / 8, rtol=1e-6)


def test_a_pure_hypothesis_leaves_its_overlap():
    data, = swept(["shape = 'disk'", "size = 0.3", "versus = { shape = 'point' }", "measure = ['zernike:1']"])
    assert_allclose([data["quantum_chernoff"], data["chernoff"][0]], -np.log(data["probabilities"][0]), rtol=1e-6)


def test_the_manuals_command_prints_the_photons():
    line = re.search(r"```sh\n(.*)\n", (ROOT / "docs" / "detection.md").read_text())[1]
    data, = swept(["shape = 'pair'", "size = 0.1", "versus = { size = 0 }"])
    printed = re.findall(r"\d[\d.]*(?:e[-+]\d+)?", subray(*shlex.split(line)[1:]).stdout)
    assert pytest.approx(np.log(1 / 2e-6) / data["quantum_chernoff"], rel=3e-3) in map(float, printed)


@pytest.mark.parametrize("lines, words", [
    ([*PLANET, "versus = { parameters = { c = 0 } }"], ["versus.parameters.c"]),
    ([*DISK, "versus = { fraction = 0.2 }"], ["versus.fraction", "disk"]),
    ([*DISK, "versus = { obstruction = 0.2 }"], ["versus.obstruction", "instrument"]),
    ([*DISK, "versus = { telescope = 'jwst' }"], ["versus.telescope", "instrument"]),
    ([*DISK, "parameters = { c = 0.1 }", "aberration = { Z4 = 'c' }", "versus = { parameters = { c = 0 } }"],
     ["versus.parameters.c", "instrument"]),
    ([*PLANET, "versus = { parameters = { b = -1 } }"], ["components[1].flux", "at least 0"]),
    ([*DISK, "versus = { size = [0, 0.1] }"], ["versus.size"]),
    ([*DISK, "versus = { size = 0 }", "measure = ['direct']"], ["versus", "direct"]),
    ([*DISK, "versus = { size = 0 }", "occupation = 1"], ["versus", "occupation"]),
])
def test_bad_input_is_refused_with_the_key_and_the_rule(lines, words):
    message = refusal(*lines)
    assert all(word in message for word in ["bad.toml:", *words]), message


def test_a_scene_as_the_second_hypothesis_is_in_the_grid_s_unit():
    scene = 'versus={{shape="scene", components=[{{shape="point"}}, {{shape="point", x0={}}}]}}'
    plain = point("point", "measure=", scene.format(0.01))
    in_nm = point("point", "measure=", "wavelength=500nm", "numerical_aperture=0.5", "unit=nm", scene.format(10))
    assert in_nm["quantum_chernoff"] == pytest.approx(plain["quantum_chernoff"], rel=1e-6)
