"""Camera frames from Python."""
import numpy as np
import pandas
import pytest
import tifffile
from scipy.special import ndtr

import subray

KEYS = {"shape": "point", "psf_sigma": 1, "pixel": 1, "search": {"x0": [-1, 1], "y0": [-1, 1], "photons": [1, 1e4]}}
EDGES = np.arange(8) - 3.5
FRAME = np.outer(np.diff(ndtr(EDGES + 0.4))[::-1], np.diff(ndtr(EDGES - 0.25)))


def test_an_array_stands_for_a_stack():
    fits = subray.fit(frames=[100 * FRAME, 300 * FRAME], **KEYS)
    assert fits[["row", "x0", "y0", "photons"]].values == pytest.approx(
        np.array([[1, 0.25, -0.4, 100], [2, 0.25, -0.4, 300]]))
    np.save("stack.npy", [100 * FRAME, 300 * FRAME])
    pandas.testing.assert_frame_equal(subray.fit(frames="stack.npy", **KEYS), fits)


@pytest.mark.parametrize("given, cause", [
    ({}, "either counts or frames"), ({"frames": FRAME, "counts": {"D1": 1}}, "either counts or frames"),
    ({"frames": FRAME[0]}, "by row and column"), ({"frames": np.ma.masked_less(FRAME, 1e-3)}, "missing")])
def test_refusals(given, cause):
    with pytest.raises(ValueError, match=cause):
        subray.fit(**given, **KEYS)


def test_the_channels_of_a_hyperstack():
    stack = np.array([[100 * FRAME, 200 * FRAME], [300 * FRAME, 400 * FRAME]], "f4")
    tifffile.imwrite("stack.tif", stack, imagej=True)
    for channel, photons in ((1, [200, 400]), ("all", [100, 200, 300, 400])):
        assert subray.fit(frames="stack.tif", channel=channel, **KEYS).photons.values == pytest.approx(photons)


def test_a_padded_array_as_the_pupil():
    padded = np.pad(np.ones((2, 2)), 1)
    qfi = subray.compute(shape="point", pupil=padded, pupil_width=4, estimate=["x0"], measure=[]).qfi
    assert qfi.item() == pytest.approx(16 * np.pi**2 / 3)
