"""Identities and refusals for scenes, bands and thermal light."""
import pytest
from numpy import pi
from numpy.testing import assert_allclose

from program import cfi_error, error, write
from sweeps import SHAPED, refusal, scene, swept

MEASURE = "measure = ['zernike:1-6', 'zernike', 'hermite:2', 'camera']\npixel = 0.3\npixels = 6"
DISK = ["shape = 'disk'", "size = 0.3", "x0 = 0.1", "estimate = ['size', 'x0']"]
POINT = "shape = 'point'"
pupils = pytest.mark.parametrize("pupil", ["obstruction = 0", SHAPED], ids=["round", "triangle"])


def difference(got, want):
    return max(error(got["qfi"], want["qfi"]),
               *(cfi_error(one, other, want["qfi"]) for one, other in zip(got["cfi"], want["cfi"])))


@pupils
def test_one_component_is_the_plain_shape(pupil):
    got, want = swept(
        [scene("shape = 'ellipse', size = 'a', eccentricity = 'e', angle = 't', x0 = 'p', flux = 3"), pupil, MEASURE,
         "parameters = { a = 0.2, e = 0.6, t = 0.4, p = 0.1 }", "estimate = ['a', 'e', 't', 'p']"],
        ["shape = 'ellipse'", "size = 0.2", "eccentricity = 0.6", "angle = 0.4", "x0 = 0.1", pupil, MEASURE,
         "estimate = ['size', 'eccentricity', 'angle', 'x0']"])
    assert difference(got, want) < 2e-9


@pupils
@pytest.mark.parametrize("size, share", [(0.3, 0.3), (1e-4, 0.3), (0.3, 1e-10)])
def test_two_points_are_a_pair(pupil, size, share):
    got, want = swept(
        [scene(f"{POINT}, x0 = '-d/2', flux = '1 - b'", f"{POINT}, x0 = 'd/2', flux = 'b'"), pupil, MEASURE,
         f"parameters = {{ d = {size}, b = {share} }}", "angle = 0.4", "estimate = ['d', 'b', 'angle']"],
        ["shape = 'pair'", f"size = {size}", f"fraction = {share}", "angle = 0.4", pupil, MEASURE,
         "estimate = ['size', 'fraction', 'angle']"])
    assert difference(got, want) < 2e-9


@pupils
@pytest.mark.parametrize("key, small, measure", [
    ("bandwidth", 1e-6, MEASURE), ("sky", 1e-18, MEASURE),
    ("occupation", 1e-11, "measure = ['zernike:1-6', 'hermite:2']")], ids=["bandwidth", "sky", "occupation"])
def test_faint_and_narrow_light_tends_to_single_photons_of_one_colour(pupil, key, small, measure):
    plain, near, far = swept(*([*DISK, pupil, measure, "remainder = false", line]
                               for line in ["", f"{key} = {small}", f"{key} = 0.2"]))
    assert difference(near, plain) < 2e-9 and error(far["qfi"], plain["qfi"]) > 1e-4


def test_a_pair_in_a_band_holds_the_mean_square_frequency():
    # A flat spectrum in wavelength has 1/k² photons in a unit of k.
    write("flat.csv", "wavelength (nm), photons\n300, 1\n900, 1\n")
    band = ["shape = 'pair'", "size = 0.4", "bandwidth = 0.5", "measure = ['achromatic']"]
    flat, formula, file = swept(band, [*band, "spectrum = 'k^-2'"], [
        *band, "spectrum = 'flat.csv'", "wavelength = '500 nm'", "numerical_aperture = 0.5", "unit = 'um'"])
    assert_allclose(flat["qfi"], pi**2 * (1 + 0.5**2 / 12), rtol=1e-9)
    assert_allclose([formula["qfi"], file["qfi"]], pi**2 * 0.75 * 1.25, rtol=1e-9)
    assert 0.5 * flat["qfi"] < flat["cfi"] < 0.999 * flat["qfi"]


@pytest.mark.parametrize("lines, words", [
    ([scene(POINT, f"{POINT}, x0 = 1, flux = -1")], ["components[1].flux", "at least 0"]),
    ([scene(POINT, f"{POINT}, x0 = 1, flux = 'b'"), "parameters = { b = -1 }"], ["components[1].flux", "at least 0"]),
    ([scene(f"{POINT}, flux = 0", f"{POINT}, x0 = 1, flux = 0")], ["components", "no light"]),
    ([scene(POINT, "shape = 'scene', components = [{ shape = 'point' }]")], ["components[1].shape", "inside a scene"]),
    ([scene(*[POINT] * 1001)], ["components", "limit of 1000"]),
    ([scene(POINT, f"{POINT}, x0 = 1, spectrum = 'k - 1'"), "bandwidth = 0.2"], ["components[1].spectrum", "negative"]),
    ([scene(POINT, f"{POINT}, x0 = 1, spectrum = 'narrow.csv'"), "bandwidth = 0.2"],
     ["components[1].spectrum", "does not cover the band"]),
    ([*DISK, "bandwidth = 0.2", "spectrum = 'k - 1'"], ["spectrum", "negative"]),
    ([*DISK, "bandwidth = 0.2", "spectrum = 'negative.csv'"], ["spectrum", "negative.csv", "row 2"]),
    ([*DISK, "bandwidth = 0.2", "spectrum = 'narrow.csv'"], ["spectrum", "does not cover the band"]),
    ([*DISK, "bandwidth = 2"], ["bandwidth", "2"]),
    ([*DISK, "spectrum = 'k'"], ["spectrum", "bandwidth"]),
    ([*DISK, "sky = 0.1", "remainder = true"], ["remainder", "sky"]),
    ([*DISK, "sky = 0.1", "measure = ['parity']"], ["parity", "sky"]),
    ([*DISK, "sky = 0.1", "psf_sigma = 1", "measure = ['direct']"], ["direct", "sky", "psf_sigma"]),
    ([*DISK, "occupation = 1", MEASURE], ["camera", "occupation"]),
    ([*DISK, "occupation = 1", "bandwidth = 0.1", "measure = ['achromatic']"], ["achromatic", "occupation"]),
])
def test_bad_input_is_refused_with_the_key_and_the_rule(lines, words):
    write("narrow.csv", "0.95, 1\n1.05, 1\n")
    write("negative.csv", "0.5, 1\n1, -1\n2, 1\n")
    message = refusal(*lines)
    assert all(word in message for word in ["bad.toml:", *words]), message
