"""Hundreds of parameters, an image's pixels as parameters, and the spectra of their Fisher matrices."""
import numpy as np
import pytest
import subray
from plane_waves import Oracle, gauss, information, sorter
from program import cfi_error, error

PICTURE = np.array([[0, 9, 2, 1], [7, 40, 12, 0], [3, 25, 60, 5]], float)
CAMERA = dict(pixel=0.4, pixels=6)


def pixels(picture=PICTURE, size=1.5, **keys):
    return subray.compute(shape="image", file=picture, size=size, estimate=["image"], **keys)


def outline(coefficients, size=0.8, **keys):
    names = [f"c{k}" for k in range(len(coefficients))]
    terms = [f"{name}*{'sin' if k % 2 else 'cos'}({k // 2 + 1}*theta)" for k, name in enumerate(names)]
    return subray.compute(shape="boundary", size=size, radius="1 + " + " + ".join(terms),
                          parameters=dict(zip(names, coefficients)), **{"estimate": names} | keys)


def test_pixels_against_plane_waves():
    side, (rows, columns) = 1.5 / 4, np.nonzero(PICTURE)
    nodes, weights = gauss(7, 0, side)
    corners = side * (columns - 2 + 1j * (0.5 - rows))
    z = np.exp(0.4j) * (corners[:, None] + np.add.outer(nodes, 1j * nodes).ravel()).ravel() + 0.2
    own = np.kron(np.eye(len(rows)), np.outer(weights, weights).ravel() / side**2)
    oracle = Oracle(z, PICTURE[rows, columns] / PICTURE.sum() @ own, [(0, each) for each in own], 0.2, top=22)
    got = pixels(angle=0.4, x0=0.2, obstruction=0.2, measure=["zernike:1-6", "camera"], **CAMERA)
    assert got.parameter.values[[0, -1]].tolist() == ["pixel_1_2", "pixel_3_4"]
    # The oracle holds the total fixed, and a pixel adds its light.
    qfi = oracle.qfi() + 1
    assert error(got.qfi.values, qfi) <= got.qfi_error + 1e-12
    for cfi, light in zip(got.cfi.values, (sorter(oracle.light(), 6), oracle.camera(0.4, 6))):
        light[1:] += light[0]
        assert cfi_error(cfi, information(light), qfi) < 1e-9
    assert got.qcrb.values == pytest.approx(np.linalg.inv(qfi).diagonal(), rel=1e-7)


MICROSCOPE = dict(wavelength="600nm", numerical_aperture=1.4, immersion_index=1.518, unit="nm", size=400, pixel=100)


@pytest.mark.parametrize("keys", [
    dict(measure=["zernike", "parity", "hermite:2"], mode_sigma=0.2, x0=0.1, eccentricity=0.6, pixel=None, pixels=None),
    dict(measure=["camera", "zernike:1-6"], telescope="jwst", angle=0.3, aberration={"Z4": 0.5}, z0=0.2),
    dict(measure=["camera", "achromatic"], bandwidth=0.3, channels=2, spectrum="k^2", sky=1e-3),
    dict(measure=["zernike:1-6"], occupation=2, crosstalk=0.02, pixel=None, pixels=None),
    dict(measure=["camera"], jitter=0.05, read_noise=2, photons=300, background=1e-3, nuisance=["background"]),
    dict(measure=["camera"], wavefront_noise={"Z4": 0.1}),
    dict(measure=["camera"], optics=[{"kind": "perfect", "order": 2}]),
    dict(measure=["direct"], pixel=None, pixels=None),
    dict(measure=["camera"], **MICROSCOPE)], ids=lambda keys: ",".join(keys))
def test_pixels_contracted_with_a_change_of_the_image_give_its_information(keys):
    """The parameter a brightens the left column, whose edge is one of the pixels'."""
    keys = {key: value for key, value in (dict(size=0.8, **CAMERA) | keys).items() if value is not None}
    picture = np.array([[1.0, 4], [2, 0]])
    got = pixels(picture, **keys)
    parts = [dict(shape="image", file=picture * [1, 0], size=keys["size"], flux="3 * a"),
             dict(shape="image", file=picture * [0, 1], size=keys["size"], flux=4)]
    want = subray.compute(shape="scene", components=parts, parameters={"a": 1}, **keys | {"size": 1})
    shares, left = np.array([1, 4, 2]) / 7, np.array([1, 0, 1])
    change = shares * (left - shares @ left)
    assert change @ got.qfi.values @ change == pytest.approx(want.qfi.item(), rel=1e-8)
    assert change @ got.cfi.values @ change == pytest.approx(want.cfi.values.ravel(),
                                                             rel=1e-4 if keys["measure"] == ["direct"] else 1e-8)


def test_faint_pixels_hold_the_tolerance_or_fail():
    """The image has the symmetry of a square, and the errors of its corner pixels do not."""
    squares = np.add.outer(*2 * [(np.arange(8) - 3.5) ** 2])
    got = pixels(np.exp(-1.1 * squares), 1.5, measure=[])
    assert error(got.qfi.values[::-1, ::-1], got.qfi.values) <= got.qfi_error
    star = np.pad([[1.0]], ((2, 3), (1, 4)), constant_values=1e-7)
    rough, fine = (pixels(star, 1.5, measure=[], tolerance=each) for each in (1e-4, 1e-10))
    assert error(rough.qfi.values, fine.qfi.values) <= rough.qfi_error
    for picture in (np.exp(-2.5 * squares), np.array([[1, 0, 0, 0, 0, 0, 0, 1e-40]])):
        with pytest.warns(subray.SubrayWarning, match="the faintest pixel has only"):
            assert pixels(picture, 1.5, measure=[]).status == 2
    assert pixels(np.pad([[1e-17]], 1, constant_values=1), 1, measure=[]).status == 1


def test_the_counts_of_the_pixels_add_up_to_those_of_the_image():
    got = subray.expected(shape="image", file=PICTURE, size=1.5, estimate=["image"], measure=["camera"], **CAMERA)
    summed = np.tensordot(PICTURE[PICTURE > 0] / PICTURE.sum(), got.counts_derivative.values, 1)
    assert summed == pytest.approx(got.counts.values, rel=1e-10)


def test_many_coefficients_against_plane_waves():
    coefficients = np.random.default_rng(1).normal(0, 0.004, 72)
    theta, (r, along) = 2 * np.pi * np.arange(288) / 288, gauss(9)
    waves = np.array([(np.sin if k % 2 else np.cos)((k // 2 + 1) * theta) for k in range(72)])
    radius, unit = 1 + coefficients @ waves, 0.25 * np.outer(np.exp(1j * theta), r)
    chosen = [0, 9, 40, 71]
    flows = [((waves[k][:, None] * unit).ravel(), np.outer(2 * radius * waves[k], r * along).ravel()) for k in chosen]
    oracle = Oracle((radius[:, None] * unit).ravel(), np.outer(radius**2, r * along).ravel(), flows, top=13)
    got = outline(coefficients, 0.25, measure=["zernike:1-15"]).isel(parameter=chosen, parameter2=chosen)
    # The weakest ones are right relative to 1e-4 of what the motion of their edge would tell if it were resolved.
    scale = np.maximum(oracle.qfi(), 1e-4 * 2 * np.pi**2 * 0.25**2)
    assert error(got.qfi.values, oracle.qfi(), scale) <= got.qfi_error
    assert cfi_error(got.cfi.values[0], information(sorter(oracle.light(), 15)), scale) < 1e-9


def test_harmonics_that_a_circle_hides_do_not_fail_the_point():
    many, few = (outline(np.zeros(count), measure=[]) for count in (120, 8))
    assert error(many.qfi.values[:8, :8], few.qfi.values) < 2e-9
    assert not np.isfinite(many.qcrb).any()


def test_a_bound_is_right_or_is_no_number():
    """As the image shrinks, its bounds go from finite to lost."""
    picture, seen = np.arange(1.0, 26).reshape(5, 5), set()
    for size in (2, 0.5, 0.2, 0.1, 0.01):
        rough, fine = (pixels(picture, size, measure=["zernike:1-6"], tolerance=each) for each in (1e-4, 1e-12))
        given = np.isfinite(rough.qcrb.values)
        assert rough.qcrb.values[given] == pytest.approx(fine.qcrb.values[given], rel=0.01)
        assert np.isinf(fine.crb).all()
        seen |= {(given.all(), np.isfinite(fine.qcrb.values).all())}
    assert seen == {(True, True), (False, True), (False, False)}


def test_spectra_and_the_number_of_features():
    picture = np.random.default_rng(2).uniform(0.5, 1, (8, 8))
    got = pixels(picture, 0.5, measure=["camera"], fisher_spectra=True, eigenvectors=5, photons=[1e3, 1e6, 1e18],
                 feature_amplitude=0.5, **CAMERA)
    first = got.isel(photons=0, measurement=0)
    for name, counts in (("qfi", got.quantum_features), ("cfi", got.features[:, 0])):
        matrix, values, vectors = (first[name + part].values for part in ("", "_eigenvalues", "_eigenvectors"))
        exact, known = np.linalg.eigvalsh(matrix)[::-1], np.isfinite(values)
        assert values[known] == pytest.approx(exact[known], rel=1e-3) and 10 < known.sum() < 64
        assert exact[~known].max() < 1e-7 * exact[0]
        assert vectors @ matrix == pytest.approx(values[:5, None] * vectors, abs=1e-12 * values[0])
        assert counts.values[:2].tolist() == [(photons * exact * 0.5**2 / 64 >= 1).sum() for photons in (1e3, 1e6)]
        assert np.isnan(counts[2])
    assert not (first.cfi_eigenvalues > first.qfi_eigenvalues * (1 + 1e-9)).any()


def test_points_that_differ_in_the_photons_share_a_result_only_without_noise():
    keys = dict(measure=["zernike:1-6"], photons=[10, 1000])
    for noise in ({}, dict(read_noise=1), dict(background_counts=1)):
        first, second = pixels(**keys, **noise, threads=1).cfi.values
        assert (second == pixels(**keys | dict(photons=1000), **noise).cfi.values).all()
        assert (first == second).all() == (not noise)


def test_figures_of_many_parameters_are_few_and_not_empty():
    few = subray.plot(outline(np.full(19, 0.01), [0.5, 0.8], measure=[], eigenvalues=0))
    assert [axes.images[0].get_array().shape for axes in few["boundary-matrix"].axes[:2]] == [(19, 19)] * 2
    data = pixels(np.tri(7), 3, measure=["camera"], fisher_spectra=True, eigenvectors=3, eigenvalues=0, **CAMERA)
    figures = subray.plot(data.isel(measurement=0))
    assert [figure.get_label()[6:] for figure in figures] == [
        "bounds", "information", "matrix", "throughput", "features", "eigenvectors"]
    picture = figures["image-eigenvectors"].axes[4].images[0].get_array()
    assert picture[np.tri(7) > 0].tolist() == data.cfi_eigenvectors.values[0, 1].tolist() and picture.mask[0, 6]


def test_spectra_are_in_the_grids_unit():
    got = subray.compute(shape="ellipse", size=4, eccentricity=0.5, wavelength="1um", diameter="8m", unit="mas",
                         measure=[], fisher_spectra=True)
    assert got.qfi_eigenvalues.values == pytest.approx(np.linalg.eigvalsh(got.qfi.values)[::-1], rel=1e-12)
    assert got.qfi_eigenvalues.units == got.qfi.units and "features" not in got


@pytest.mark.parametrize("keys, words", [
    (dict(estimate=["image", "size"]), "estimate: image stands for all the pixels"),
    (dict(shape="disk", file=None), "estimate: image is for the shape image alone"),
    (dict(estimate=["size"], nuisance=["image"]), "nuisance: image may stand only in estimate"),
    (dict(nuisance=["x0"]), "nuisance: takes only background"),
    (dict(brightness="1 + x"), "cannot be combined with brightness"),
    (dict(telescope="jwst", wavefront_noise={"segment_piston": 0.1}), "cannot be combined with segment_piston"),
    (dict(file=np.ones((65, 64))), "estimate: the image has more lit pixels than the limit of 4096"),
    (dict(file=np.ones((64, 64)), measure=[f"zernike:{j}" for j in range(1, 8)]), "measure: one point's matrices"),
    (dict(file=np.ones((13, 13)), measure=["direct"]), "measure: direct and achromatic take at most 144"),
    (dict(file=np.ones((13, 13)), nagaoka=True), "nagaoka: the image has 169 lit pixels"),
    (dict(fisher_spectra=False, eigenvectors=3), "eigenvectors: applies only with fisher_spectra"),
    (dict(fisher_spectra=True, feature_amplitude=0.1), "photons is missing")])
def test_refusals(keys, words):
    keys = dict(shape="image", file=PICTURE, size=1, estimate=["image"]) | keys
    with pytest.raises(ValueError, match=words):
        subray.compute(**{key: value for key, value in keys.items() if value is not None})


def test_the_limit_on_the_pixels_of_a_design():
    with pytest.raises(ValueError, match="design cannot be combined with more than 144 pixels"):
        subray.design(shape="image", file=np.ones((13, 13)), size=1, estimate=["image"], modes=200)


def test_the_limit_on_parameters():
    assert outline(np.zeros(512), 0.2, estimate=["c0"], measure=[]).status == 1
    with pytest.raises(ValueError, match="parameters: has more than the limit of 512"):
        outline(np.zeros(513))
