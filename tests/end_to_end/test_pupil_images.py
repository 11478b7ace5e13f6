"""Images of pupils, padded and scaled as wavefront codes save them."""
import json
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from pictures import assert_reads, text, written
from program import cfi_error, error, subray
from sweeps import refusal, swept

MASK = np.array([[0, 1, 1, 0], [1, 1, 0.25, 1], [1, 1, 1, 1], [0, 1, 0.5, 0]])
PADDED = np.pad(MASK, 2)
TELESCOPE = "disk size=20mas x0=5 wavelength=550nm diameter=4m estimate=size,y0 measure=zernike:1-3"


def fits_file(pixels, **cards):
    hdu = fits.PrimaryHDU(pixels[..., ::-1, :])
    hdu.header.update(cards)
    return written(hdu.writeto)


def behind(content, words="", code=0):
    Path("mask").write_bytes(content)
    return subray("point", *TELESCOPE.split(), "pupil=mask", *words.split(), "--json", code=code)


def assert_mask(content, words="", warning=None, width=2):
    done = behind(content, words)
    got, want = json.loads(done.stdout), json.loads(behind(text(MASK), f"pupil_width={width}").stdout)
    assert error(np.array(got["qfi"]), want["qfi"]) < 1e-9
    assert cfi_error(np.array(got["cfi"][0]), want["cfi"][0], want["qfi"]) < 1e-9
    assert done.stderr.count("warning") == (warning is not None) and (warning or "") in done.stderr, done.stderr


@pytest.mark.parametrize("width", [0.9, 6])
def test_an_image_of_any_width_gives_the_result_of_its_outline(width):
    np.save("mask.npy", np.pad([[1.0, 0], [1, 1]], [(3, 3), (1, 3)]))
    corners = width / 6 * np.array([[-2, -1], [0, -1], [0, 0], [-1, 0], [-1, 1], [-2, 1]])
    common = ["shape = 'ellipse'", "size = 0.2", "eccentricity = 0.7", "angle = 0.4", "estimate = ['a1', 'a2', 'x0']",
              "measure = ['zernike:1-6', 'camera']", "pixel = 0.3", "pixels = 4", "waist = 2", "obstruction = 0.1",
              "spiders = { count = 3, width = 0.05, angle = 0.3 }", "z0 = 0.2"]
    got, want = swept([*common, "pupil = 'mask.npy'", f"pupil_width = {width}"],
                      [*common, f"apertures = [{{ shape = 'polygon', vertices = {corners.tolist()} }}]"])
    assert error(got["qfi"], want["qfi"]) < 2e-9
    assert max(cfi_error(one, other, want["qfi"]) for one, other in zip(got["cfi"], want["cfi"])) < 2e-9


@pytest.mark.parametrize("cards", [
    {"PUPLSCAL": 1.0, "PIXELSCL": 0.03}, {"PIXELSCL": (1.0, "Pixel scale in meters/pixel")},
    {"PIXELSCL": 1000, "PIXUNIT": "mm"}, {"PIXSCALE": 1}, {"CDELT1": -100, "CDELT2": 100, "CUNIT1": "cm"},
    {"CD1_1": 1, "CD2_2": 1, "CUNIT1": "m", "CUNIT2": "m"}], ids=range(6))
def test_a_fits_scale_sets_the_width(cards):
    assert_mask(fits_file(PADDED, **cards))


@pytest.mark.parametrize("cards", [
    {}, {"PIXELSCL": 1.0, "PIXUNIT": "arcsecond"}, {"PIXELSCL": (1.0, "arcsec/pixel")}, {"CDELT1": 1, "CDELT2": 1}],
    ids=range(4))
def test_padding_without_a_scale_is_announced(cards):
    assert_mask(fits_file(PADDED, **cards), warning="set pupil_width = 4,", width=1)
    assert_mask(fits_file(PADDED, **cards), "pupil_width=2", width=1)


def test_padding_on_one_side_or_with_noise_is_announced():
    for pixels in (np.pad(MASK, (0, 4)), PADDED + 1e-16):
        assert "spans only 50%" in behind(text(pixels), "labels=none").stderr


def test_the_key_comes_before_the_scale():
    content = fits_file(PADDED, PUPLSCAL=1.5)
    assert_mask(content, warning="1.5 times as wide as diameter", width=3)
    assert_mask(content, "pupil_width=4")
    assert "PUPLSCAL" in behind(fits_file(PADDED, PUPLSCAL=0), code=2).stderr


def test_padding_does_not_count_against_the_limit():
    assert_mask(written(np.save, np.pad(MASK, [(0, 0), (1498, 1498)])), "pupil_width=1500")


def test_a_scale_and_several_diameters():
    Path("mask").write_bytes(fits_file(PADDED, PUPLSCAL=1.0))
    lines = ["shape = 'point'", "unit = 'mas'", "wavelength = '1 um'", "diameter = ['4 m', '8 m']", "pupil = 'mask'",
             "estimate = ['x0']", "measure = []"]
    assert "give pupil_width" in refusal(*lines)
    small, large = swept([*lines, "pupil_width = 4"])[0]["qfi"].ravel()
    assert large == pytest.approx(4 * small, rel=1e-9)


def test_what_the_header_says_that_the_image_holds():
    assert_mask(fits_file(MASK**2, CONTENTS="intensity"))
    cube = fits_file(np.array([MASK**2, MASK, MASK]), PLANE1="Wavefront Intensity", PLANE2="Wavefront Amplitude",
                     PLANE3="Wavefront Phase")
    assert_mask(cube, "plane=0")
    assert_mask(cube, "plane=1")
    assert "save the amplitude" in behind(cube, "plane=2", code=2).stderr
    assert "save the amplitude" in behind(fits_file(MASK, CONTENTS="opd"), code=2).stderr


FLAT = np.kron(MASK, np.ones((4, 4))).ravel()


@pytest.mark.parametrize("content", [
    written(np.save, FLAT), written(np.save, FLAT[:, None]), written(np.savetxt, FLAT), text([FLAT]),
    written(fits.PrimaryHDU(FLAT).writeto), written(np.save, FLAT[:48]), written(np.save, np.ones(256**2)),
    written(np.savetxt, np.ones(128**2))], ids=range(8))
def test_a_flattened_pupil_is_refused(content):
    assert "reshape" in behind(content, code=2).stderr


def test_a_flattened_source_is_announced():
    assert_reads(written(np.save, FLAT), [FLAT], warning="array.reshape(16, 16)")


def test_a_complex_pupil_of_one_phase_is_its_amplitude():
    turned, plain = (json.loads(behind(written(np.save, array)).stdout) for array in (1j * MASK, MASK))
    for name in ("qfi", "cfi"):
        np.testing.assert_allclose(turned[name], plain[name], rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize("lines, cause", [
    (["pupil_width = 4"], "applies only with pupil"), (["pupil = 'mask'", "pupil_width = 0"], "at least"),
    (["telescope = 'jwst'", "pupil_width = 4"], "applies only with pupil")])
def test_refusals_of_pupil_width(lines, cause):
    Path("mask").write_bytes(text(MASK))
    assert cause in refusal("shape = 'point'", *lines)
