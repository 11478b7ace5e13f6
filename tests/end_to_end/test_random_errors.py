"""jitter and wavefront_noise: identities, an oracle that multiplies ρ by their kernel, and bad input."""
import numpy as np
import pytest
from plane_waves import Oracle, information, noll_modes, placed, polar, sorter
from program import cfi_error, error, point, subray
from scipy.special import eval_jacobi, roots_hermitenorm

TWENTY = {j: 0.01 for j in range(2, 22)}
CIRCLES = [(0.25, 0.7, 0.1), (0.25, -0.5, 0.45), (0.25, -0.2, -0.7), (0.15, 0.0, 0.0), (0.25, 0.45, -0.55)]
APERTURES = "apertures=[" + ",".join(f'{{shape="circle",radius={r},x={x},y={y}}}' for r, x, y in CIRCLES) + "]"
VANES = "spiders={count=4,width=0.1}"
HEXAGONS = 'apertures=[{shape="hexagons",rings=3,side=0.15,gap=0.01}]'


def noise(terms):
    return [f"wavefront_noise.{'Z' * isinstance(name, int)}{name}={rms}" for name, rms in terms.items()]


def planet(star='shape="point"', b=1e-10, d=1.5):
    return ["scene", f'components=[{{{star},flux="1-b"}},{{shape="point",x0="d",flux="b"}}]', f"parameters.b={b}",
            f"parameters.d={d}", "estimate=d,b"]


def zernike(noll, u):
    p, m = noll_modes(8)[noll - 1]
    radial = abs(u) ** abs(m) * eval_jacobi((p - abs(m)) // 2, 0, abs(m), 2 * abs(u) ** 2 - 1)
    return np.sqrt((p + 1) * (2 if m else 1)) * radial * (np.cos if m >= 0 else np.sin)(abs(m) * np.angle(u))


def disk_nodes(rings=6, spokes=20):
    radii, angles, weights = polar(rings, spokes)
    return radii * np.exp(1j * angles), weights


class Density:
    """ρ and its derivatives on the nodes of circular openings, times the kernel of the random errors."""

    def __init__(self, z, weights, flows, circles=((1, 0, 0),), rings=18, jitter=0.0, terms=()):
        radii, angles, area = polar(rings, 2 * rings + 5)
        u = np.concatenate([x + 1j * y + r * radii * np.exp(1j * angles) for r, x, y in circles])
        area = np.concatenate([r**2 * area for r, _, _ in circles])
        opening = np.repeat(range(len(circles)), radii.size)
        variance = (2 * np.pi * jitter * abs(np.subtract.outer(u, u))) ** 2
        for name, rms in dict(terms).items():
            apart = 2 * np.not_equal.outer(opening, opening) if name == "segment_piston" else np.subtract.outer(
                zernike(name, u), zernike(name, u)) ** 2
            variance += rms**2 * apart

        def phase(points):
            return 2 * np.pi * np.real(np.outer(u.conj(), points + 0 * z))

        field = np.sqrt(np.outer(area / area.sum(), weights / weights.sum())) * np.exp(1j * phase(z))
        self.u, self.root = u, np.sqrt(area / area.sum())
        self.rho = np.exp(-variance / 2) * (field @ field.conj().T)
        halves = [(field * (1j * phase(dz) + dw / weights / 2)) @ field.conj().T for dz, dw in flows]
        self.slopes = [np.exp(-variance / 2) * (half + half.conj().T) for half in halves]

    def spectrum(self):
        values, vectors = np.linalg.eigh(self.rho)
        return np.maximum(values, 0), vectors

    def qfi(self, sky=0.0, occupation=0.0):
        values, vectors = self.spectrum()
        values += sky
        sums = np.add.outer(values, values) + 2 * occupation * np.outer(values, values)
        terms = [(vectors.conj().T @ slope @ vectors * np.sqrt(2 / (sums + 1e-15))).ravel() for slope in self.slopes]
        return np.real(np.conj(terms) @ np.transpose(terms))

    def light(self, count):
        """Rows: P, then its derivatives, for the first Zernike modes of a clear pupil and the remaining light."""
        modes = np.array([self.root * zernike(j, self.u) for j in range(1, count + 1)])
        rows = np.array([np.real(np.diag(modes @ part @ modes.T)) for part in [self.rho, *self.slopes]])
        return np.column_stack([rows, np.eye(len(rows))[0] - rows.sum(1)])

    def relative_entropy(self, other, sky):
        """Of the other state from this one."""
        (p, u), (q, v) = self.spectrum(), other.spectrum()
        p, q = p[:, None] + sky, q[None, :] + sky
        return (abs(u.conj().T @ v) ** 2 * (p - q + q * np.log(q / p))).sum()


def ellipse(size=0.2):
    unit, weights = disk_nodes()
    z, flows = placed(unit, size, 0.6, 0.4, 0.1)
    return z, weights, [flows[name] for name in ("size", "angle", "x0")]


ELLIPSE = ["ellipse", "size=0.2", "eccentricity=0.6", "angle=0.4", "x0=0.1", "estimate=size,angle,x0"]


def agree(one, other, tolerance=2e-9):
    assert error(one["qfi"], other["qfi"]) < tolerance
    for name, first, second in zip(one["measurement"], one.get("cfi", []), other.get("cfi", [])):
        assert cfi_error(first, second, other["qfi"]) < (2e-5 if name == "direct" else tolerance), name
    for name in ("quantum_chernoff", "quantum_relative_entropy"):
        assert one.get(name) == pytest.approx(other.get(name), rel=2e-6)


@pytest.mark.parametrize("pupil", [[], ["obstruction=0.3", "bandwidth=0.2"], ["telescope=hwo"]])
def test_jitter_on_a_point_is_a_gaussian_source(pupil):
    measure = "zernike,zernike:1-6,parity,camera,achromatic" + ",direct" * (not pupil)
    keys = ["x0=0.1", "estimate=x0,y0", f"measure={measure}", "pixel=0.3", "pixels=4", "eigenvalues=4", *pupil]
    blurred, gaussian = point("point", "jitter=0.06", *keys), point("gaussian", "size=0.06", *keys)
    agree(blurred, gaussian)
    assert blurred["eigenvalues"] == pytest.approx(gaussian["eigenvalues"], rel=1e-8)


@pytest.mark.parametrize("sky", [0, 1e-4])
def test_jitter_on_a_point_has_the_exponents_of_a_gaussian_source(sky):
    keys = ["estimate=x0", "versus.x0=0.01", "measure=zernike:1-6", f"sky={sky}"]
    blurred, gaussian = point("point", "jitter=0.03", *keys), point("gaussian", "size=0.03", *keys)
    agree(blurred, gaussian)
    assert blurred["chernoff"] == pytest.approx(gaussian["chernoff"], rel=2e-6)


@pytest.mark.parametrize("size, jitter, pupil", [
    (0.3, 0.01, []), (0.03, 0.04, []), (1e-5, 0.02, []), (0.1, 0.42, []), (0.1, 0.01, [VANES]), (0.03, 0.04, [VANES]),
    (1e-5, 0.02, [VANES])])
def test_the_variances_of_jitter_and_a_gaussian_source_add(size, jitter, pupil):
    keys, width = ["estimate=size,x0", "measure=zernike:1-6", *pupil], np.hypot(size, jitter)
    blurred = point("gaussian", f"size={size}", f"jitter={jitter}", *keys)
    wider = point("gaussian", f"size={width}", *keys)
    chain = np.outer([size / width, 1], [size / width, 1])
    agree(blurred, wider | {"qfi": chain * wider["qfi"], "cfi": chain * wider["cfi"]})


def test_jitter_hides_a_size_of_zero():
    keys = ["jitter=0.02", "measure=zernike:1-6"]
    vanished, alone = point("disk", "size=0", "estimate=size,x0", *keys), point("point", "estimate=x0", *keys)
    assert vanished["qfi"][0, 0] == 0 and vanished["cfi"][0, 0, 0] == 0
    assert vanished["qfi"][1, 1] == pytest.approx(alone["qfi"][0, 0], rel=2e-9)


@pytest.mark.parametrize("source", [
    ELLIPSE, ["disk", "size=0.6", "estimate=size,x0"], ["pair", "size=0.1", "bandwidth=0.3", "aberration.Z7=0.1"],
    ["disk", "size=0.004", "brightness=1+c*x", "parameters.c=0.3", "estimate=c,size"],
    [*planet('shape="disk",size=0.015'), "sky=2e-10", "versus.parameters.b=0"],
    [*planet('shape="ellipse",size=0.015,eccentricity=0.7,angle=0.3', d=0.6), "telescope=hwo"],
    [*planet('shape="disk",size=0.015', d=5), "telescope=hwo"],
    ["pair", "size=12", "x0=3", "estimate=size,z0"]])
def test_jitter_is_noise_in_tip_and_tilt(source):
    keys = [*source, "measure=zernike:1-6,achromatic" + ",parity" * ("sky=2e-10" not in source)]
    agree(point(*keys, "jitter=0.01"), point(*keys, *noise({2: np.pi * 0.01, 3: np.pi * 0.01})))


@pytest.mark.parametrize("jitter, terms", [(0.05, {}), (0, {j: 0.004 for j in TWENTY}), (0.005, {4: 0.1})])
def test_a_clear_pupil_against_the_oracle(jitter, terms):
    oracle = Density(*ellipse(), jitter=jitter, terms=terms)
    found = point(*ELLIPSE, f"jitter={jitter}", *noise(terms), "measure=zernike:1-10", "eigenvalues=5")
    assert error(found["qfi"], oracle.qfi()) < 1e-9
    assert cfi_error(found["cfi"][0], information(oracle.light(10)), found["qfi"]) < 1e-9
    assert found["eigenvalues"] == pytest.approx(oracle.spectrum()[0][:-6:-1], rel=1e-9)


@pytest.mark.parametrize("jitter, terms, occupation", [(0, {}, 0), (0.01, {}, 0.5), (0, {5: 0.03}, 0)])
def test_pistons_against_the_oracle(jitter, terms, occupation):
    terms = terms | {"segment_piston": 0.4}
    keys = [*ELLIPSE, APERTURES, f"jitter={jitter}", *noise(terms), "measure=", "eigenvalues=8"]
    oracle, other = (Density(*ellipse(size), CIRCLES, 7, jitter, terms) for size in (0.2, 0.25))
    found = point(*keys, f"occupation={occupation}")
    assert error(found["qfi"], oracle.qfi(0, occupation)) < 1e-9
    assert found["eigenvalues"] == pytest.approx(oracle.spectrum()[0][:-9:-1], rel=1e-9)
    found = point(*keys, "sky=1e-3", "versus.size=0.25")
    assert error(found["qfi"], oracle.qfi(1e-3)) < 1e-9
    assert found["quantum_relative_entropy"] == pytest.approx(oracle.relative_entropy(other, 1e-3), rel=1e-6)


def test_a_faint_planet_against_draws_of_the_noise():
    unit, weights = disk_nodes(4, 16)
    b, star = 1e-10, weights / weights.sum()
    oracle = Oracle(np.append(0.015 * unit, 0.8), np.append((1 - b) * star, b),
                    [(np.append(0 * unit, 1), 0), (0, np.append(-star, 1))], top=22)
    draws, shares = roots_hermitenorm(7)
    screens = np.exp(0.01j * np.outer(zernike(7, oracle.u * np.exp(1j * oracle.phi)), draws)) * np.sqrt(
        shares / shares.sum())
    oracle.field, *oracle.slopes = (np.hstack([screen[:, None] * part for screen in screens.T])
                                    for part in [oracle.field, *oracle.slopes])
    found = point(*planet('shape="disk",size=0.015', d=0.8), *noise({7: 0.01}), "measure=zernike:1-21")
    assert error(found["qfi"], oracle.qfi()) < 1e-9
    assert cfi_error(found["cfi"][0], information(sorter(oracle.light(), 21)), found["qfi"]) < 1e-9


@pytest.mark.parametrize("source", [["point"], ["disk", "size=0.01", "sky=1e-6", "versus.size=0.02"],
                                    [*planet(), "versus.parameters.b=0"], ["pair", "size=0.1", "bandwidth=0.2"]])
def test_segments_of_one_shape_may_be_counted(source):
    keys = [*source, HEXAGONS, *noise({"segment_piston": 0.2}), "measure=", "eigenvalues=30"]
    # So wide a Gaussian hardly changes the light, but leaves few segments alike.
    counted, plain = point(*keys), point(*keys, "waist=3e5")
    agree(counted, plain)
    assert counted["eigenvalues"] == pytest.approx(plain["eigenvalues"], rel=1e-8, abs=1e-15)


def test_noise_never_raises_the_information():
    keys, before = ["pair", "size=0.15", "estimate=size,x0,z0", APERTURES, "measure="], np.diag([1e9] * 3)
    for more in [[], ["jitter=0.02"], noise({5: 0.05}), noise({"segment_piston": 0.3})]:
        keys += more
        now = point(*keys)["qfi"]
        assert np.linalg.eigvalsh(before - now).min() > 0
        before = now


@pytest.mark.parametrize("errors", [["jitter=0.03"], noise({4: 0.1, 8: 0.05})])
def test_the_optimal_modes_honour_the_errors(errors):
    keys = ["pair", "size=0.1", *errors]
    subray("modes", *keys, "-o", "best.h5")
    found = point(*keys, "measure=modes:best.h5")
    assert found["cfi"][0] == pytest.approx(found["qfi"], rel=1e-6)
    assert found["qfi"][0, 0] < 0.999 * np.pi**2


@pytest.mark.parametrize("source", [["disk", "size=1e-6", *noise({7: 0.05})], ["disk", "size=1e-7", "jitter=0.01"],
                                    [*planet(), *noise({4: 0.01, 8: 0.02})],
                                    [*planet(), HEXAGONS, "jitter=0.002", *noise({"segment_piston": 0.1})]])
def test_the_stated_error_is_a_bound(source):
    rough, fine = (point(*source, "measure=", f"tolerance={tolerance}") for tolerance in (1e-4, 1e-9))
    assert error(rough["qfi"], fine["qfi"]) < rough["qfi_error"] + fine["qfi_error"]


def test_a_sorter_sees_parity_far_from_the_axis():
    keys = ["pair", "size=0.1", "x0=14", "estimate=x0", "measure=parity", VANES]
    agree(point(*keys, "jitter=0.01"), point(*keys, *noise({2: np.pi * 0.01, 3: np.pi * 0.01})))


def test_errors_of_zero_change_nothing():
    keys = ["disk", "size=0.3", APERTURES, "measure=zernike:1-3"]
    zero, plain = point(*keys, "jitter=0", *noise({1: 0.5, 4: 0, "segment_piston": 0})), point(*keys)
    assert (zero["qfi"] == plain["qfi"]).all() and (zero["cfi"] == plain["cfi"]).all()


@pytest.mark.parametrize("words, rule", [
    (["jitter=-0.1"], "jitter"), (["jitter=9"], "past the limit of 8.333"),
    (noise({4: -1}), "wavefront_noise"), (noise({"tilt": 1}), "is no term"),
    (noise({"segment_piston": 0.1}), "single opening")])
def test_bad_input_is_refused(words, rule):
    assert rule in subray("point", "point", *words, code=2).stderr


@pytest.mark.parametrize("words", [["versus.parameters.s=0"], ["aberration.Z5=s", "estimate=s"]])
def test_a_parameter_of_the_noise_is_only_swept(words):
    done = subray("point", "pair", "size=0.1", "parameters.s=0.1", *noise({4: "s"}), *words, code=None)
    assert done.returncode > 0 and "wavefront_noise" in done.stderr


@pytest.mark.parametrize("words, reason", [
    (["point", *noise({j: 1 for j in TWENTY})], "wavefront_noise is so strong"),
    (["disk", "size=0", *noise({4: 0.01})], "limit at size 0"),
    (["disk", "size=8", "jitter=0.02", "spiders={count=3,width=0.1}"], "with these random errors the state takes")])
def test_a_point_past_the_limits_fails_with_its_reason(words, reason):
    done = subray("point", *words, "measure=", code=None)
    assert done.returncode not in (0, 2) and reason in done.stdout + done.stderr
