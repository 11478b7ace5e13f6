"""The high-aperture model, against the oracle of dipoles.py and against identities."""
import h5py
import numpy as np
import pytest
from dipoles import ISOTROPIC, Microscope, cone
from plane_waves import gauss, information, polar
from program import cfi_error, error, grid, point, subray, write

OIL = ['wavelength = "650nm"', "numerical_aperture = 1.4", 'unit = "nm"', "immersion_index = 1.518"]
WATER = [*OIL, "sample_index = 1.33"]
WORDS = "wavelength=650nm numerical_aperture=1.4 unit=nm immersion_index=1.518".split()
CAMERA = ["pixel = 110", "pixels = 5", "background = 1e-3"]


def computed(*lines, code=0):
    subray("run", write("m.toml", grid('name = "m"', *lines)), "--overwrite", code=code)
    with h5py.File("m.h5") as file:
        return {name: item[()] for name, item in file["m"].items()}


def agrees(got, qfi, *counts, tolerance=1e-9):
    assert error(got["qfi"], qfi) < 1e-9
    assert len(got["cfi"]) == len(counts)
    for cfi, rows in zip(got["cfi"], counts):
        assert cfi_error(cfi, information(rows), qfi) < tolerance


def with_background(rows, level=1e-3):
    return rows + level * np.eye(len(rows), 1)


def arms(name, *tables):
    return f"instruments.{name} = [{', '.join('{ ' + table + ' }' for table in tables)}]"


def polariser(axis):
    return f'optics = [{{ kind = "polarizer", axis = "{axis}" }}]'


@pytest.mark.parametrize("aperture, sample, depth, focus", [
    (1.4, 1.518, -350, 0), (1.4, 1.33, 0, 0), (1.49, 1.33, 1500, 2100), (1.33, 1.33, 200, -100), (1.2, 1.6, 700, 500)])
def test_a_wobbling_dipole_in_each_measurement(aperture, sample, depth, focus):
    bench = Microscope(aperture, sample=sample, count=44)
    light = bench.light(lambda x, z, *angles: [(x, 15, z, 1, cone(*angles))], [30, depth, 0.9, -0.5, 0.4],
                        [1, 1, 3e-3, 3e-3, 3e-3])[0]
    seen = bench.focused(light, focus)
    got = computed(
        'shape = "point"', OIL[0], f"numerical_aperture = {aperture}", *OIL[2:], f"sample_index = {sample}",
        'emitter = "dipole"', "x0 = 30", "y0 = 15", f"z0 = {depth}", f"focus = {focus}", "polar = 0.9",
        "azimuth = -0.5",
        "wobble = 0.4", 'estimate = ["x0", "z0", "polar", "azimuth", "wobble"]', *CAMERA,
        'measure = ["camera", "zernike:1-6", "parity", "split"]',
        arms("split", *(f'measure = "camera", share = 1, {polariser(axis)}' for axis in ("radial", "azimuthal"))))
    split = np.hstack([bench.pixels(bench.polarised(seen, axis), 110, 5) for axis in ("radial", "azimuthal")])
    agrees(got, bench.qfi(light),
           *map(with_background, [bench.pixels(seen, 110, 5), bench.sorted(seen, 6), bench.parities(seen), split]))
    assert got["throughput"][3] == pytest.approx(split[0].sum(), 1e-10)
    assert got["probabilities"] == pytest.approx(bench.sorted(light, 10)[0, :10], abs=1e-10)


def round_nodes(shape):
    """Places in the unit shape, and weights."""
    angles = np.exp(2j * np.pi * np.arange(14) / 14)
    if shape == "ring":
        return [(at, 0, 1) for at in angles]
    if shape == "disk":
        return [(r * np.exp(1j * angle), 0, weight) for r, angle, weight in zip(*polar(4, 14))]
    radii = zip(*gauss(8)) if shape == "ball" else [(1, 1)]
    return [(r * np.sqrt(1 - z * z) * at, r * z, r * r * outward * up)
            for r, outward in radii for z, up in zip(*gauss(7, -1, 1)) for at in angles]


@pytest.mark.parametrize("shape, sample, emitter", [
    ("ring", 1.33, "isotropic"), ("disk", 1.518, "isotropic"), ("shell", 1.33, "dipole"), ("ball", 1.518, "scalar")])
def test_extended_sources(shape, sample, emitter):
    bench = Microscope(sample=sample, scalar=emitter == "scalar", count=24, angles=28)
    directions = ISOTROPIC if emitter == "isotropic" else cone(0.7, 0.2)
    light = bench.light(
        lambda size, z0: [(size * at.real + 10, size * at.imag, size * z + z0, weight, directions)
                          for at, z, weight in round_nodes(shape)], [40, 60], [1, 1])[0]
    got = computed(f'shape = "{shape}"', *OIL, f"sample_index = {sample}", f'emitter = "{emitter}"', "size = 40",
                   "z0 = 60",
                   "x0 = 10", 'estimate = ["size", "z0"]', 'measure = ["zernike:1-4"]',
                   *["inner = 1"] * (shape == "ring"),
                   *["polar = 0.7", "azimuth = 0.2"] * (emitter == "dipole"))
    agrees(got, bench.qfi(light), bench.sorted(light, 4))


def test_a_coloured_scene_of_unlike_emitters_under_a_sky():
    """Both the spectra and the evanescent light weigh the colours."""
    bench = Microscope(sample=1.33, count=28, angles=40)
    ks, shares = gauss(8, 0.9, 1.1)

    def light_of(k):
        return lambda d, h, t, b: [(d, 0, h, b * k, cone(t, 1, 0.3)), (0, 20, 30, 1, ISOTROPIC)]

    def fields(at):
        all_colours = np.array([np.sqrt(share) * bench.field(light_of(k)(*at), k) for k, share in zip(ks, shares)])
        return all_colours / np.sqrt((abs(all_colours)**2 * bench.area).sum())

    light = bench.with_slopes(fields, [70, 150, 0.5, 0.6], [1, 1, 3e-3, 3e-3])
    keys = ['shape = "scene"', *WATER, "bandwidth = 0.2", "parameters = { d = 70, h = 150, t = 0.5, b = 0.6 }",
            *CAMERA[:2],
            'components = [{ shape = "point", x0 = "d", z0 = "h", flux = "b", spectrum = "k", emitter = "dipole", '
            'polar = "t", azimuth = 1, wobble = 0.3 }, { shape = "point", y0 = 20, z0 = 30 }]']
    for sky in (0, 0.01):
        got = computed(*keys, f"sky = {sky}", 'measure = ["camera", "achromatic"]')
        order = np.argsort([list(got["parameter"]).index(name) for name in (b"d", b"h", b"t", b"b")])
        own = light[:, [0, *(1 + order)]]
        qfi = sum(bench.qfi(colour, sky / 2 * share / 0.2) for colour, share in zip(own, shares))
        pixels = sum(bench.pixels(colour, 110, 5, k) for colour, k in zip(own, ks))
        pixels[0] += sky * np.pi * (110 / bench.scale)**2 * (ks**2 @ shares) / 0.2
        assert error(got["qfi"], qfi) < 1e-9
        assert cfi_error(got["cfi"][0], information(pixels), qfi) < 1e-9
        assert cfi_error(got["cfi"][1], bench.qfi(np.concatenate(own, 1), sky / 2), qfi) < 1e-9


@pytest.mark.parametrize("sample", [1.518, 1.33])
@pytest.mark.parametrize("element, oracle, tolerance", [
    ('kind = "mask", phase = "(rho < 0.6)*phi + u", amplitude = "1 - rho^2/3"',
     lambda b, f: f * (1 - b.rho**2 / 3) * np.exp(1j * ((b.rho < 0.6) * b.phi + b.u)), 1e-9),
    ('kind = "perfect", order = 4', lambda b, f: b.perfect(f, 4), 1e-9),
    ('kind = "spot", radius = 200, stop = { radius = 0.6 }', lambda b, f: b.spot(f, 200 / b.scale) * b.ring(0.6), 1e-9),
    ('kind = "vortex", charge = 2, stop = { radius = 0.6 }', lambda b, f: b.vortex(f, 2) * b.ring(0.6), 1e-6)],
    ids=["mask", "perfect", "spot", "vortex"])
def test_elements_treat_both_polarisations_alike(element, oracle, tolerance, sample):
    def source(x, z):
        return [(x, 0, z, 1, cone(1, 0.3))]

    bench = Microscope(sample=sample, radii=[0.6], angles=40,
                       **(dict(count=12, graded=True) if "vortex" in element else {}))
    light = bench.light(source, [50, 100], [1, 1])[0]
    seen = bench.through(bench.polarised(light, "y"), lambda fields: oracle(bench, fields))
    got = computed('shape = "point"', *OIL, f"sample_index = {sample}", 'emitter = "dipole"', "polar = 1",
                   "azimuth = 0.3",
                   "x0 = 50", "z0 = 100", 'estimate = ["x0", "z0"]', *CAMERA, 'measure = ["camera", "parity", "total"]',
                   f'optics = [{{ kind = "polarizer", axis = "y" }}, {{ {element} }}]')
    # Graded rings hold fewer digits at the critical radius.
    plain = Microscope(sample=sample)
    agrees(got, plain.qfi(plain.light(source, [50, 100], [1, 1])[0]),
           *map(with_background, [bench.pixels(seen, 110, 5), bench.parities(seen), bench.in_all(seen)]),
           tolerance=tolerance)


@pytest.mark.parametrize("pupil", [
    'apertures = [{ shape = "circle", radius = 1 }]', 'spiders = { count = 4, width = 1e-12 }',
    'optics = [{ kind = "mask", phase = "flat.npy" }]'])
def test_other_rules_over_the_same_pupil(pupil):
    np.save("flat.npy", 2 * np.pi * (np.arange(64).reshape(8, 8) % 3))
    keys = ['shape = "point"', *WATER, "z0 = 250", "x0 = 40", 'estimate = ["x0", "z0"]', *CAMERA,
            'measure = ["camera", "parity", "hermite:1"]']
    got, want = computed(*keys, pupil), computed(*keys)
    assert error(got["qfi"], want["qfi"]) < 1e-9
    for one, other in zip(got["cfi"], want["cfi"]):
        assert cfi_error(one, other, want["qfi"]) < 1e-9


def test_thermal_light_bunches_within_each_polarisation():
    bench = Microscope()
    light = bench.light(lambda x, t: [(x, 0, 80, 1, cone(t, 0.3, 0.5))], [60, 1], [1, 3e-3])[0]
    got = computed('shape = "point"', *OIL, 'emitter = "dipole"', "polar = 1", "azimuth = 0.3", "wobble = 0.5",
                   "x0 = 60",
                   "z0 = 80", 'estimate = ["x0", "polar"]', "sky = 0.02", "occupation = 3", 'measure = ["zernike:1-3"]')
    modes = bench.zernike_modes(3)
    rows, fields = bench.in_modes(light, modes), bench.amplitudes(light, modes)[0].reshape(-1, 6)
    bunching = (abs(fields.conj().T @ fields + 0.01 * np.eye(6))**2).reshape(2, 3, 2, 3).sum((0, 2))
    assert error(got["qfi"], bench.qfi(light, 0.01, 3)) < 1e-9
    assert error(got["cfi"][0], rows[1:] @ np.linalg.solve(np.diag(rows[0] + 0.02) + 3 * bunching, rows[1:].T)) < 1e-9


def test_a_polariser_halves_the_sky():
    keys = ['shape = "point"', *OIL, 'emitter = "dipole"', "x0 = 20", "y0 = 50", "polar = 1"]
    pixel_sky = 0.1 / 2 * np.pi * (110 * 1.4 / 650)**2
    for measure, level in [("camera", pixel_sky), ("zernike:1-3", 0.05)]:
        common = [*keys, polariser("radial"), f'measure = ["{measure}"]',
                  *(CAMERA[:2] if measure == "camera" else ["remainder = false"])]
        assert error(computed(*common, "sky = 0.1")["cfi"][0],
                     computed(*common, f"background = {level}")["cfi"][0]) < 1e-9


def test_random_errors_are_a_mixture():
    bench = Microscope(sample=1.33, count=24, angles=32)
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    blurred = bench.light(lambda x, z: [(x + 8 * a, 8 * b, z, wa * wb, cone(1, 0)) for a, wa in zip(nodes, weights)
                                        for b, wb in zip(nodes, weights)], [0, 50], [1, 1])[0]
    steady = bench.light(lambda x, z: [(x, 0, z, 1, cone(1, 0))], [0, 50], [1, 1])[0]
    defocus = np.sqrt(3) * (2 * bench.rho**2 - 1)
    shaken = np.concatenate([steady * np.exp(0.1j * a * defocus) * np.sqrt(w / weights.sum())
                             for a, w in zip(nodes, weights)], 1)
    for noise, light in [("jitter = 8", blurred), ("wavefront_noise = { Z4 = 0.1 }", shaken)]:
        got = computed('shape = "point"', *WATER, 'emitter = "dipole"', "polar = 1", "z0 = 50",
                       'estimate = ["x0", "z0"]',
                       'measure = ["zernike:1-4"]', noise)
        agrees(got, bench.qfi(light), bench.sorted(light, 4))


def test_exponents_between_two_orientations():
    bench = Microscope(sample=1.33)
    first, second = (bench.light(lambda z: [(0, 0, z, 1, cone(t, 0))], [z], [1])[0][:1]
                     for t, z in [(1, 50), (0.8, 90)])
    got = computed('shape = "point"', *WATER, 'emitter = "dipole"', "polar = 1", "z0 = 50", 'measure = ["parity"]',
                   "versus = { polar = 0.8, z0 = 90 }")
    p, q = bench.parities(first)[0], bench.parities(second)[0]
    assert got["quantum_chernoff"] == pytest.approx(-np.log(abs((first.conj() * second * bench.area).sum())**2), 1e-6)
    assert got["chernoff"][0] == pytest.approx(-np.log(min(p**s @ q**(1 - s) for s in np.linspace(0, 1, 2001))), 1e-6)


def test_the_ideal_measurements():
    """Direct imaging is a wide camera with fine pixels, and all the modes are a long list of them."""
    words = ["point", *WORDS, "emitter=dipole", "polar=1", "wobble=0.3", "z0=250", "estimate=x0,z0,polar"]
    got = point(*words, "measure=direct,zernike,zernike:1-820")
    fine, coarse, wide = (point(*words, "measure=camera", f"pixel={pixel}", f"pixels={pixels}")["cfi"][0]
                          for pixel, pixels in [(10, 800), (20, 400), (20, 800)])
    assert error(got["cfi"][0], fine + (fine - coarse) / 3 + 2 * (wide - coarse)) < 4e-3
    assert error(got["cfi"][1], got["cfi"][2]) < 1e-8


@pytest.mark.parametrize("emitter", ["isotropic", "scalar"])
def test_a_low_aperture_is_paraxial_in_its_medium(emitter):
    words = ["shell", "wavelength=650nm", "numerical_aperture=0.001", "unit=um", "size=30", "estimate=size,z0",
             "measure=zernike:1-4"]
    got = point(*words, "z0=150000", "immersion_index=1.5", "sample_index=1.25", f"emitter={emitter}")
    want = point(*words, f"z0={150000 / 1.25}")
    for name in ("qcrb", "crb"):
        assert got[name] == pytest.approx(want[name] * [1, 1.25**2], 1e-4)


def test_three_dipoles_and_a_half_sphere_are_isotropic():
    keys = [*WATER, "z0 = 100", "x0 = 30", 'estimate = ["x0", "z0"]', *CAMERA, 'measure = ["camera", "zernike:1-3"]']
    want = computed('shape = "point"', *keys)
    three = ", ".join(f'{{ shape = "point", emitter = "dipole", polar = "{polar}", azimuth = "{azimuth}" }}'
                      for polar, azimuth in [("0.3", "1"), ("0.3 + pi/2", "1"), ("pi/2", "1 + pi/2")])
    for source in (['shape = "point"', 'emitter = "dipole"', "polar = 0.4", 'wobble = "90deg"'],
                   ['shape = "scene"', f"components = [{three}]"]):
        got = computed(*source, *keys)
        assert max(error(got["qfi"], want["qfi"]), *map(error, got["cfi"], want["cfi"])) < 1e-10


@pytest.mark.parametrize("words, vanishing", [
    ("point emitter=dipole polar=1 estimate=polar,wobble", "wobble"), ("pair estimate=size,x0", "size"),
    ("ball z0=100 sample_index=1.33", "size"), ("disk emitter=dipole polar=0.5", "size")])
def test_limits_at_zero(words, vanishing):
    at_zero, beside = (point(*words.split(), *WORDS, f"{vanishing}={value}", "measure=zernike:1-10")
                       for value in (0, 1e-4))
    assert error(at_zero["qfi"], beside["qfi"]) < 1e-3
    assert cfi_error(at_zero["cfi"][0], beside["cfi"][0], beside["qfi"]) < 1e-3


def test_spheres_in_a_scene_and_in_a_band():
    keys = [*OIL, "bandwidth = 0.1", "sky = 0.01", 'emitter = "scalar"', 'measure = ["zernike:1-4"]']
    alone = computed('shape = "shell"', "size = 30", "z0 = 40", 'estimate = ["size", "z0"]', *keys)
    part = computed('shape = "scene"', "parameters = { a = 30, z = 40 }", 'estimate = ["a", "z"]', *keys,
                    'components = [{ shape = "shell", size = "a", z0 = "z" }]')
    assert max(error(part["qfi"], alone["qfi"]), error(part["cfi"][0], alone["cfi"][0])) < 1e-9
    bench = Microscope(scalar=True, count=24, angles=28)
    ks, shares = gauss(4, 0.95, 1.05)
    light = bench.light(lambda size, z0: [(size * at.real, size * at.imag, size * z + z0, weight, None)
                                          for at, z, weight in round_nodes("shell")], [30, 40], [1, 1],
                        list(zip(ks, shares)))
    assert error(alone["qfi"], sum(bench.qfi(own, 0.1 * share) for own, share in zip(light, shares))) < 1e-9


@pytest.mark.parametrize("words, blamed, rule", [
    ("point numerical_aperture=1.518 immersion_index=1.518", "numerical_aperture", "must be under immersion_index"),
    ("point sample_index=1.33 z0=-1", "z0", "may not be negative"),
    ("ball sample_index=1.33 z0=40 size=50", "z0", "reaches down to -10"),
    ("shell sample_index=1.33 size=50", "z0", "may not be negative"),
    ("point sample_index=1.33 photons=9 trials=2 search.z0=-5,5", "search", "may not be negative"),
    ("point sample_index=1.33 versus.z0=-5", "versus", "may not be negative"),
    ("point polar=1", "polar", 'only with emitter = "dipole"'),
    ("point emitter=isotropic wobble=1", "wobble", 'only with emitter = "dipole"'),
    ("point estimate=azimuth", "azimuth", 'only with emitter = "dipole"'),
    ("point emitter=dipol", "emitter", "dipole"),
    ('point emitter=scalar optics=[{kind="polarizer",axis="x"}]', "optics", "needs vector light"),
    ("point psf_sigma=100", "immersion_index", "psf_sigma"),
    ("point sample_index=1.33 measure=zernike", "measure", "list the modes"),
    ('point apertures=[{shape="circle",radius=1.1}]', "immersion_index", "no ray lies beyond"),
    ('scene components=[{shape="point",polar=1}]', "polar", 'only with emitter = "dipole"'),
    ('scene components=[{shape="point",emitter="scalar"}]', "emitter", "whole grid"),
    ('scene emitter=dipole polar=1 components=[{shape="point",emitter="isotropic"}]', "polar", "no component"),
    ('point instruments.a=[{measure="total",share=1,optics=[{kind="polarizer",axis="x"}]},'
     '{measure="total",share=1,optics=[{kind="polarizer",axis="radial"}]}]', "instruments", "more than 1")])
def test_refusals(words, blamed, rule):
    given = {word.split("=")[0] for word in words.split()}
    message = subray("point", *words.split(), *(word for word in WORDS if word.split("=")[0] not in given),
                     code=2).stderr
    assert blamed in message and rule in message


def test_the_paraxial_model_names_the_key_that_it_lacks():
    words = ["point", "point", "wavelength=650nm", "unit=nm"]
    assert "immersion_index" in subray(*words, "numerical_aperture=0.71").stderr
    assert subray(*words, "numerical_aperture=0.7").stderr == ""
    assert subray("point", "point", *WORDS, "z0=100").stderr == ""
    assert "needs wavelength and numerical_aperture" in subray("point", "point", "immersion_index=1.5", code=2).stderr
    assert "only with immersion_index" in subray("point", "point", "sample_index=1.5", code=2).stderr
    assert "needs numerical_aperture" in subray("point", "ball", "size=1", code=2).stderr
