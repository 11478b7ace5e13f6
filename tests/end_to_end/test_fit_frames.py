"""Fits of camera frames, against the closed form of a Gaussian spot."""
import json
from pathlib import Path

import numpy as np
import pytest
from images import fits_hdu, tiff
from program import point, subray
from scipy.optimize import minimize
from scipy.special import ndtr, xlogy

SPOT = ["point", "psf_sigma=1", "pixel=0.8", "search.x0=-2,2", "search.y0=-2,2", "search.photons=10,1e5"]
FREE = [*SPOT, "search.background=0,1"]


def spot(x, y, photons, background=0.0, sigma=1.0):
    """9 columns and 7 rows, the first on top."""
    across, up = (np.diff(ndtr((0.8 * (np.arange(n + 1) - n / 2) - c) / sigma)) for n, c in ((9, x), (7, y)))
    return photons * (np.outer(up[::-1], across) + background)


def fits(frames, *words, code=0):
    if not isinstance(frames, str):
        np.save("frames.npy", frames)
    done = subray("fit", *words, "--frames", frames if isinstance(frames, str) else "frames.npy", "--json", code=code)
    return done.stderr if code else [row["maxima"] for row in json.loads(done.stdout)["fits"]]


def test_every_format_is_upright():
    truths = [[0.25, -0.4, 5000, 0.002], [-1.5, 1.1, 80, 0.1], [0.7, 0.2, 900, 0]]
    stack = np.array([spot(*truth) for truth in truths])
    Path("f.fits").write_bytes(fits_hdu() + fits_hdu(stack[:, ::-1], True, EXTNAME="'SCI'"))
    Path("f.tif").write_bytes(tiff(stack[0]))
    for frames, count in ((stack, 3), ("f.fits[SCI]", 3), ("f.tif", 1)):
        got = np.array([best["estimate"] for best, in fits(frames, *FREE)])
        assert got == pytest.approx(np.array(truths[:count]), rel=1e-6, abs=1e-7)


def test_a_first_row_at_the_bottom():
    frame = spot(0.25, -0.4, 5000)
    assert fits(frame[::-1], *SPOT, "origin=lower") == fits(frame, *SPOT)


def test_errors_allow_for_flux_and_background():
    truth = np.array([0.25, -0.4, 5000, 0.002])
    (best,), = fits(spot(*truth), *FREE)
    steps = np.diag(1e-5 * truth)
    slopes = np.array([(spot(*(truth + step)) - spot(*(truth - step))).ravel() / (2 * step.sum()) for step in steps])
    covariance = np.linalg.inv(slopes / spot(*truth).ravel() @ slopes.T)
    assert best["standard_error"] == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-6)
    assert best["degrees_of_freedom"] == 63 - 4


@pytest.mark.parametrize("photons, background", [(30, 0.05), (1000, 0), (1000, 0.005)])
def test_no_other_search_finds_a_better_maximum(photons, background):
    random = np.random.default_rng(1)
    places = random.uniform(-1.8, 1.8, (24, 2))
    stack = random.poisson([spot(*place, photons, background) for place in places])

    def deviance(values, frame):
        means = spot(values[0], values[1], photons * values[2], values[3] / 100) + 1e-100
        return 2 * np.sum(means - frame + xlogy(frame, frame / means))

    for place, frame, maxima in zip(places, stack, fits(stack, *FREE)):
        other = minimize(deviance, [*place, 1, 100 * background + 1e-3], (frame,),
                         bounds=[(-2, 2), (-2, 2), (10 / photons, 1e5 / photons), (0, 100)])
        own = deviance(maxima[0]["estimate"] * np.array([1, 1, 1 / photons, 100]), frame)
        assert own == pytest.approx(maxima[0]["deviance"], abs=1e-4) and own < other.fun + 1e-5


def test_depth_and_defocus_widen_a_spot_either_way():
    words = ["point", "psf_sigma=1", "pixel=0.8", "photons=1000"]
    # The pupil's phase is -pi z u^2, and Z4 is sqrt(3) (2 u^2 - 1).
    frame = spot(0, 0, 1000, sigma=np.hypot(1, 5 / (4 * np.pi)))
    twins, = fits(frame, *words, "search.z0=-9,9")
    assert [twin["estimate"][0] for twin in twins] == pytest.approx([-5, 5], rel=1e-6)
    # A formula's parameter may have the name of a key that this grid lacks.
    (best,), = fits(frame, *words, "aberration.Z4=wobble", "search.wobble=0,8")
    assert best["estimate"] == pytest.approx([5 * np.pi / 12 ** 0.5], rel=1e-6)


def test_a_companion_in_a_scene():
    parts = 'components=[{shape="point",flux="1-b"},{shape="point",x0="d",flux="b"}]'
    (best,), = fits(spot(0, 0, 800) + spot(1.3, 0, 200), "scene", parts, "psf_sigma=1", "pixel=0.8", "search.d=0.2,3",
                    "search.b=0.01,0.5", "search.photons=1,1e4")
    assert best["estimate"] == pytest.approx([1.3, 0.2, 1000], rel=1e-6)


def test_an_empty_frame_and_negative_pixels():
    assert "photons" in fits(np.zeros((7, 9)), *FREE)[0][0]["on_bound"]
    frame = np.round(spot(0.2, 0.1, 500))
    assert fits(np.where(frame == 0, -0.5, frame), *SPOT, "clip=true") == fits(frame, *SPOT)


@pytest.mark.parametrize("words, pixel, cause", [
    (SPOT, -1, "frame 2, row 3 from the top, column 4: -1 is negative"), (SPOT, np.nan, "missing or not finite"),
    ([*SPOT, "pixels=7,9"], 1, "the frames have 9 and 7"), ([*SPOT, "measure=parity"], 1, "measure=camera"),
    (SPOT[:-1], 1, "photons is missing"), ([*SPOT, "search.background=-1,1"], 1, "at least 0"),
    ([*SPOT[:3], SPOT[-1]], 1, "a parameter of the source"), ([*SPOT, "--counts", "c.csv"], 1, "excludes"),
    ([*SPOT, "bandwidth=0.1", "channels=2"], 1, "channels cannot be combined with frames")], ids=str)
def test_refusals(words, pixel, cause):
    stack = np.ones((2, 7, 9))
    stack[1, 2, 3] = pixel
    assert cause in fits(stack, *words, code=2)


def test_too_many_frames():
    assert "limit of 10^7" in fits(np.zeros((10 ** 7 + 1, 2, 2), np.uint8), *SPOT, code=2)


def test_monte_carlo_meets_the_bound_for_every_counter():
    words = ["pair", "size=0.8", "psf_sigma=1", "photons=1e5", "trials=400", "search.size=0,2"]
    got = point(*words, "measure=camera,hermite:2,parity", "pixel=0.8", "pixels=9,7")
    assert 1e5 * np.ravel(got["ml_mse"]) / np.ravel(got["crb"]) == pytest.approx(1, abs=0.25)
    assert "only subray fit" in subray("point", *words, "search.photons=1,9", code=2).stderr
