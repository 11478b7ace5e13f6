"""Further unknowns, against Schur complements of the joint information and against closed forms."""
import h5py
import numpy as np
import pytest
from program import cfi_error, error, grid, point, subray, write
from scipy.special import ndtr

CAMERA = ["pixel=0.3", "pixels=5"]


def complement(joint, kept):
    return joint[:kept, :kept] - joint[:kept, kept:] @ np.linalg.solve(joint[kept:, kept:], joint[kept:, :kept])


@pytest.mark.parametrize("words, wanted, nuisances", [
    ("pair size=0.4 fraction=0.3 x0=0.1 angle=0.4", "size", "x0,fraction"),
    ("ellipse size=0.3 eccentricity=0.6 x0=0.05 obstruction=0.2", "a1,x0", "a2"),
    ("pair size=0.4 fraction=0.2 bandwidth=0.2 channels=2 sky=0.01", "size", "x0"),
    ("disk size=0.3 brightness=1-u*r^2 parameters.u=0.5", "size", "u"),
    ("point wavelength=650nm numerical_aperture=1.4 immersion_index=1.518 sample_index=1.33 unit=um z0=0.4 "
     "x0=0.05 y0=0.03 emitter=dipole polar=0.8 azimuth=0.3 wobble=0.5", "z0,x0", "polar,wobble")])
def test_the_bounds_are_those_of_estimating_everything(words, wanted, nuisances):
    common = [*words.split(), "measure=zernike:1-10,camera", *CAMERA, "background=1e-4"]
    got = point(*common, f"estimate={wanted}", f"nuisance={nuisances}")
    joint = point(*common, f"estimate={wanted},{nuisances}")
    known, kept = point(*common, f"estimate={wanted}"), wanted.count(",") + 1
    assert got["nuisance"] == nuisances.split(",") and error(got["qfi"], complement(joint["qfi"], kept)) < 1e-8
    for own, whole in zip(got["cfi"], joint["cfi"]):
        assert cfi_error(own, complement(whole, kept), got["qfi"]) < 1e-7
    assert (got["crb"] >= known["crb"]).all() and (got["qcrb"] >= known["qcrb"] * (1 - 1e-9)).all()


def test_direct_imaging_and_all_the_modes():
    common = ["pair", "size=0.5", "psf_sigma=1", "fraction=0.3", "measure=direct,zernike", "tolerance=1e-7"]
    got, joint = point(*common, "estimate=size", "nuisance=x0,photons"), point(*common, "estimate=size,x0")
    assert np.ravel(got["crb"]) == pytest.approx(joint["crb"][:, 0], rel=1e-4)


@pytest.mark.parametrize("levels", ["photons", "background", "photons,background"])
def test_an_unknown_flux_and_background_on_a_camera(levels):
    edges = 0.8 * (np.arange(6) - 2.5)
    across, up = np.diff(ndtr(edges - 0.9)), np.diff(ndtr(edges))
    light = np.outer(up, across).ravel()
    rows = {"x0": np.outer(up, -np.diff(np.exp(-(edges - 0.9)**2 / 2)) / np.sqrt(2 * np.pi)).ravel(), "photons": light,
            "background": np.ones(25)}
    slopes = np.array([rows[name] for name in ["x0", *levels.split(",")]])
    got = point("point", "psf_sigma=1", "x0=0.9", "estimate=x0", "measure=camera", "pixel=0.8", "pixels=5",
                "background=0.01", f"nuisance={levels}")
    assert got["cfi"].item() == pytest.approx(complement(slopes / (light + 0.01) @ slopes.T, 1).item(), rel=1e-9)
    assert got["qfi"].item() == pytest.approx(1, rel=1e-9)


def test_an_unknown_flux_costs_the_limit_nothing_until_there_is_a_sky():
    """A planet's flux and the whole flux both fill the planet's modes."""
    words = ["pair", "size=0.4", "fraction=0.2", "estimate=size,fraction", "measure="]
    assert error(point(*words, "nuisance=photons")["qfi"], point(*words)["qfi"]) < 1e-9
    as_fluxes = ["scene", 'components=[{shape="disk",size="a"}]', "parameters.a=0.3", "estimate=a", "sky=0.1",
                 "measure="]
    assert point(*as_fluxes, "nuisance=photons")["qfi"].item() < 0.999 * point(*as_fluxes)["qfi"].item()


def test_an_unknown_flux_under_a_sky_against_the_eigenvalues():
    """A round source's eigenmodes turn little while it is small, so its eigenvalues hold the information."""
    def solved(size, *words):
        return point("pair", f"size={size}", "psf_sigma=1", "sky=0.05", "measure=", "estimate=size", *words)

    overlap, slope = np.exp(-1 / 8), -np.exp(-1 / 8) / 4
    light, change = np.array([1 + overlap, 1 - overlap]) / 2, np.array([slope, -slope]) / 2
    lost = (change * light / (light + 0.05)).sum()**2 / (light**2 / (light + 0.05)).sum()
    assert solved(1, "nuisance=photons")["qfi"].item() == pytest.approx(solved(1)["qfi"].item() - lost, rel=1e-9)


def test_the_limit_at_size_zero():
    words = ["pair", "fraction=0.5", "estimate=size", "nuisance=x0,photons", "measure=zernike:1-6"]
    at_zero, beside = point(*words, "size=0"), point(*words, "size=1e-5")
    assert at_zero["qfi"] == pytest.approx(beside["qfi"], rel=1e-6)
    assert at_zero["cfi"] == pytest.approx(beside["cfi"], rel=1e-6)


def test_the_tables_name_the_unknowns_and_precision_allows_for_them():
    words = ["pair", "size=0.3", "fraction=0.3", "measure=zernike:1-6", "precision=0.01"]
    assert "size, and the nuisances x0, photons" in subray("point", *words, "estimate=size",
                                                           "nuisance=x0,photons").stdout
    got, joint = point(*words, "estimate=size", "nuisance=x0"), point(*words, "estimate=size,x0")
    assert np.ravel(got["photons_needed"]) == pytest.approx(np.array(joint["photons_needed"])[:, 0], rel=1e-8)
    subray("run", write("n.toml", grid('shape = "pair"', "size = 0.3", 'nuisance = ["x0", "photons"]')))
    with h5py.File("n.h5") as file:
        assert "photons" in file["pair"].attrs["nuisance"]


@pytest.mark.parametrize("words", [
    "point psf_sigma=1 x0=0.9 estimate=x0 measure=camera pixel=0.8 pixels=5 background=0.01 search.x0=-1,3 "
    "nuisance=y0,photons,background search.y0=-1,1 search.photons=100,1e6 search.background=0,0.1",
    "point psf_sigma=1 x0=0.9 estimate=x0 measure=camera pixel=0.8 pixels=5 background_counts=200 search.x0=-1,3 "
    "nuisance=photons search.photons=100,1e6 read_noise=400 em_gain=20",
    "disk size=0.3 estimate=size measure=zernike:1-4 background=0.05 search.size=0,0.6 nuisance=background "
    "search.background=0,1",
    "pair size=0.5 fraction=0.3 x0=0.1 estimate=size measure=zernike:1-6 read_noise=30 search.size=0.2,0.8 "
    "nuisance=x0 search.x0=0,0.2"])
def test_monte_carlo_fits_the_nuisances_and_meets_their_bound(words):
    got = point(*words.split(), "photons=2e4", "trials=1500", "seed=1")
    assert got["ml_mse"].shape == (1, 1) and 2e4 * got["ml_mse"].item() == pytest.approx(got["crb"].item(), rel=0.12)


@pytest.mark.parametrize("words, rule, code", [
    ("estimate=size nuisance=size", "in both estimate and nuisance", 2), ("nuisance=x0,X0", "listed twice", 2),
    ("nuisance=fraction", "not a parameter", 2), ("nuisance=size", "leaves nothing to estimate", 2),
    ("estimate=photons", "list it in nuisance", 2),
    ("nuisance=x0 photons=9 trials=2 search.size=0,1", 'no bounds for "x0", which is in nuisance', 2),
    ("nuisance=photons photons=9 trials=2 search.size=0,1", "no bounds for photons", 2),
    ("nuisance=photons photons=9 trials=2 search.size=0,1 search.photons=10,99", "photons is 9, which lies outside",
     3)])
def test_refusals(words, rule, code):
    assert rule in subray("point", "disk", "size=0.3", "measure=zernike:1-3", *words.split(), code=code).stderr
