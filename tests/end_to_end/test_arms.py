"""Named instruments, their arms and their detectors, in every command."""
import json

import h5py
import numpy as np
import pytest
from scipy.special import j1

from plane_waves import information
from program import cfi_error, grid, point, python, subray, write

CAMERA = ["pixel=0.4", "pixels=5"]
DISK = ["disk", "size=0.2", "x0=0.1", "estimate=size,x0"]
PLACES = np.array([0, 0.6 + 0.2j, -0.3 + 0.7j])
ARRAY = "apertures=[" + ", ".join(f"{{ shape = 'circle', radius = 0.1, x = {z.real}, y = {z.imag} }}"
                                  for z in PLACES) + "]"
COMBINER = np.exp(2j * np.pi * np.outer(np.arange(3), np.arange(3)) / 3) / np.sqrt(3)
PERFECT = "optics=[{ kind = 'perfect', order = 2 }]"


def test_arms_add_with_their_shares_and_their_own_noise():
    light = [*DISK, "bandwidth=0.1", "channels=2", "sky=0.001"]
    both = point(*light, *CAMERA, "background=0.5", "instruments.both=[{ measure = 'camera', share = 0.25, "
                 "background = 0.001, pixel = 0.3, focus = 0.4 }, { measure = 'zernike:1-6', crosstalk = 0.01 }]")
    camera = point(*light, "measure=camera", "pixel=0.3", "pixels=5", "background=0.004", "z0=-0.4")
    sorter = point(*light, "measure=zernike:1-6", "crosstalk=0.01", f"background={0.5 / 0.75}")
    assert both["measurement"] == ["both"]
    assert cfi_error(both["cfi"][0], 0.25 * camera["cfi"][0] + 0.75 * sorter["cfi"][0], both["qfi"]) < 1e-12
    assert both["throughput"][0] == pytest.approx(0.25 * camera["throughput"][0] + 0.75 * sorter["throughput"][0])


def test_equal_arms_are_one_measurement():
    found = point(*DISK, "measure=zernike:1-6,one,three,half,ideals,zernike,direct",
                  "instruments.one.measure=zernike:1,2-6",
                  "instruments.three=[" + "{ measure = 'zernike:1-6' }," * 3 + "]",
                  "instruments.half={ measure = 'zernike:1-6', share = 0.5 }",
                  "instruments.ideals=[{ measure = 'zernike' }, { measure = 'direct' }]")
    plain, one, three, half, ideals, zernike, direct = found["cfi"]
    for got, want in ((one, plain), (three, plain), (2 * half, plain), (2 * ideals, zernike + direct)):
        assert cfi_error(got, want, found["qfi"]) < 1e-12
    assert found["throughput"] == pytest.approx([1, 1, 1, 0.5, 1, 1, 1])
    exponents = point(*DISK, "measure=zernike:1-6,three", "versus.size=0.1",
                      "instruments.three=[" + "{ measure = 'zernike:1-6' }," * 3 + "]")
    # The counts of several arms are Poisson.
    assert exponents["chernoff"][1] == pytest.approx(-np.expm1(-exponents["chernoff"][0]), rel=1e-6)


def test_an_arm_s_numbers_are_swept_by_name_and_have_units():
    units = ["disk", "size=100nm", "wavelength=500nm", "numerical_aperture=0.5", "pixels=5"]
    rows = json.loads(subray("point", *units, "parameters.f=0,800", "estimate=size", "--json",
                             "instruments.a={ measure = 'camera', pixel = '0.4um', focus = 'f' }").stdout)
    for row, focus in zip(rows, (0, 800), strict=True):
        assert row["cfi"] == pytest.approx(point(*units, "measure=camera", "pixel=400", f"z0={-focus}")["cfi"],
                                           rel=1e-9)
        assert row["cfi"] == pytest.approx(point(*units, "measure=camera", "pixel=400", f"focus={focus}")["cfi"],
                                           rel=1e-9)


@pytest.mark.parametrize("piston", [0, 0.6])
def test_a_beam_combiner_sees_the_fringes_of_its_openings(piston):
    np.save("mix", COMBINER)

    def light(x):
        field = 2 * j1(0.2 * np.pi * x) / (0.2 * np.pi * x) * np.exp(-2j * np.pi * x * PLACES.real) / np.sqrt(3)
        coherence = np.outer(field, field.conj()) * np.where(np.eye(3), 1, np.exp(-piston**2))
        ports = np.diag(COMBINER @ coherence @ COMBINER.conj().T).real
        return np.append(ports, 1 - ports.sum())

    found = point("point", "x0=0.7", "estimate=x0", ARRAY, "measure=openings", "mixing=mix.npy",
                  f"wavefront_noise.segment_piston={piston}")
    assert found["cfi"][0] == pytest.approx(information(np.array([light(0.7), (light(0.70001) - light(0.69999))
                                                                  / 2e-5])), 1e-7)


def test_a_piston_on_each_opening_is_the_mean_over_masks():
    """With two openings, Gauss and Hermite's rule in their difference stands for the random piston."""
    keys = ["point", "x0=0.3", "estimate=x0", "telescope=lbt", "measure=camera", *CAMERA]
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)
    for element in ("{ kind = 'perfect', order = 2 }", "{ kind = 'spot', radius = 0.6 }"):
        light = [point(*keys, f"optics=[{{ kind = 'mask', phase = '{0.3 * 2**0.5 * node}*(u > 0)' }}, {element}]")
                 ["throughput"][0] for node in nodes]
        found = point(*keys, f"optics=[{element}]", "wavefront_noise.segment_piston=0.3")
        assert found["throughput"][0] == pytest.approx(weights @ light / weights.sum(), rel=1e-9)


def test_a_piston_behind_a_vortex_is_the_same_by_both_methods():
    keys = ["point", "x0=0.3", "estimate=x0", "telescope=lbt", "wavefront_noise.segment_piston=0.5",
            "measure=hermite:1",
            "mode_sigma=0.3", "optics=[{ kind = 'vortex', charge = 2, stop = { radius = 0.9 } }]"]
    np.savetxt("deaf.csv", [[0, 0, 0, 1e12]], delimiter=",")
    assert point(*keys, "background=deaf.csv")["cfi"] == pytest.approx(point(*keys, "remainder=false")["cfi"], rel=1e-3)


def test_measured_fields_against_their_sums():
    random = np.random.default_rng(3)
    fields = random.normal(size=(3, 4, 4)) + 1j * random.normal(size=(3, 4, 4))
    fields /= np.linalg.norm(fields.reshape(3, -1), 2)
    np.save("ports", fields)
    np.save("pupil", np.ones((4, 4)))
    middles = np.arange(-0.75, 1, 0.5)

    def light(x, y=0.2):
        pixels = np.outer(np.exp(2j * np.pi * y * middles),
                          np.exp(-2j * np.pi * x * middles)) * np.sinc(x / 2) * np.sinc(y / 2) / 4
        return abs((fields.conj() * pixels).sum((1, 2)))**2

    keys = ["point", "x0=0.3", "y0=0.2", "estimate=x0", "pupil=pupil.npy", "measure=fields:ports.npy"]
    table = np.array([light(0.3), (light(0.30001) - light(0.29999)) / 2e-5])
    assert point(*keys, "remainder=false")["cfi"][0] == pytest.approx(information(table), rel=1e-7)
    assert point(*keys)["cfi"][0] == pytest.approx(information(np.column_stack([table, [1, 0] - table.sum(1)])),
                                                   rel=1e-7)
    table[0] += 0.05 * (abs(fields)**2).sum((1, 2))
    assert point(*keys, "sky=0.05")["cfi"][0] == pytest.approx(information(table), rel=1e-7)


def test_a_fit_and_its_trials_take_an_instrument():
    arms = ["instruments.a=[{ measure = 'total', optics = [{ kind = 'perfect', order = 2 }] }, { measure = 'total' }]"]
    leak = point("disk", "size=0.12", "measure=total", PERFECT)["throughput"][0]
    write("counts.csv", f"D1,D2\n{round(5e7 * leak)},50000000\n")
    fitted = json.loads(subray("fit", "disk", "--counts", "counts.csv", *arms, "search.size=0,0.3", "photons=1e8",
                               "--json").stdout)
    assert fitted["fits"][0]["maxima"][0]["estimate"] == pytest.approx([0.12], rel=1e-6)
    found = point("disk", "size=0.12", *arms, "search.size=0,0.3", "photons=1e5", "trials=400")
    assert found["ml_mse"] * 1e5 == pytest.approx(found["crb"], rel=0.25)
    write("one.csv", "Z1,Z2,Z3,rest\n0,100,100,3\n")
    assert "photons is missing" in subray("fit", "disk", "--counts", "one.csv", PERFECT, "search.size=0,0.3",
                                          code=2).stderr


@pytest.mark.parametrize("front", ["optics=[{ kind = 'mask', zernike = { Z7 = 0.5 } }]", "focus=0.7",
                                   "optics=[{ kind = 'vortex', charge = 2 }]", "wavefront_noise.Z4=0.1"])
def test_modes_and_designs_are_for_the_light_that_reaches_the_sorter(front):
    keys = ["pair", "size=0.3", "angle=0.4", front]
    subray("modes", *keys, "-o", "modes.h5")
    subray("design", write("sweep.toml", grid('shape = "pair"', *keys[1:])), "--modes", "3", "-o", "design.h5")
    found = point(*keys, "measure=modes:modes.h5,modes:design.h5,zernike:1-3,zernike")
    best, designed, three, every = found["cfi"].ravel()
    with h5py.File("modes.h5") as modes, h5py.File("design.h5") as design:
        assert best == pytest.approx(modes["truncated_cfi"][-1], rel=1e-6)
        assert found["qfi"][0, 0] / designed == pytest.approx(design.attrs["score"], rel=1e-6)
    assert every <= best * (1 + 1e-6) and three <= designed <= best * (1 + 1e-6)
    assert "vortex" in front or best == pytest.approx(found["qfi"][0, 0], rel=1e-6)


def test_python_takes_arrays_for_masks_and_fields():
    python("""
        import numpy as np, subray
        phase, ports = np.sin(np.arange(9.0)).reshape(3, 3), np.eye(4).reshape(4, 2, 2) * 1j
        np.save("phase", phase), np.save("ports", ports)
        def cfi(mask, measure):
            return subray.compute(shape="pair", size=0.3, x0=0.1, instruments={"size": {
                "measure": measure, "optics": [{"kind": "mask", "phase": mask}]}}).cfi.values
        assert cfi(phase, ports) == cfi("phase.npy", "fields:ports.npy") > 0""")


def test_plot_draws_each_instrument_s_masks():
    write("sweep.toml", grid('shape = "point"', 'estimate = ["x0"]', "x0 = [0.2, 0.4]",
                             "instruments.'$a_'.measure = 'total'",
                             "instruments.'$a_'.optics = [{ kind = 'mask', phase = 'u' }, "
                             "{ kind = 'vortex', charge = 2, stop = { radius = 0.9 } }]"))
    subray("run", "sweep.toml", "-o", "out.h5")
    with h5py.File("out.h5") as result:
        attributes = result["point"].attrs
        assert [attributes[f"mask_{n}_kind"] for n in (1, 2, 3)] == ["mask", "vortex", "stop"]
        phase = np.frombuffer(bytes.fromhex(attributes["mask_1_phase"]), np.uint8).reshape(128, 128)
        assert abs(2 * np.pi * phase / 255 - np.pi - np.linspace(-1, 1, 128)).max() < 0.03
    assert "point-masks-1" in subray("plot", "out.h5", "-o", "figures").stdout


@pytest.mark.parametrize("keys, words", [
    (["instruments.a=[{ measure = 'total', share = 0.6 }, { measure = 'total', share = 0.5 }]"],
     ["instruments.a", "share", "more than 1"]),
    (["instruments.a=[{ measure = 'total', share = 1 }, { measure = 'total' }]"], ["instruments.a", "no light"]),
    (["instruments.a=[{ measure = 'total' }, { measure = 'total', optics = [{ kind = 'vortex', charge = 1 }] }]"],
     ["instruments.a[1].optics[0].charge", "even"]),
    (["instruments.Camera={ measure = 'total' }"], ["instruments.Camera", "built-in"]),
    (["instruments.a={ share = 0.5 }"], ["instruments.a", "measure is missing"]),
    (["instruments.a={ measure = 'total', pixel = 0.3 }"], ["instruments.a.pixel", "only to a camera"]),
    (["instruments.a={ measure = 'direct', background = 0.1 }"], ["instruments.a.background", "ideal"]),
    (["instruments.a={ measure = 'total', focus = [1, 2] }"], ["instruments.a.focus", "parameters"]),
    (["instruments.a={ measure = 'total' }", "sky=0.1"], ["instruments.a", "total", "sky"]),
    (["instruments.a=[" + "{ measure = 'total' }," * 65 + "]"], ["instruments.a", "limit of 64"]),
    (["instruments.a=[{ measure = 'parity' }, { measure = 'parity' }]", "occupation=0.1"], ["arms", "occupation"]),
    (["instruments.a=[{ measure = 'zernike' }, { measure = 'parity' }]", "versus.size=0"], ["versus", "zernike"]),
    (["instruments.lantern={ measure = 'total' }", "measure=lantren"], ['did you mean "lantern"']),
    (["share=0.5"], ["unknown key", "share"]),
    (["measure=fields:bright.npy"], ["bright.npy", "create light"]),
    (["measure=fields:flat.npy"], ["flat.npy", "square"]),
    (["measure=direct", "wavefront_noise.Z4=0.1"], ["direct", "wavefront_noise"]),
    (["measure=zernike", "telescope=lbt", "wavefront_noise.segment_piston=0.1"], ["zernike", "segment_piston"]),
    (["measure=parity", "telescope=lbt", "wavefront_noise.segment_piston=0.1"], ["parity", "segment_piston"]),
])
def test_bad_instruments_are_refused(keys, words):
    np.save("bright", np.full((2, 2, 2), 0.5))
    np.save("flat", np.full((2, 16), 0.1))
    message = subray("point", "disk", "size=0.1", *keys, code=2).stderr
    assert all(word in message for word in words), message


@pytest.mark.parametrize("key", ["focus = 0.1", "optics = [{ kind = 'mask', phase = 'u' }]"])
def test_an_arm_s_optics_need_the_radius_of_a_gaussian_pupil(key):
    message = subray("point", "pair", "size=50", "psf_sigma=100", "unit=nm",
                     f"instruments.a={{ measure = 'total', {key} }}", code=2).stderr
    assert f"instruments.a.{key.split()[0]}" in message and "pupil's radius" in message


def test_an_instrument_that_no_grid_lists_draws_a_warning():
    top = "instruments = { a = { measure = 'total' }, b = { measure = 'parity' } }\n"
    disk, line = grid('shape = "disk"', "size = 0.1"), grid('shape = "line"', "size = 0.1", "measure = ['a']")
    assert "instruments.b: is not computed" in subray("plan", write("one.toml", top + line)).stderr
    assert "warning" not in subray("plan", write("two.toml", top + disk + line)).stderr
