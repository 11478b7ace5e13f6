"""Read noise, electron multiplication and calibration images, against the densities of electronics.py."""
import numpy as np
import pytest
from electronics import noise_coefficient
from program import cfi_error, error, point, subray
from scipy.special import ndtr

SPOT = ["point", "psf_sigma=1", "pixel=0.9", "pixels=4,3", "x0=0.3", "y0=-0.2", "estimate=x0", "measure=camera"]


def spot(x=0.3, y=-0.2):
    """The light in each pixel, the top row first, and its derivative by x."""
    edges, up = 0.9 * (np.arange(5) - 2) - x, np.diff(ndtr(0.9 * (np.arange(4) - 1.5) - y))[::-1]
    return np.outer(up, np.diff(ndtr(edges))), np.outer(up, -np.diff(np.exp(-edges**2 / 2)) / np.sqrt(2 * np.pi))


def kept_share(mean, *words):
    """From one mode of a sorter, with so many electrons on average."""
    light = np.exp(-0.25)
    mode = ["point", "psf_sigma=1", "x0=1", "estimate=x0", "measure=hermite:0", "remainder=false", "tolerance=1e-11"]
    return point(*mode, f"photons={mean / light}", *words)["cfi"].item() / (light / 4)


@pytest.mark.parametrize("read_noise, gain", [(1, 0), (0.12, 0), (0.4, 0), (25, 0), (0, 300), (50, 100), (8, 2)])
@pytest.mark.parametrize("mean", [1e-4, 0.7, 45, 170])
def test_the_share_of_the_information_that_a_detector_keeps(mean, read_noise, gain):
    got = kept_share(mean, f"read_noise={read_noise}", *[f"em_gain={gain}"] * (gain > 0))
    assert got == pytest.approx(noise_coefficient(mean, read_noise, gain), rel=1e-10)


def test_a_bright_detector_is_gaussian():
    assert kept_share(1e9, "read_noise=1e4") == pytest.approx(1e9 / (1e9 + 1e8), rel=1e-8)
    assert kept_share(1e13, "read_noise=1e4", "em_gain=3") == pytest.approx(1e13 / (2e13 + 1e8 / 9), rel=1e-10)


def test_no_read_noise_is_poisson():
    words = ["pair", "size=0.4", "estimate=size,x0", "measure=camera,zernike:1-4", "pixel=0.3", "pixels=5",
             "photons=50"]
    want = point(*words)
    for read_noise in (0, 1e-3):
        for got, plain in zip(point(*words, f"read_noise={read_noise}")["cfi"], want["cfi"]):
            assert cfi_error(got, plain, want["qfi"]) < 1e-9


def test_each_pixel_has_its_own_read_noise():
    noises = np.array([[0, 0.7, 1.1, 9], [1.3, 2.2, 0.3, 1.6], [1, 1, 5, 0.9]])
    np.save("noise.npy", noises)
    light, slope = spot()
    means = 40 * light + 0.5
    shares = np.vectorize(noise_coefficient)(means, noises, 0)
    got = point(*SPOT, "photons=40", "background_counts=0.5", "read_noise=noise.npy")["cfi"].item()
    assert got == pytest.approx((40 * shares * slope**2 / means).sum(), rel=1e-9)


def test_many_read_noises_share_a_table():
    noises = np.random.default_rng(0).uniform(0.8, 2, (3, 12))
    words = ["point", "psf_sigma=1", "pixel=0.5", "estimate=x0", "photons=30"]
    np.save("all.npy", noises)
    parts = 0
    for row in range(3):
        np.save("row.npy", noises[row:row + 1])
        parts += point(*words, "measure=camera", "pixels=12,1", f"camera_y={0.5 - row / 2}",
                       "read_noise=row.npy")["cfi"]
    whole = point(*words, "measure=camera", "pixels=12,3", "read_noise=all.npy")["cfi"]
    assert whole == pytest.approx(parts, rel=1e-10)


def test_a_remainder_is_noisy_and_each_arm_has_its_own_noise():
    words = ["point", "psf_sigma=1", "x0=1", "estimate=x0", "photons=6"]
    light = np.exp(-0.25)

    def wanted(share, *noise):
        return sum(share * noise_coefficient(6 * share * part, *noise) * (light / 2)**2 / part
                   for part in (light, 1 - light))

    assert point(*words, "measure=hermite:0", "read_noise=2")["cfi"].item() == pytest.approx(wanted(1, 2, 0), rel=1e-9)
    arms = 'instruments.a=[{measure="hermite:0"},{measure="hermite:0",read_noise=20,em_gain=50}]'
    got = point(*words, "measure=a", "read_noise=2", arms)["cfi"].item()
    assert got == pytest.approx(wanted(0.5, 2, 0) + wanted(0.5, 20, 50), rel=1e-9)
    arms = 'instruments.a=[{measure="hermite:0"},{measure="hermite:0",read_noise="2*s"}]'
    got = point(*words, "measure=a", "parameters.s=1", arms)["cfi"].item()
    assert got == pytest.approx(wanted(0.5, 0, 0) + wanted(0.5, 2, 0), rel=1e-9)


def test_a_background_in_counts_is_one_per_photon():
    words = ["disk", "size=0.3", "measure=camera,zernike:1-3", "pixel=0.3", "pixels=5", "bandwidth=0.1", "channels=2"]
    got = point(*words, "photons=200", "background_counts=3", "background=0.001")
    assert got["cfi"] == pytest.approx(point(*words, "background=0.016")["cfi"], rel=1e-12)


@pytest.mark.parametrize("optics", ["[]", '[{kind="mask",phase="u*v"}]', '[{kind="perfect",order=2}]'])
def test_cameras_side_by_side_are_one_wide_camera(optics):
    words = ["pair", "size=0.5", "x0=0.2", "y0=0.1", "estimate=size,x0", "measure=camera", "pixel=0.3", "bandwidth=0.1",
             f"optics={optics}"]
    halves = sum(point(*words, "pixels=3,4", f"camera_x={centre}")["cfi"][0] for centre in (-0.45, 0.45))
    assert error(halves, point(*words, "pixels=6,4")["cfi"][0]) < 1e-8


@pytest.mark.parametrize("words, blamed, rule", [
    ("read_noise=1", "read_noise", "needs photons"), ("em_gain=100", "em_gain", "needs photons"),
    ("background_counts=1", "background_counts", "needs photons"), ("photons=9 read_noise=-1", "read_noise", "0"),
    ("photons=9 em_gain=0.5", "em_gain", "1"), ("photons=9 read_noise=wide.npy", "read_noise", "4 columns and 3 rows"),
    ("photons=9 camera_offset=wide.npy", "camera_offset", "4 columns and 3 rows"),
    ("photons=9 electrons_per_count=zero.npy", "electrons_per_count", "row 2 from the top, column 3"),
    ("photons=9 read_noise=1 versus.x0=0", "read_noise", "versus")])
def test_refusals(words, blamed, rule):
    np.save("wide.npy", np.ones((3, 5)))
    np.save("zero.npy", np.arange(12.0).reshape(3, 4) != 6)
    message = subray("point", *SPOT, *words.split(), code=2).stderr
    assert blamed in message and rule in message


def test_keys_that_change_no_bound_say_so():
    assert "changes no bound" in subray("point", *SPOT, "camera_offset=100").stderr
    assert "ignored by" in subray("point", "disk", "size=1", "measure=direct", "photons=9", "read_noise=1").stderr
