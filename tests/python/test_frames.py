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


PLANES = {"shape": "point", "pixel": 0.3, "measure": ["two"], "background": 1e-3, "photons": 1e4,
          "instruments": {"two": [{"measure": "camera", "focus": focus} for focus in (-0.6, 0.6)]}}


def test_the_expected_frame_is_upright_and_in_the_users_units():
    keys = {"shape": "point", "psf_sigma": "100nm", "unit": "nm", "pixel": 100, "pixels": 7, "measure": ["camera"],
            "y0": -40, "estimate": ["x0", "y0"], "background": 0.01}
    data = subray.expected(x0=25, **keys)
    assert data.counts.dims == ("y", "x") and data.counts.values == pytest.approx(FRAME + 0.01, rel=1e-9)
    assert data.y.values == pytest.approx(np.arange(300, -301, -100)) and data.x.units == "nm"
    step = (subray.expected(x0=25.01, **keys).counts - subray.expected(x0=24.99, **keys).counts) / 0.02
    assert data.counts_derivative.sel(parameter="x0").values == pytest.approx(step.values, abs=1e-10)


@pytest.mark.parametrize("keys, dimensions", [
    (PLANES | {"pixels": [4, 3], "estimate": ["x0", "z0"]}, ("arm", "y", "x")),
    ({"shape": "pair", "size": 0.4, "measure": ["camera"], "pixel": 0.3, "pixels": 3, "bandwidth": 0.2, "channels": 2},
     ("channel", "y", "x")),
    ({"shape": "ellipse", "size": 0.3, "eccentricity": 0.5, "measure": ["zernike:1-6"], "crosstalk": 0.01},
     ("detector",))])
def test_the_expected_counts_give_the_cfi(keys, dimensions):
    data, want = subray.expected(**keys), subray.compute(**keys)
    slopes = data.counts_derivative.values.reshape(len(data.parameter), -1)
    assert data.counts.dims == dimensions
    assert slopes / data.counts.values.ravel() @ slopes.T == pytest.approx(want.cfi.values[0], rel=1e-8, abs=1e-9)


def test_fit_takes_what_simulate_gives():
    stacks = subray.simulate(3, mean=True, z0=0.2, pixels=[6, 5], **PLANES)
    assert [stack.shape for stack in stacks] == [(3, 5, 6)] * 2
    np.save("second.npy", stacks[1])
    for frames in (stacks, np.array(stacks), [stacks[0], "second.npy"], [stack[0] for stack in stacks]):
        assert subray.fit(frames=frames, search={"z0": [-1, 1]}, **PLANES).z0.values == pytest.approx(0.2)
    sorter = {"shape": "disk", "measure": ["zernike:1-3"]}
    counts = subray.simulate(50, seed=4, size=0.2, photons=1e6, **sorter)
    assert list(counts) == ["Z1", "Z2", "Z3", "rest"] and (counts.sum(axis=1) == 1e6).all()
    assert subray.fit(counts, search={"size": [0, 0.5]}, **sorter)["size"].values == pytest.approx(0.2, abs=1e-3)
    camera = {"shape": "point", "measure": ["camera"], "pixel": 0.3, "pixels": 3, "photons": 50}
    assert subray.simulate(2, **camera).shape == (2, 3, 3)
    assert (subray.simulate(2, 1, **camera) != subray.simulate(2, **camera)).any()


@pytest.mark.parametrize("call, cause", [
    (lambda: subray.simulate(0, **PLANES), "exposures"), (lambda: subray.simulate(1, -1, **PLANES), "seed"),
    (lambda: subray.simulate(10**7, pixels=9, **PLANES), "more than the limit"),
    (lambda: subray.expected(shape="disk", size=1), "takes one sorter or camera"),
    (lambda: subray.expected(pixels=3, z0=[0, 1], **PLANES), "takes one number")])
def test_refusals_of_the_model_as_arrays(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
