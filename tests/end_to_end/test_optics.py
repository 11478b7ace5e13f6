"""Masks and coronagraphs, against an oracle, closed forms and identities."""
import numpy as np
import pytest
from scipy.special import jv

from lenses import Bench
from plane_waves import information
from program import cfi_error, point, subray

CAMERA = ["pixel=0.4", "pixels=5"]
HEXAGONS = "apertures=[{ shape = 'hexagons', rings = 1, side = 0.36, gap = 0.02 }]"
PLANET = ["scene", "components=[{ shape = 'disk', size = 0.015 }, { shape = 'point', x0 = 'd', flux = 'b' }]",
          "parameters.d=1.1", "parameters.b=1e-10"]


def optics(*elements):
    return "optics=[" + ", ".join("{ " + element + " }" for element in elements) + "]"


def vortex(charge, stop=""):
    return f"kind = 'vortex', charge = {charge}" + (f", stop = {{ {stop} }}" if stop else "")


def perfect(order):
    return f"kind = 'perfect', order = {order}"


def agree(one, other, tolerance=1e-9):
    for got, want in zip(one["cfi"], other["cfi"], strict=True):
        assert cfi_error(got, want, one["qfi"]) < tolerance
    assert one["throughput"] == pytest.approx(other["throughput"], rel=tolerance)


def steps(bench):
    return np.where(bench.rho < 0.6, 0.7, 1) * np.exp(0.8j * bench.u * bench.v)


STEPS = "kind = 'mask', amplitude = 'rho < 0.6 ? 0.7 : 1', phase = '0.8*u*v'"
SPOT = "kind = 'spot', radius = 0.7, amplitude = 0.3, phase = 1, stop = { radius = 0.9 }"
# Each element as it is typed, and as the oracle applies it forwards and backwards.
ELEMENTS = {
    "mask": (STEPS, lambda b, f: f * steps(b), lambda b, f: f * steps(b).conj()),
    "perfect": (perfect(4), lambda b, f: b.perfect(f, 4), lambda b, f: b.perfect(f, 4)),
    "spot": (SPOT, lambda b, f: b.ring(0.9) * b.spot(f, 0.7, 0.3 * np.exp(1j)),
             lambda b, f: b.spot(b.ring(0.9) * f, 0.7, 0.3 * np.exp(-1j))),
    "vortex": (vortex(4), lambda b, f: b.open * b.vortex(f, 4), lambda b, f: b.vortex(b.open * f, -4)),
    "ringed": (vortex(-2, "radius = 0.9, obstruction = 0.6"), lambda b, f: b.ring(0.9, 0.6) * b.vortex(f, -2),
               lambda b, f: b.vortex(b.ring(0.9, 0.6) * f, 2)),
}


@pytest.fixture(scope="module")
def bench():
    return Bench([0.6, 0.9], count=18, angles=56, obstruction=0.3)


@pytest.mark.parametrize("chain", ["mask", "perfect", "spot", "vortex", "ringed", "mask vortex", "vortex mask",
                                   "vortex ringed", "spot vortex perfect", "perfect ringed spot", "spot spot mask"])
def test_elements_in_any_order_against_the_oracle(bench, chain):
    names = chain.split()
    fields, (modes, sums) = bench.point(0.5, -0.2), bench.pixel_waves(0.4, 3, 7)
    for name in names:
        fields = ELEMENTS[name][1](bench, fields)
    for name in reversed(names):
        modes = ELEMENTS[name][2](bench, modes)
    sky = sums @ (abs(modes)**2 * bench.open * bench.area).sum((1, 2))
    light, total = bench.camera(fields, 0.4, 3), bench.total(fields)
    keys = ["point", "x0=0.5", "y0=-0.2", "estimate=x0", "obstruction=0.3", "pixel=0.4", "pixels=3",
            optics(*(ELEMENTS[name][0] for name in names))]
    found = point(*keys, "measure=camera,total")
    assert found["cfi"].ravel() == pytest.approx([information(light)[0, 0], information(total)[0, 0]], rel=1e-6)
    assert found["throughput"] == pytest.approx([light[0].sum(), total[0, 0]], rel=1e-6)
    light[0] += 0.1 * sky
    assert point(*keys, "measure=camera", "sky=0.1")["cfi"][0] == pytest.approx(information(light), rel=1e-6)


def vortex_throughput(charge, radius):
    """It passes the Zernike term (n, m) if m + charge is at most n."""
    n, x = np.arange(80), 2 * np.pi * radius
    return np.maximum(n + 1 - charge // 2, 0) @ (4 * (n + 1) * (jv(n + 1, x) / x)**2)


@pytest.mark.parametrize("radius", [1e-9, 1e-4, 0.5, 7])
@pytest.mark.parametrize("charge", [2, 6, -12])
def test_a_leak_is_right_to_its_own_size(charge, radius):
    found = point("point", f"x0={0.6 * radius}", f"y0={0.8 * radius}", "estimate=x0", "measure=v,p",
                  f"instruments.v={{ measure = 'total', {optics(vortex(charge))} }}",
                  f"instruments.p={{ measure = 'total', {optics(perfect(abs(charge)))} }}")
    n, x = np.arange(abs(charge) // 2, 90), 2 * np.pi * radius
    assert found["throughput"][0] == pytest.approx(vortex_throughput(abs(charge), radius), rel=1e-7, abs=0)
    assert found["throughput"][1] == pytest.approx((4 * ((n + 1) * jv(n + 1, x) / x)**2).sum(), rel=1e-9, abs=0)


@pytest.mark.parametrize("element, kept", [(vortex(2), 0.5), (perfect(2), 1), (vortex(6), 0)])
def test_a_point_on_the_axis_is_nulled_exactly_and_keeps_the_limit_of_its_information(element, kept):
    found = point("point", "estimate=x0", "measure=total,zernike:1-6,zernike,camera", *CAMERA, optics(element))
    assert found["throughput"] == [0, 0, 0, 0]
    assert found["cfi"].ravel()[:3] == pytest.approx(kept * 4 * np.pi**2, rel=1e-7, abs=0)
    near = point("point", "x0=1e-7", "estimate=x0", "measure=camera", *CAMERA, optics(element))
    assert found["cfi"][3] == pytest.approx(near["cfi"][0], rel=1e-6, abs=1e-20)


def test_a_star_s_leak_holds_beside_a_planet():
    radii, weights = np.polynomial.legendre.leggauss(12)
    star = sum(w / 2 * vortex_throughput(8, 0.015 * np.sqrt((r + 1) / 2)) for r, w in zip(radii, weights))
    found = point(*PLANET, "estimate=d", "measure=total", optics(vortex(8)))
    assert star < 1e-12
    assert found["throughput"][0] * (1 + 1e-10) - 1e-10 * vortex_throughput(8, 1.1) == pytest.approx(star, rel=1e-4)


def test_a_planet_under_the_sky_against_a_series_of_zernike_terms():
    """The value sums the image of each term (n, m + 6) within the stop, for the planet, the star and the sky."""
    found = point("scene", "components=[{ shape = 'disk', size = 0.015, flux = '1 - b' }, "
                  "{ shape = 'point', x0 = 1.6, flux = 'b' }]", "parameters.b=1e-10", "sky=2e-10", "measure=camera",
                  "pixel=0.4", "pixels=10", optics(vortex(6, "radius = 0.95")))
    assert found["cfi"][0, 0, 0] == pytest.approx(5.4997011786e8, rel=1e-8)


@pytest.mark.parametrize("keys, tolerance", [
    (["obstruction=0.3", optics(vortex(4))], 1e-5),
    ([optics("kind = 'spot', radius = 1, stop = { radius = 0.8 }"), "tolerance=1e-4"], 1e-5),
    ([HEXAGONS, "bandwidth=0.1", "jitter=0.03", "tolerance=1e-4",
      optics("kind = 'mask', amplitude = 'rho < 0.6'", vortex(6, "radius = 0.55"))], 1e-3)])
def test_a_planet_far_under_the_leak_has_the_exponent_of_its_information(keys, tolerance):
    """The counts of the two hypotheses differ by less than each is known."""
    found = point(*PLANET, "estimate=b", "measure=camera", *CAMERA, "versus.parameters.b=0", *keys)
    assert found["chernoff"][0] == pytest.approx(1e-20 * found["cfi"][0, 0, 0] / 8, rel=tolerance, abs=0)


@pytest.mark.parametrize("tolerance", [1e-9, 1e-3])
def test_a_jittered_star_leaks_the_same_with_and_without_its_planet(tolerance):
    keys = ["estimate=x0", "jitter=0.03", "measure=camera", *CAMERA, HEXAGONS, f"tolerance={tolerance}",
            optics("kind = 'mask', amplitude = 'rho < 0.3'", vortex(6, "radius = 0.28"))]
    alone = point("disk", "size=0.015", *keys)["throughput"]
    assert point(*PLANET[:-1], "parameters.b=1e-14", *keys)["throughput"] == pytest.approx(alone, rel=1e-4, abs=0)
    # The mask lies within one hexagon.
    share = point("point", "estimate=x0", "measure=total", HEXAGONS, optics("kind = 'mask', amplitude = 'rho < 0.3'"))
    clear = point("disk", "size=0.015", *(key for key in keys if key != HEXAGONS))["throughput"][0]
    assert alone[0] == pytest.approx(clear * share["throughput"][0] / 0.09, rel=1e-3, abs=0)


SOURCES = {"round": ["ellipse", "size=0.3", "eccentricity=0.7", "x0=0.2", "estimate=size,x0", "obstruction=0.2"],
           "hexagons": ["pair", "size=0.5", "angle=0.4", "fraction=0.3", "estimate=size,angle", HEXAGONS,
                        "bandwidth=0.2", "channels=2"],
           "vanes": ["point", "x0=0.3", "z0=0.4", "estimate=x0,z0", "telescope=vlt", "waist=0.9"],
           "gaussian": ["line", "size=0.4", "x0=0.1", "psf_sigma=0.3"]}


@pytest.mark.parametrize("source", SOURCES)
def test_a_mask_s_zernike_term_is_the_same_aberration(source):
    keys = [*SOURCES[source], "measure=camera,zernike:1-6,hermite:2", *CAMERA, "crosstalk=0.01", "background=1e-4"]
    want = point(*keys, "aberration.Z6=0.4", "aberration.Z8=-0.2")
    agree(point(*keys, optics("kind = 'mask', zernike = { Z6 = 0.4, Z8 = -0.2 }")), want)
    agree(point(*keys, optics("kind = 'mask', phase = '0.4*sqrt(6)*rho^2*cos(2*phi)'",
                              "kind = 'mask', phase = '-0.2*sqrt(8)*(3*(u^2 + v^2) - 2)*u'")), want)


def test_the_ideal_sorter_works_behind_a_smooth_mask():
    keys = ["disk", "size=0.2", "x0=0.1"]
    agree(point(*keys, optics("kind = 'mask', zernike = { Z4 = 0.3 }")), point(*keys, "aberration.Z4=0.3"))


def test_empty_optics_change_nothing():
    keys = ["disk", "size=0.3", "measure=zernike:1-3,parity,direct,camera,achromatic", *CAMERA]
    plain, empty = point(*keys), point(*keys, "optics=[]")
    assert (plain["cfi"] == empty["cfi"]).all() and plain["throughput"] == empty["throughput"]


def test_a_grey_mask_dims_the_source_and_the_sky_alike():
    keys = ["disk", "size=0.3", HEXAGONS, "measure=zernike:1-6,camera", *CAMERA, "sky=0.01", "bandwidth=0.1"]
    plain = point(*keys)
    agree(point(*keys, optics("kind = 'mask', amplitude = 0.5")),
          plain | {"cfi": plain["cfi"] / 4, "throughput": [each / 4 for each in plain["throughput"]]})


@pytest.mark.parametrize("formula, opening", [
    ("(u - 0.2)^2 + (v + 0.1)^2 < 0.3", f"shape = 'circle', radius = {0.3**0.5}, x = 0.2, y = -0.1"),
    ("abs(u) + abs(v - 0.1) < 0.6", "shape = 'polygon', vertices = [[0.6, 0.1], [0, 0.7], [-0.6, 0.1], [0, -0.5]]"),
    ("(abs(phi - 1) < 0.5)*(rho*cos(phi - 1) < 0.7)",
     "shape = 'polygon', vertices = " + str([[0, 0]] + [[0.7 / np.cos(0.5) * float(f(a)) for f in (np.cos, np.sin)]
                                                        for a in (0.5, 1.5)]))])
@pytest.mark.parametrize("pupil",
                         [[], ["apertures=[{ shape = 'polygon', vertices = [[-1, -1], [1, -1], [1, 1], [-1, 1]] }]"]])
def test_a_mask_s_steps_are_found_wherever_they_run(formula, opening, pupil):
    keys = ["point", "x0=0.3", "y0=0.1", "estimate=x0,y0", "measure=camera,total", *CAMERA]
    masked = point(*keys, *pupil, optics(f"kind = 'mask', amplitude = '{formula}'"))
    alone = point(*keys, f"apertures=[{{ {opening} }}]")
    share = masked["throughput"][1]
    assert masked["throughput"][0] == pytest.approx(share * alone["throughput"][0], rel=1e-9)
    assert cfi_error(masked["cfi"][0], share * alone["cfi"][0], masked["qfi"]) < 1e-9


def test_images_are_masks_at_their_own_width():
    quadrants = np.pi * np.array([[0, 1.0], [1, 0]])
    np.save("phase", quadrants)
    np.savetxt("padded.csv", np.pad(quadrants, 1), delimiter=",")
    keys = ["pair", "size=0.4", "angle=0.3", "x0=0.1", HEXAGONS, "measure=camera,zernike:1-6", *CAMERA, "bandwidth=0.1"]
    want = point(*keys, optics("kind = 'mask', phase = 'pi*(u*v > 0)'"))
    agree(point(*keys, optics("kind = 'mask', phase = 'phase.npy'")), want)
    agree(point(*keys, optics("kind = 'mask', phase = 'padded.csv', pupil_width = 4")), want)
    agree(point(*keys, "pupil_width=4", optics("kind = 'mask', phase = 'padded.csv'")), want)


def test_a_fine_image_keeps_the_circle_s_own_rim():
    pixels = np.random.default_rng(1).random((80, 80))
    np.save("one", pixels)
    np.save("other", -pixels)
    keys = ["point", "x0=0.3", "estimate=x0", "obstruction=0.3", "measure=camera", *CAMERA]
    agree(point(*keys, optics("kind = 'mask', phase = 'one.npy'", "kind = 'mask', phase = 'other.npy'")), point(*keys))


def test_a_complex_pupil_is_its_amplitude_behind_its_phase():
    amplitude, phase = np.array([[0, 1, 1], [1, 0.5, 1], [1, 1, 0]]), np.sin(np.arange(9.0)**2).reshape(3, 3)
    for name, array in {"field": amplitude * np.exp(1j * phase), "amplitude": amplitude, "phase": phase}.items():
        np.save(name, array)
    keys = ["disk", "size=0.3", "measure=camera,zernike:1-6", *CAMERA]
    found = point(*keys, "pupil=field.npy")
    agree(found, point(*keys, "pupil=amplitude.npy", optics("kind = 'mask', phase = 'phase.npy'")))
    assert found["qfi"] == pytest.approx(point(*keys, "pupil=amplitude.npy")["qfi"], rel=1e-12)


@pytest.mark.parametrize("element", [vortex(2), vortex(-6), vortex(4, "radius = 0.8, obstruction = 0.4")])
def test_the_vortex_along_a_pupil_s_edges_against_its_harmonics(element):
    """A ring that is given as an opening is not known to be round."""
    keys = ["pair", "size=1.2", "angle=0.3", "x0=0.5", "y0=0.2", "estimate=size,x0", *CAMERA, optics(element)]
    for more in (["measure=total,zernike:1-6,camera"], ["measure=camera", "sky=0.1"]):
        ring = point(*keys, *more, "apertures=[{ shape = 'circle', radius = 1, inner = 0.3 }]")
        agree(ring, point(*keys, *more, "obstruction=0.3"), 1e-4)


@pytest.mark.parametrize("radius", [1, 0.5])
def test_a_circle_that_is_given_as_an_opening_nulls_as_well(radius):
    found = point("point", "x0=1e-3", "estimate=x0", f"apertures=[{{ shape = 'circle', radius = {radius} }}]",
                  "measure=total,zernike:1-6", optics(vortex(6)))
    assert found["throughput"] == pytest.approx([vortex_throughput(6, 1e-3 * radius)] * 2, rel=1e-7, abs=0)


@pytest.mark.parametrize("pupil", [[HEXAGONS], ["telescope=hubble"], ["pupil=grey.npy"]])
def test_both_methods_of_the_vortex_agree_behind_a_real_pupil(pupil):
    """A remainder detector needs all the light, which only the edges give."""
    np.save("grey", [[0, 1, 1, 0], [1, 1, 0.5, 1], [1, 0, 1, 1], [0, 1, 1, 0]])
    keys = ["pair", "size=0.9", "x0=0.45", "angle=0.2", *pupil, "measure=hermite:2", "mode_sigma=0.3",
            optics(vortex(4, "radius = 0.8, obstruction = 0.2")), "versus.size=0"]
    counted, lost = point(*keys), point(*keys, "remainder=false")
    total = point(*keys[:-4], "measure=total", *keys[-2:])
    assert counted["throughput"] == pytest.approx(total["throughput"], rel=1e-3)
    assert total["cfi"][0] <= counted["cfi"][0] and lost["cfi"][0] <= counted["cfi"][0]
    assert total["chernoff"][0] <= counted["chernoff"][0] and lost["chernoff"][0] <= counted["chernoff"][0]
    # With this background, the remainder's detector tells nothing.
    np.savetxt("deaf.csv", [[0] * 6 + [1e12]], delimiter=",")
    assert point(*keys[:-1], "background=deaf.csv")["cfi"] == pytest.approx(lost["cfi"], rel=1e-3)


def test_an_image_may_be_the_lyot_stop_of_a_vortex():
    np.save("stop", [[1.0, 0], [0, 1]])
    keys = ["disk", "size=0.1", "x0=0.3", "measure=camera,total", *CAMERA]
    by_image = point(*keys, optics(vortex(2), "kind = 'mask', amplitude = 'stop.npy'"))
    agree(by_image, point(*keys, optics(vortex(2), "kind = 'mask', amplitude = 'u*v < 0'")), 1e-7)
    np.save("stop", [[0, 1.0], [1, 0]])
    other = point(*keys, optics(vortex(2), "kind = 'mask', amplitude = 'stop.npy'"))
    assert by_image["throughput"][1] + other["throughput"][1] == pytest.approx(
        point(*keys, optics(vortex(2)))["throughput"][1], rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_no_element_raises_the_information_or_the_light(seed):
    random = np.random.default_rng(seed)
    pupil = [[], ["obstruction=0.2"], [HEXAGONS]][seed % 3]
    chain = [ELEMENTS[name][0]
             for name in random.choice(["mask", "perfect", "spot"] if seed % 3 == 2 else list(ELEMENTS), 3)]
    keys = ["pair", f"size={random.uniform(0.05, 0.9)}", "angle=0.5", f"x0={random.uniform(0, 1)}",
            "estimate=size,x0", *pupil]
    before = 1
    for count in range(1, 4):
        found = point(*keys, "measure=total,zernike:1-10,camera", *CAMERA, "versus.size=0.01", "background=1e-6",
                      optics(*chain[:count]))
        total, sorter, camera = found["throughput"]
        assert camera < total <= before * (1 + 1e-7) and sorter == pytest.approx(total, rel=1e-7)
        assert all(np.linalg.eigvalsh(found["qfi"] - cfi).min() > -1e-7 for cfi in found["cfi"])
        # Without a background, of which each of its detectors would get its own, the sorter refines the total.
        clean = point(*keys, "measure=total,zernike:1-10", optics(*chain[:count]))
        assert np.linalg.eigvalsh(clean["cfi"][1] - clean["cfi"][0]).min() > -1e-7
        assert max(found["chernoff"]) < found["quantum_chernoff"]
        before = total


@pytest.mark.parametrize("keys, words", [
    ([optics(vortex(3))], ["optics[0].charge", "must be even"]),
    ([optics(perfect(3))], ["optics[0].order", "must be even"]),
    ([optics(perfect(2), "kind = 'mask', amplitude = 1.1")], ["optics[1].amplitude", "at most 1"]),
    ([optics("kind = 'mask', amplitude = '1.2*rho'")], ["optics[0].amplitude", "create light"]),
    ([optics("kind = 'mask', amplitude = 'bright.npy'")], ["optics[0].amplitude", "create light"]),
    ([optics("kind = 'mask', phase = 'log(u)'")], ["optics[0].phase", "not a finite number"]),
    ([optics("kind = 'mask', phase = 'u', plane = 1")], ["optics[0].plane", "is an image"]),
    ([optics(vortex(2, "radius = 0.5, obstruction = 0.5"))], ["optics[0].stop", "passes nothing"]),
    ([optics(vortex(2, "radius = 0"))], ["optics[0].stop", "passes nothing"]),
    ([optics("kind = 'spot'")], ["optics[0]", "radius is missing"]),
    ([optics("kind = 'vortx'")], ["optics[0].kind", 'did you mean "vortex"']),
    ([optics("charge = 2")], ["optics[0]", "kind is missing"]),
    ([optics(*[perfect(2)] * 17)], ["optics", "limit of 16"]),
    ([optics(vortex(2)), "psf_sigma=0.3"], ["optics[0]", "psf_sigma"]),
    ([optics(perfect(2)), "measure=direct"], ["direct", "optics"]),
    ([optics(perfect(2)), "measure=achromatic"], ["achromatic", "optics"]),
    ([optics(perfect(2)), "measure=zernike:1-3", "occupation=0.1"], ["optics", "occupation"]),
    ([optics(SPOT), "measure=zernike"], ["zernike", "steps"]),
    ([optics("kind = 'mask', phase = 'c*u'"), "parameters.c=1", "estimate=c"], ['"c"', "not estimated"]),
    ([optics("kind = 'mask', phase = 'c*u'"), "parameters.c=1", "versus.parameters.c=0"], ["versus", "instrument"]),
    ([optics(perfect(2)), "pupil_width=3"], ["pupil_width", "mask that is an image"]),
])
def test_bad_optics_are_refused(keys, words):
    np.save("bright", [[1, 1.5], [1, 1]])
    message = subray("point", "disk", "size=0.1", *keys, code=2).stderr
    assert all(word in message for word in words), message
