"""Simulated exposures, and fits of raw frames from one camera or several."""
import io
import json
from pathlib import Path

import numpy as np
import pandas
import pytest
from astropy.io import fits as astropy_fits
from electronics import densities
from PIL import Image
from program import files, point, subray
from scipy.optimize import minimize, minimize_scalar
from scipy.special import ndtr

SPOT = ["point", "psf_sigma=1", "pixel=0.8"]
TRUTH = ["x0=0.25", "y0=-0.4", "measure=camera", "pixels=7,5"]
PLACE = ["search.x0=-2,2", "search.y0=-2,2"]
OIL = "point wavelength=650nm numerical_aperture=1.4 immersion_index=1.518 unit=nm pixel=110".split()


def spot(x=0.25, y=-0.4):
    across, up = (np.diff(ndtr(0.8 * (np.arange(n + 1) - n / 2) - c)) for n, c in ((7, x), (5, y)))
    return np.outer(up[::-1], across)


def simulate(*words, code=0):
    return subray("simulate", *words, "--overwrite", code=code).stderr


def fitted(*words):
    """The best maximum of each exposure."""
    return pandas.read_csv(io.StringIO(subray("fit", *words, "--csv").stdout)).query("maximum == 1")


def scatters_as_bounded(found, truths, bounds, photons):
    for (name, truth), bound in zip(truths.items(), np.sqrt(np.ravel(bounds) / photons), strict=True):
        assert abs(found[name].mean() - truth) < 4 * bound / np.sqrt(len(found)) + 0.05 * bound
        assert found[name].std() == pytest.approx(bound, rel=3.5 / np.sqrt(2 * len(found)))
        assert found[f"{name}_error"].median() == pytest.approx(bound, rel=0.03)


def test_the_mean_in_each_format_as_other_programs_read_it():
    words = [*SPOT, *TRUTH, "photons=500", "background_counts=2", "--mean", "--exposures", "2"]
    for name in ("m.npy", "m.fits", "m.TIF", "m.csv"):
        simulate(*words, "-o", name)
    want = np.array([500 * spot() + 2] * 2)
    assert np.load("m.npy") == pytest.approx(want, rel=1e-10)
    assert astropy_fits.getdata("m.fits")[:, ::-1] == pytest.approx(want, rel=1e-10)
    assert pandas.read_csv("m.csv").values.reshape(2, 5, 7)[:, ::-1] == pytest.approx(want, rel=1e-10)
    with Image.open("m.TIF") as pages:
        assert pages.n_frames == 2 and np.array(pages) == pytest.approx(want[0], rel=1e-7)
    for name in ("m.npy", "m.fits", "m.TIF"):
        found = fitted(*SPOT, *PLACE, "search.photons=1,1e4", "background_counts=2", "--frames", name)
        assert found[["x0", "y0", "photons"]].values == pytest.approx(np.array([[0.25, -0.4, 500]] * 2), rel=1e-6)


def test_the_draws_have_the_detectors_moments_and_follow_the_seed():
    words = [*SPOT, *TRUTH, "photons=40", "em_gain=20", "read_noise=30", "camera_offset=100", "electrons_per_count=4"]
    for name, seed in (("a.npy", 1), ("b.npy", 1), ("c.npy", 2)):
        simulate(*words, "--exposures", 4000, "--seed", seed, "-o", name)
    simulate(*words, "--mean", "-o", "mean.npy")
    raw, means, variances = np.load("a.npy"), 100 + 200 * spot(), (2 * 400 * 40 * spot() + 900) / 16
    assert (raw == np.load("b.npy")).all() and (raw != np.load("c.npy")).all()
    assert np.load("mean.npy")[0] == pytest.approx(means, rel=1e-10)
    assert (abs(raw.mean(0) - means) < 4 * np.sqrt(variances / 4000)).all()
    assert (raw.var(0) / variances).mean() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("words, header", [
    ("measure=zernike:1-3", "Z1,Z2,Z3,rest"), ("measure=hermite:1 remainder=false", "HG00,HG10,HG01"),
    ("measure=parity", "even,odd"), ("measure=zernike:2,3 read_noise=30", "Z2,Z3,rest"),
    ("measure=zernike:2 background_counts=500", "Z2,rest"),
    ('measure=a instruments.a=[{measure="zernike:2"},{measure="camera",pixel=1,pixels=1}]', "D1,D2,D3"),
    ("measure=zernike:2 bandwidth=0.2 channels=2 remainder=true", "D1,D2,D3,D4")])
def test_a_sorters_counts_fit_back(words, header):
    common = ["disk", *words.split(), "photons=1e4"]
    simulate(*common, "size=0.15", "--exposures", 400, "-o", "c.csv")
    assert Path("c.csv").read_text().split()[0] == header
    found = fitted(*common, "search.size=0,0.35", "--counts", "c.csv")
    scatters_as_bounded(found, {"size": 0.15}, point(*common, "size=0.15")["crb"], 1e4)


@pytest.mark.parametrize("read_noise, gain, photons", [(1.5, 0, 60), (0.3, 0, 25), (40, 80, 25)])
def test_the_likelihood_is_the_exact_one(read_noise, gain, photons):
    noise = [f"read_noise={read_noise}", *[f"em_gain={gain}"] * (gain > 0), "background_counts=0.2"]
    simulate(*SPOT, *TRUTH, *noise, f"photons={photons}", "-o", "f.npy")
    outputs = np.load("f.npy").ravel() / (gain or 1)
    best = fitted(*SPOT, *PLACE, *noise, "search.photons=1,1000", "--frames", "f.npy").iloc[0]

    def lack(output, mean):
        return -2 * np.log(densities(np.array([output]), mean, read_noise, gain)[0][0])

    def whole(values):
        return sum(map(lack, outputs, values[2] * spot(*values[:2]).ravel() + 0.2))

    own, errors = (best[[name + ending for name in ("x0", "y0", "photons")]].values.astype(float)
                   for ending in ("", "_error"))
    slopes = [(whole(own + step) - whole(own - step)) / 2e-3 for step in np.diag(1e-3 * errors)]
    floor = sum(minimize_scalar(lambda root: lack(output, root**2 + 1e-12), bounds=(0, 6), method="bounded").fun
                for output in outputs)
    assert (outputs < 0).any() and np.abs(slopes).max() < 1e-4
    assert best["deviance"] == pytest.approx(whole(own) - floor, abs=1e-4)


def test_no_other_search_beats_a_faint_noisy_fit():
    simulate(*SPOT, *TRUTH, "read_noise=2", "photons=25", "--exposures", 12, "-o", "f.npy")
    found = fitted(*SPOT, *PLACE, "read_noise=2", "search.photons=1,1000", "--frames", "f.npy")
    n = np.arange(40)
    log_factorials = np.cumsum(np.log(np.maximum(n, 1)))
    for frame, own in zip(np.load("f.npy"), found[["x0", "y0", "photons"]].values, strict=True):
        blur = np.exp(-np.subtract.outer(frame.ravel(), n)**2 / 8 - log_factorials)

        def lack(values):
            means = values[2] * spot(*values[:2]).ravel()
            return 2 * (means - np.log((blur * means[:, None]**n).sum(1))).sum()

        others = [minimize(lack, [x, y, 20], bounds=[(-2, 2), (-2, 2), (1, 100)]).fun for x in (-1, 1) for y in (-1, 1)]
        assert lack(own) < min(others) + 1e-6


def test_raw_frames_of_an_scmos_camera_fit_back_to_their_depth():
    random = np.random.default_rng(2)
    for name, image in (("noise", np.where(random.random((9, 9)) < 0.1, 12, random.uniform(1.1, 1.6, (9, 9)))),
                        ("offset", random.normal(100, 3, (9, 9))), ("step", random.uniform(0.4, 0.5, (9, 9)))):
        np.save(name, image)
    optics = [*OIL, "sample_index=1.33", "focus=500", "aberration.Z6=0.8", "read_noise=noise.npy"]
    truth = ["z0=400", "x0=20", "photons=4000", "background_counts=5", "measure=camera", "pixels=9"]
    raw = ["camera_offset=offset.npy", "electrons_per_count=step.npy"]
    simulate(*optics, *truth, *raw, "--exposures", 500, "-o", "raw.tif")
    found = fitted(*optics, *raw, "search.x0=-150,150", "search.y0=-150,150", "search.z0=50,800",
                   "search.photons=100,1e5",
                   "search.background=0,0.1", "--frames", "raw.tif")
    bounds = point(*optics, *truth, "estimate=x0,z0", "nuisance=y0,photons,background")["crb"]
    scatters_as_bounded(found, {"x0": 20, "z0": 400}, bounds, 4000)


def test_two_planes_with_cameras_of_their_own():
    keys = ["point", "pixel=0.3", "measure=two", "background=2e-3", "photons=3000"]
    arms = 'instruments.two=[{{measure="camera",focus=-0.6{}}},{{measure="camera",focus=0.6,camera_x=0.1{}}}]'
    sized, truth = arms.format(",pixels=7", ",pixels=[6,8]"), ["x0=0.1", "z0=0.2"]
    assert "f-1.npy and f-2.npy" in simulate(*keys, sized, *truth, "--exposures", 300, "-o", "f.npy")
    simulate(*keys, sized, *truth, "--exposures", 300, "-o", "a.fits", "-o", "b.tif")
    words = [*keys, arms.format("", ""), "search.x0=-0.4,0.4", "search.z0=-1,1"]
    found = fitted(*words, "--frames", "f-1.npy", "f-2.npy")
    assert found.equals(fitted("--frames", "a.fits", *words, "--frames", "b.tif"))
    scatters_as_bounded(found, {"x0": 0.1, "z0": 0.2}, point(*keys, sized, *truth, "estimate=x0,z0")["crb"], 3000)
    assert "has 2 arms, so it needs one file for each" in subray("fit", *words, "--frames", "a.fits", code=2).stderr
    np.save("short.npy", np.load("f-2.npy")[:5])
    assert "it has 5 frames, but a.fits has 300" in subray("fit", *words, "--frames", "a.fits", "short.npy",
                                                           code=2).stderr


def test_twin_depths_are_listed_in_one_order():
    keys = ["point", "pixel=0.25", "photons=3000", "background_counts=10"]
    simulate(*keys, "z0=0.5", "measure=camera", "pixels=9", "--exposures", 60, "-o", "f.npy")
    text = subray("fit", *keys, "search.x0=-0.5,0.5", "search.z0=-2,2", "--frames", "f.npy", "--json").stdout
    depths = np.array([[twin["estimate"][1] for twin in row["maxima"]] for row in json.loads(text)["fits"]])
    assert depths == pytest.approx(np.array([[-0.5, 0.5]] * 60), abs=0.12)


def test_a_dipoles_angles_from_two_polarisations():
    arms = ",".join(f'{{measure="camera",share=1,optics=[{{kind="polarizer",axis="{axis}"}}]}}' for axis in "xy")
    keys = [*OIL, "emitter=dipole", "z0=250", "measure=split", f"instruments.split=[{arms}]", "pixels=7", "photons=2e4",
            "background_counts=5"]
    truths = {"x0": 15, "polar": 0.9, "azimuth": 0.6, "wobble": 0.7}
    given = [f"{name}={value}" for name, value in truths.items()]
    simulate(*keys, *given, "--exposures", 200, "-o", "x.npy", "-o", "y.npy")
    found = fitted(*keys, "search.x0=-100,100", "search.polar=0,1.57", "search.azimuth=-3.14,3.14",
                   "search.wobble=0,1.5",
                   "--frames", "x.npy", "y.npy")
    scatters_as_bounded(found, truths, point(*keys, *given, f"estimate={','.join(truths)}")["crb"], 2e4)


def test_batches_and_threads_change_nothing():
    simulate(*SPOT, *TRUTH, "photons=300", "background=0.01", "--exposures", 16000, "-o", "long.fits")
    np.save("start.npy", astropy_fits.getdata("long.fits")[:4100, ::-1])
    words = ["fit", *SPOT, "search.x0=-2,2", "y0=-0.4", "photons=300", "background=0.01", "--frames"]
    rows = subray(*words, "long.fits", "--csv", "--threads", 2).stdout.splitlines()
    found = json.loads(subray(*words, "start.npy", "--json", "--threads", 1).stdout)["fits"]
    assert len(rows) == 16001 and [row["row"] for row in found] == list(range(1, 4101))
    assert [row["maxima"][0]["estimate"][0] for row in found] == [float(row.split(",")[2]) for row in rows[1:4101]]
    assert subray(*words, "start.npy").stdout.count("point with camera") == 1


@pytest.mark.parametrize("words, rule", [
    ("measure=zernike:1-3 -o c.csv", "photons is missing"), ("photons=9 -o c.csv", "takes one sorter or camera"),
    ("photons=9 measure=parity -o c.npy", "ends in .csv"), ("photons=9,10 measure=parity -o c.csv", "takes one number"),
    ("photons=9 measure=camera pixel=1 pixels=3 -o c.png", ".npy, .fits or .tif"),
    ("photons=9 measure=camera pixel=1 pixels=3 -o a.npy -o b.npy", "the measurement has 1 arm"),
    ("photons=9 measure=camera pixel=1 pixels=3,1 --exposures 2 -o a.npy", "one row or column"),
    ("photons=9 measure=parity seed=1 -o c.csv", "--seed"),
    ("photons=9 measure=parity --mean --seed 1 -o c.csv", "excludes"),
    ("photons=9 measure=zernike:1 occupation=1 -o c.csv", "occupation"),
    ("photons=1e13 measure=parity -o c.csv", "limit"),
    ("photons=9 measure=parity --exposures 0 -o c.csv", "--exposures"),
    ("photons=9 measure=parity -o kept.csv", "exists")])
def test_refusals(words, rule):
    Path("kept.csv").write_text("mine")
    assert rule in subray("simulate", "disk", "size=0.2", *words.split(), code=2).stderr
    assert files() == ["kept.csv"] and Path("kept.csv").read_text() == "mine"


@pytest.mark.parametrize("words, rule", [
    ("camera_offset=2", "frame 1, row 5 from the top, column 1: 1 is under camera_offset"),
    ("read_noise=1 clip=true", "clip: cannot be combined with read_noise"),
    ("nuisance=y0", "belongs to bounds and trials"),
    ("read_noise=small.npy", "7 columns and 5 rows")])
def test_refusals_of_raw_frames(words, rule):
    np.save("f.npy", np.ones((5, 7)))
    np.save("small.npy", np.ones((5, 5)))
    assert rule in subray("fit", *SPOT, *PLACE, "photons=9", *words.split(), "--frames", "f.npy", code=2).stderr
