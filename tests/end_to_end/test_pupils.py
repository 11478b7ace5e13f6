"""Identities and refusals for pupils that are not round, phase, and laboratory sorters."""
import numpy as np
import pytest
from numpy import pi
from numpy.testing import assert_allclose

from program import cfi_error, error, point, write
from sweeps import SHAPED, refusal, swept

ELLIPSE = ["shape = 'ellipse'", "size = 0.2", "eccentricity = 0.7", "estimate = ['a1', 'a2', 'angle']"]
PAIR = ["shape = 'pair'", "size = 0.3"]


def polygon(corners):
    return f"apertures = [{{ shape = 'polygon', vertices = {[[z.real, z.imag] for z in map(complex, corners)]} }}]"


def circles(*centres, radius=0.5):
    return "apertures = [" + ", ".join(f"{{ shape = 'circle', radius = {radius}, x = {x} }}" for x in centres) + "]"


def test_turning_source_and_pupil_together_changes_nothing():
    corners = np.array([-0.8 - 0.5j, 0.9 - 0.3j, 0.1 + 0.8j])
    plain, both, source = swept(*([*ELLIPSE, f"angle = {0.3 + turn}", polygon(corners * np.exp(1j * pupil)),
                                   f"spiders = {{ count = 3, width = 0.05, angle = {pupil} }}",
                                   "measure = ['zernike:1']"]
                                  for turn, pupil in [(0, 0), (0.7, 0.7), (0.7, 0)]))
    assert error(both["qfi"], plain["qfi"]) < 2e-9
    assert cfi_error(both["cfi"][0], plain["cfi"][0], plain["qfi"]) < 2e-9
    assert error(source["qfi"], plain["qfi"]) > 1e-2


@pytest.mark.parametrize("inner", [0, 0.3])
def test_a_circle_in_apertures_gives_the_round_result(inner):
    common = [*ELLIPSE, "angle = 0.4", "x0 = 0.1", "pixel = 0.3", "pixels = 6",
              "measure = ['zernike:1-6', 'zernike', 'hermite:2', 'parity', 'camera']"]
    got, want = swept([*common, f"apertures = [{{ shape = 'circle', radius = 1, inner = {inner} }}]"],
                      [*common, f"obstruction = {inner}"])
    assert error(got["qfi"], want["qfi"]) < 2e-9
    assert max(cfi_error(one, other, want["qfi"]) for one, other in zip(got["cfi"], want["cfi"])) < 2e-9


def test_a_fine_polygon_gives_the_round_result():
    # With the circle's area, the moments of n sides differ from the circle's as 1/n⁴.
    n = 720
    corners = np.sqrt(2 * pi / n / np.sin(2 * pi / n)) * np.exp(2j * pi * np.arange(n) / n)
    got, want = swept([*ELLIPSE, polygon(corners)], ELLIPSE)
    assert error(got["qfi"], want["qfi"]) < 2e-9


def test_a_mask_gives_the_result_of_its_outline():
    np.save("mask.npy", np.array([[1.0, 0], [1, 1]]))
    got, want = swept([*ELLIPSE, "angle = 0.4", "pupil = 'mask.npy'"],
                      [*ELLIPSE, "angle = 0.4", polygon([-1 - 1j, 1 - 1j, 1, 0, 1j, -1 + 1j])])
    assert error(got["qfi"], want["qfi"]) < 2e-9


@pytest.mark.parametrize("pupil", ["obstruction = 0", SHAPED])
def test_a_known_phase_changes_the_measurements_and_not_the_qfi(pupil):
    plain, *phased = swept(*([*ELLIPSE, pupil, phase, "measure = ['zernike:1-6']"]
                             for phase in ["", "aberration = { Z5 = 0.3, Z7 = 0.2 }", "z0 = 0.5"]))
    for data in phased:
        assert error(data["qfi"], plain["qfi"]) < 2e-9
        assert cfi_error(data["cfi"][0], plain["cfi"][0], plain["qfi"]) > 1e-2


def test_a_point_holds_four_times_the_variance_of_each_phase():
    data, = swept(["shape = 'point'", "parameters = { c = 0.2 }", "aberration = { Z11 = 'c' }",
                   "estimate = ['x0', 'z0', 'c']"])
    assert error(data["qfi"], np.diag([4 * pi**2, pi**2 / 3, 4])) < 1e-9


def test_the_presets_give_the_variance_of_their_open_areas():
    known = {"jwst": [9.01, 8.65], "keck": [8.86, 8.86], "hwo": [8.29, 8.29]}
    names = [*known, "hubble", "vlt", "gmt", "lbt", "elt"]
    grids = swept(*([*PAIR, f"telescope = '{name}'", "angle = [0, 'pi/2']", "measure = []"] for name in names))
    qfi = {name: data["qfi"][:, 0, 0] for name, data in zip(names, grids)}
    # The vanes hardly matter to an annulus.
    areas, squares = np.array([4.1465**2, -1.7475**2, 6 * 4.175**2]), [4.1465**2, 1.7475**2, 4.175**2 + 2 * 8.653**2]
    known |= {"hubble": pi**2 * (1 + 0.33**2), "vlt": pi**2 * (1 + 0.1395**2),
              "gmt": pi**2 * np.average(squares, weights=areas) / 12.724**2,
              "lbt": pi**2 * (4.2**2 + np.array([4 * 7.2**2, 0])) / 11.4**2}
    for name, want in known.items():
        assert_allclose(qfi[name], want, rtol=0.01, err_msg=name)
    assert qfi["elt"][0] == pytest.approx(qfi["elt"][1], rel=1e-9)


def test_a_baseline_is_swept_by_a_parameter():
    data, = swept(["shape = 'pair'", "size = 0.003", "parameters = { h = [0.5, 5, 100] }", circles("'-h'", "'h'"),
                   "measure = []"])
    assert_allclose(data["qfi"][:, 0, 0], 4 * pi**2 * (data["h"]**2 + 0.5**2 / 4), rtol=1e-9)


def test_mixing_acts_on_amplitudes():
    write("sum.csv", "0.7, 0.7\n0.7, -0.7\n")
    write("quadrature.csv", "0.7, 0.7j\n0.7, -0.7j\n")
    common = ["shape = 'point'", "psf_sigma = 1", "estimate = ['x0']", "measure = ['hermite:00,10']",
              "remainder = false"]
    real, imaginary = swept([*common, "mixing = 'sum.csv'"], [*common, "mixing = 'quadrature.csv'"])
    assert real["cfi"].item() == pytest.approx(0.98, rel=1e-9) and imaginary["cfi"].item() < 1e-12


def test_a_file_of_equal_backgrounds_is_that_number():
    write("dark.csv", "0.01, 0.01, 0.01, 0.01\n")
    got, want = swept(*([*PAIR, "measure = ['hermite:1']", f"background = {dark}"] for dark in ["'dark.csv'", 0.01]))
    assert_allclose(got["cfi"], want["cfi"], rtol=1e-12)


@pytest.mark.parametrize("lines, words", [
    ([circles(-0.4, 0.4)], ["apertures", "overlap"]),
    ([polygon([0, 1 + 1j, 1, 1j])], ["apertures[0].vertices", "cross"]),
    ([circles(0), "obstruction = 0.6"], ["apertures", "no light"]),
    (["pupil = 'dark.npy'"], ["pupil", "no light"]),
    (["pupil = 'wide.npy'"], ["pupil", "limit of 2048"]),
    (["apertures = [" + ", ".join(f"{{ shape = 'hexagons', rings = 30, side = 0.01, x = {x} }}"
                                  for x in (-1, 1)) + "]"],
     ["apertures", "limit of 5000"]),
    (["measure = ['hermite:00,10']", "mixing = 'gain.csv'"], ["gain.csv", "creates light"]),
    (["measure = ['hermite:1']", "mixing = 'gain.csv'"], ["gain.csv", "wrong shape"]),
    (["measure = ['parity']", "telescope = 'jwst'"], ["parity", "symmetry"]),
    (["measure = ['parity']", SHAPED], ["parity", "symmetry"]),
    (["measure = ['hermite:120,00']"], ["hermite", "12_0"]),
    (["telescope = 'jwst'", "diameter = '6 m'", "wavelength = '2 um'", "unit = 'mas'"], ["diameter", "telescope"]),
    (["telescope = 'jwst'", circles(0)], ["apertures", "telescope"]),
    (["psf_sigma = 1", "obstruction = 0.1"], ["obstruction", "psf_sigma"]),
    (["parameters = { h = 1 }", circles("'-h'", "'h'"), "estimate = ['h']"], ["estimate", "swept but not estimated"]),
    (["aberration = { Z0 = 1 }"], ["aberration", "Noll"]),
])
def test_bad_input_is_refused_with_the_key_and_the_rule(lines, words):
    write("gain.csv", "1, 0.1j\n0, 1\n")
    np.save("dark.npy", np.zeros((4, 4)))
    np.save("wide.npy", np.ones((2, 2049)))
    message = refusal(*PAIR, *lines)
    assert all(word in message for word in ["bad.toml:", *words]), message


def test_direct_imaging_of_a_point_behind_hundreds_of_segments_reaches_the_limit():
    """The pupil is the same after a half turn, so the amplitude is real and F = H."""
    got = point("point", "estimate=x0", "telescope=elt", "measure=direct")
    assert abs(got["cfi"].item() / got["qfi"].item() - 1) <= got["cfi_error"][0] <= 1e-3


def test_direct_imaging_behind_hundreds_of_segments():
    """A camera that reaches 15 λ/R misses 3% of the light, and about as much of the information."""
    got = point("disk", "size=0.3", "telescope=elt", "measure=direct")
    assert 1e-4 < got["cfi_error"][0] <= 1e-3
    camera = point("disk", "size=0.3", "telescope=elt", "measure=camera", "pixel=0.05", "pixels=600")
    assert 0.95 * got["cfi"][0, 0, 0] < camera["cfi"][0, 0, 0] < 0.98 * got["cfi"][0, 0, 0]
