"""Numbers that are allowed, but that often mean something else than the user thinks."""
import numpy as np
import pytest
from program import subray, write

MICROSCOPE = ["wavelength=650nm", "numerical_aperture=0.5", "unit=nm", "measure="]
DEEP = 'components=[{shape="point"},{shape="point",x0=100,z0=50}]'


@pytest.mark.parametrize("words, key", [
    ("point z0=400", "z0"), ("point z0=-400,0", "z0"), ("point estimate=z0", "estimate"),
    (f"scene {DEEP}", "components"), ("point versus.z0=100", "versus"),
    (f"point versus={{shape=\"scene\",{DEEP}}}", "versus")])
def test_depth_in_metres_names_the_index_that_it_assumes(words, key):
    errors = subray("point", *words.split(), *MICROSCOPE).stderr
    assert f"{key}: depth in nm assumes a refractive index of 1" in errors


def test_a_fit_of_depth_does_too():
    np.save("frame.npy", np.array([[1, 5, 2], [6, 30, 4], [1, 7, 1]]))
    words = "point pixel=300 photons=60 aberration.Z6=0.3 search.z0=-500,500 --frames frame.npy".split()
    assert "refractive index of 1" in subray("fit", *words, *MICROSCOPE[:-1]).stderr


@pytest.mark.parametrize("words", [["point", *MICROSCOPE], ["point", "z0=0", *MICROSCOPE], ["point", "z0=0.4"]])
def test_nothing_is_said_without_depth_in_metres(words):
    assert subray("point", *words).stderr == ""


@pytest.mark.parametrize("measure, text", [("zernike:1-2", "0.1\n{}\n0.2\n"), ("camera", "0.1,{}\n0,0.3\n")])
@pytest.mark.parametrize("level", [0.99, 1, 20])
def test_a_background_of_one_or_more_may_be_in_counts(measure, text, level):
    words = ["point", "disk", "size=0.2", f"measure={measure}"] + ["pixel=0.5", "pixels=2"] * (measure == "camera")
    for background in (level, f"0,{level}", write("dark.csv", text.format(level))):
        errors = subray(*words, f"background={background}").stderr
        assert (f"background: {level} is per source photon" in errors) == (level >= 1)
