"""The Nagaoka-Hayashi bound, and the state that it is computed from."""
import numpy as np
import pytest
import subray
from program import error
from scipy.optimize import minimize

MICROSCOPE = dict(wavelength="600nm", numerical_aperture=1.4, immersion_index=1.518, sample_index=1.33, unit="nm")
PAIR = dict(shape="pair", size=0.3, estimate=["size", "x0"])
SOURCES = [
    PAIR | dict(fraction=0.3, angle=0.5, telescope="jwst", x0=2),
    PAIR | dict(size=1e-6),
    PAIR | dict(bandwidth=0.4, channels=2, spectrum="k^a", parameters={"a": 2}, nuisance=["a", "photons"]),
    PAIR | dict(size=20, wavelength="1um", diameter="6m", unit="mas", wavefront_noise={"Z4": 0.2}),
    PAIR | dict(size=0.1, apertures=[dict(shape="circle", radius=0.4, x=x, y=0) for x in (-0.6, 0.6)],
                wavefront_noise={"segment_piston": 0.4}),
    dict(shape="disk", size=0.1, estimate=["size", "z0", "x0"], aberration={"Z7": 0.3}),
    dict(shape="line", size=0.5, jitter=0.02, estimate=["size", "angle"], nuisance=["x0", "y0"]),
    dict(shape="image", file=np.array([[1.0, 2], [3, 0]]), size=0.1, estimate=["image"]),
    dict(shape="point", z0=100, estimate=["x0", "z0", "polar"], emitter="dipole", polar=0.7, wobble=0.5, **MICROSCOPE)]


def name_of(keys):
    return ",".join([keys["shape"], *list(keys)[3:]])


def nagaoka(**keys):
    return subray.compute(measure=[], nagaoka=True, **keys).nagaoka.item()


def qfi_of(state):
    light = state.rho.values.diagonal().real
    sums = np.add.outer(light, light)
    changes = state.rho_derivative.values
    return 2 * np.einsum("aij,bij->ab", changes / np.where(sums > 0, sums, np.inf), changes.conj()).real


@pytest.mark.parametrize("keys", SOURCES, ids=name_of)
def test_the_state_gives_the_qfi(keys):
    state, want = subray.state(**keys), subray.compute(measure=[], **keys)
    rho, changes, count = state.rho.values, state.rho_derivative.values, want.sizes["parameter"]
    assert np.trace(rho) == pytest.approx(1, abs=1e-9) and (rho == np.diag(rho.diagonal().real)).all()
    assert (changes == changes.conj().transpose(0, 2, 1)).all()
    assert state.parameter.values[:count].tolist() == want.parameter.values.tolist()
    assert error(np.linalg.inv(np.linalg.inv(qfi_of(state))[:count, :count]), want.qfi.values) < 1e-8


def test_the_state_is_not_its_own_conjugate():
    """A trace of three matrices does not depend on the basis, and its imaginary part shows a conjugation."""
    state = subray.state(shape="scene", components=[dict(shape="point"), dict(shape="point", x0="d", z0="z", flux=0.5)],
                         parameters={"d": 0.2, "z": 0.5})
    r2, u = np.linspace(0, 1, 2001)[:-1, None] + 1 / 4000, np.cos(np.arange(32) * np.pi / 16)
    phases = [-2 * np.pi * np.sqrt(r2) * u, -np.pi * r2 + 0 * u]
    first = np.ones(64000) / np.sqrt(64000)
    second = first * np.exp(1j * (0.2 * phases[0] + 0.5 * phases[1])).ravel()
    basis = np.linalg.qr(np.transpose([first, second, *(second * phase.ravel() for phase in phases)]))[0].conj().T
    a, b, slopes = basis @ first, basis @ second, [basis @ (1j * phase.ravel() * second) for phase in phases]
    rho, changes = (2 * np.outer(a, a.conj()) + np.outer(b, b.conj())) / 3, [np.outer(s, b.conj()) / 3 for s in slopes]
    want = np.trace(rho @ (changes[0] + changes[0].conj().T) @ (changes[1] + changes[1].conj().T))
    got = np.trace(state.rho.values @ state.rho_derivative.values[0] @ state.rho_derivative.values[1])
    assert got == pytest.approx(want, rel=1e-5) and abs(want.imag) > 1e-3 * abs(want)


def test_what_the_state_refuses_and_ignores():
    for keys, words in ((dict(sky=0.1), "sky: cannot be combined with state"), (dict(x0=[0, 1]), "takes one number"),
                        (dict(nagaoka=True), "nagaoka: applies only to")):
        with pytest.raises(ValueError, match=words):
            subray.state(**PAIR, **keys)
    with pytest.raises(RuntimeError, match="rank of the state changes"):
        subray.state(**PAIR | dict(size=0))
    with pytest.warns(subray.SubrayWarning, match="measure: has no part in the state"):
        subray.state(**PAIR, measure=["direct"])


@pytest.mark.parametrize("keys", SOURCES, ids=name_of)
def test_it_lies_between_the_limit_and_every_measurement(keys):
    got = subray.compute(nagaoka=True, measure=["zernike:1-15", "camera"], pixels=9,
                         pixel={"nm": 100, "mas": 10}.get(keys.get("unit"), 0.3), **keys)
    assert 1 <= got.nagaoka <= got.sizes["parameter"]
    assert ((got.crb / got.qcrb).mean("parameter") >= got.nagaoka).all()


@pytest.mark.parametrize("keys", [
    dict(shape="disk", size=150),
    dict(shape="point", estimate=["x0", "y0", "z0"], telescope="jwst"),
    PAIR | dict(weights={"x0": 0}),
    PAIR | dict(estimate=["size", "a"], bandwidth=0.4, spectrum="k^a", parameters={"a": 2})])
def test_it_is_one_where_the_logarithmic_derivatives_commute(keys):
    assert nagaoka(**keys) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("weights", [(1, 1), (1, 5), (30, 1)])
def test_a_qubit_gives_the_gill_massar_bound(weights):
    """Two tiny openings make a qubit."""
    names = ["size", "x0"]
    keys = dict(shape="pair", size=0.2, fraction=0.3, estimate=names, weights=dict(zip(names, weights)),
                apertures=[dict(shape="circle", radius=1e-6, x=x, y=0) for x in (-0.9, 0.9)])
    got = subray.compute(measure=[], nagaoka=True, **keys)
    scaled = np.sqrt(weights / got.qcrb.values / sum(weights))
    roots = np.sqrt(np.linalg.eigvalsh(scaled[:, None] * np.linalg.inv(got.qfi.values) * scaled))
    assert got.nagaoka == pytest.approx(roots.sum() ** 2, rel=1e-5) and got.nagaoka > 1.01


def nagaoka_by_descent(rho, changes):
    """Nagaoka's own form for two parameters: the least tr ρ(X² + Y²) + ‖√ρ [X, Y] √ρ‖₁, with the norm smoothed."""
    size, light = len(rho), rho.diagonal().real
    root, sums = np.sqrt(light), np.add.outer(light, light)
    units = np.where(sums > 0, 1 / np.sqrt(sums + 1e-300), 0)
    rows = ((changes.real + changes.imag) * units).reshape(len(changes), -1)
    inverse = np.linalg.pinv(rows)
    least = inverse[:, :2].T / np.linalg.norm(inverse[:, :2], axis=0)[:, None]

    def score(free, smoothing):
        free = free.reshape(2, -1)
        mixed = (least + free - free @ inverse @ rows).reshape(2, size, size)
        x, y = units * (mixed * (1 + 1j) + mixed.transpose(0, 2, 1) * (1 - 1j)) / 2
        commutator = np.linalg.eigvalsh(1j * root[:, None] * (x @ y - y @ x) * root)
        return np.trace(rho @ (x @ x + y @ y)).real + np.hypot(commutator, smoothing).sum()

    free = np.zeros(2 * size**2)
    for smoothing in (1e-2, 1e-4, 1e-6):
        free = minimize(score, free, (smoothing,), method="BFGS").x
    return score(free, 0)


@pytest.mark.parametrize("sky", [0, 0.01])
def test_a_complex_state_against_nagaokas_own_form(sky):
    keys = dict(shape="scene", components=[dict(shape="point"), dict(shape="point", x0="d", z0="z", flux=0.5)],
                parameters={"d": 0.1, "z": 0.2}, obstruction=0.3)
    state = subray.state(**keys)
    want = nagaoka_by_descent(state.rho.values + sky * np.eye(len(state.rho)), state.rho_derivative.values)
    assert nagaoka(sky=sky, **keys) == pytest.approx(want, rel=1e-4)


def test_a_band_and_a_sky_have_their_limits():
    plain = nagaoka(**PAIR)
    assert nagaoka(bandwidth=1e-3, **PAIR) == pytest.approx(plain, rel=2e-5) == nagaoka(sky=1e-13, **PAIR)
    assert nagaoka(**PAIR | dict(size=0)) == pytest.approx(2, rel=1e-4)


def test_swept_weights_trace_the_frontier():
    got = subray.compute(nagaoka=True, measure=["direct"], parameters={"w": [0, 0.2, 0.5, 1]},
                         weights={"size": "w", "x0": "1 - w"}, **PAIR)
    assert got.nagaoka.values == pytest.approx([1, nagaoka(weights={"x0": 4}, **PAIR), nagaoka(**PAIR), 1], rel=1e-9)
    frontier, camera = subray.plot(got)["pair-tradeoff"].axes[0].lines
    x, y = (values[:-1] for values in frontier.get_data())
    assert ((1 / x + 1 / y) / 2).min() == pytest.approx(got.nagaoka[2], rel=1e-4)
    assert np.ravel(camera.get_data()) == pytest.approx((got.qcrb / got.crb).values[0].ravel())


def test_a_parameter_without_a_bound_fails_its_point():
    with pytest.warns(subray.SubrayWarning, match="no finite qcrb"):
        got = subray.compute(shape="ellipse", size=0.05, eccentricity=[0, 0.5], estimate=["size", "angle"],
                             nagaoka=True)
    assert got.status.values.tolist() == [2, 1]


@pytest.mark.parametrize("keys, words", [
    (dict(shape="disk", size=[0.1, 5]), "nagaoka: the programme would be of order .* past the limit of 2400"),
    (dict(occupation=1), "nagaoka: .* cannot be combined with occupation"),
    (dict(weights={"size": -1}), "weights.size: "),
    (dict(weights={"size": "1 - w"}, parameters={"w": [0, 2]}), "weights.size: .* the formula is negative"),
    (dict(weights={"angle": 1}), 'weights.angle: "angle" is not in estimate'),
    (dict(weights={"sise": 1}), "weights.sise: "),
    (dict(weights={"size": 0, "x0": 0}), "weights: are all 0"),
    (dict(point_weights=[1, 2]), "point_weights: has 2 numbers, but the grid has 1 point")])
def test_refusals(keys, words):
    with pytest.raises(ValueError, match=words):
        nagaoka(**PAIR | keys)
