"""Formula sources against the oracle, and their refusals and failures."""
import h5py
import numpy as np
import pytest
import xarray
from jobs import status
from plane_waves import Oracle, gauss, information, placed, polar
from program import cfi_error, contents, error, grid, point, subray, write

PLACE = {"size": 0.5, "eccentricity": 0.4, "angle": 0.7, "x0": 0.1, "y0": -0.2}


def check(words, unit, weights, change, motion=0, place=PLACE):
    """`change` and `motion` are the derivatives of the weights and unit nodes with respect to the parameter b."""
    z, flows = placed(unit, **place)
    moved = placed(motion + 0 * unit, **(place | {"x0": 0, "y0": 0}))[0]
    oracle = Oracle(z, weights, [flows["size"], flows["angle"], flows["y0"], (moved, change)], top=22)
    got = point(*words, *(f"{key}={value}" for key, value in place.items()),
                "estimate=size,angle,y0,b", "measure=zernike")
    qfi = oracle.qfi()
    assert error(got["qfi"], qfi) <= got["qfi_error"] + 1e-12
    assert cfi_error(got["cfi"][0], information(oracle.light()), qfi) < 1e-9


def test_full_limb_darkening():
    mu, weights = (np.repeat(values, 48) for values in gauss(24))
    unit = np.sqrt(1 - mu**2) * np.exp(2j * np.pi * np.tile(np.arange(48), 24) / 48)
    check(["ellipse", "brightness=1 - b*(1 - sqrt(1 - x^2 - y^2))", "parameters.b=1"], unit, weights * mu**2,
          weights * mu * (mu - 1))


def test_a_parameter_at_zero_that_breaks_the_symmetry():
    r, theta, weights = polar(12, 48)
    unit = r * np.exp(1j * theta)
    check(["ellipse", "brightness=1 + b*x*(1 + y)", "parameters.b=0"],
          unit, weights, weights * unit.real * (1 + unit.imag))


def test_brightness_on_a_moving_boundary():
    t, weights = (np.repeat(values, 96) for values in gauss(14))
    theta = 2 * np.pi * np.tile(np.arange(96), 14) / 96
    radius, wave = 1 + 0.2 * np.sin(2 * theta), np.sin(2 * theta)
    unit = t * radius * np.exp(1j * theta)
    weights = weights * t * radius**2 * np.exp(0.2 * unit.real)
    check(["boundary", "radius=1 + b*sin(2*theta)", "brightness=exp(b*x)", "parameters.b=0.2"], unit, weights,
          weights * (2 * wave / radius + unit.real * (1 + 0.2 * wave / radius)), unit * wave / radius)


def test_a_moving_kink_on_a_concave_polygon():
    def box(x, y):
        (xs, wx), (ys, wy) = gauss(11, *x), gauss(11, *y)
        return np.add.outer(xs, 1j * ys).ravel(), np.outer(wx, wy).ravel()

    unit, weights = map(np.concatenate, zip(box((0, 0.3), (0, 1)), box((0.3, 0.5), (0, 1)), box((0.5, 1), (0, 0.5))))
    check(["polygon", "vertices=[[0,0],[1,0],[1,0.5],[0.5,0.5],[0.5,1],[0,1]]", "brightness=1 + abs(x - b)",
           "parameters.b=0.3"], unit, weights * (1 + abs(unit.real - 0.3)), -weights * np.sign(unit.real - 0.3))


def test_a_star_spot_that_grows():
    # The whole star, less 70% of the light of a small disk.
    r, theta, weights = polar(12, 48)
    disk = r * np.exp(1j * theta)
    unit, both = np.concatenate([disk, 0.3 + 0.1j + 0.2 * disk]), np.concatenate([weights, -0.7 * 0.2**2 * weights])
    change = np.concatenate([0 * weights, -0.7 * 2 * 0.2 * weights])
    z, flows = placed(unit, **PLACE)
    moved = placed(np.concatenate([0 * disk, disk]), **(PLACE | {"x0": 0, "y0": 0}))[0]
    # The oracle takes no negative weight, so ρ is put together from its fields.
    oracle = Oracle(z, abs(both), [flows["size"], (moved, np.sign(both) * change)], top=22)
    modes, signed = oracle.modes(), np.sign(both)
    field, slopes = modes @ oracle.field, [modes @ slope for slope in oracle.slopes]
    light = np.array([abs(field) ** 2 @ signed] + [2 * np.real(field.conj() * slope) @ signed for slope in slopes])
    light = (light - np.outer([0, *light[1:].sum(1)], light[0]) / light[0].sum()) / light[0].sum()
    got = point("ellipse", "brightness=1 - 0.7*(hypot(x - 0.3, y - 0.1) < b)", "parameters.b=0.2",
                *(f"{key}={value}" for key, value in PLACE.items()), "estimate=size,b", "measure=zernike")
    assert error(got["cfi"][0], information(light)) < 1e-9


def test_a_faint_companion():
    nodes, weights = np.polynomial.hermite_e.hermegauss(10)
    blob, weights = np.add.outer(nodes, 1j * nodes).ravel() * 0.05, np.outer(weights, weights).ravel()
    check(["ellipse", "brightness=exp(-((x + 0.3)^2 + y^2)/0.005) + b*exp(-((x - 0.4)^2 + y^2)/0.005)",
           "parameters.b=1e-9"], np.concatenate([blob - 0.3, blob + 0.4]), np.concatenate([weights, 1e-9 * weights]),
          np.concatenate([0 * weights, weights]))


@pytest.mark.parametrize("lines, cause", [
    (['shape = "disk"', 'brightness = "1 + (r"'], "s.toml:4: brightness: the formula"),
    (['shape = "disk"', 'brightness = "1 + uu"', "parameters = { u = 1 }"], 'unknown name "uu"; did you mean "u"'),
    (['shape = "disk"', 'brightness = "1"', "parameters = { angle = 1 }"], "already a key"),
    (['shape = "disk"', 'brightness = "1"', "parameters = { r = 1 }"], "already a variable"),
    (['shape = "disk"', 'brightness = "1"', 'parameters = { "a/b" = 1 }'], "a parameter's name"),
    (['shape = "disk"', "parameters = { u = 1 }"], "without a formula"),
    (['shape = "disk"', 'brightness = "x"'], "brightness is negative"),
    (['shape = "disk"', 'brightness = "1 - 1.000000001*(1 - sqrt(1 - r^2))"'], "brightness is negative"),
    (['shape = "line"', 'brightness = "0*x"'], "zero everywhere"),
    (['shape = "gaussian"', 'brightness = "sqrt(1 - r)"'], "not a finite number"),
    (['shape = "boundary"'], "radius is missing"),
    (['shape = "boundary"', 'radius = "0.5 + cos(theta)"'], "s.toml:4: radius: the radius is not positive"),
    (['shape = "boundary"', 'radius = "2 + cos(theta/2)"'], "not periodic"),
    (['shape = "boundary"', 'radius = "1 + x"'], 'unknown name "x"'),
    (['shape = "boundary"', 'radius = "k"', "parameters = { k = [1, 60] }"], "limit of 50"),
    (['shape = "ring"', "inner = 1.01"], "at most 1"),
    (['shape = "polygon"', "vertices = [[0, 0], [1, 1], [1, 0], [0, 1]]"], "crosses"),
    (['shape = "points"', "points = [[0, 0, -1]]"], "negative"),
    (['shape = "points"', "points = [[0, 0, 0]]"], "above 0"),
    (['shape = "pair"', "eccentricity = 0.1"], "does not apply"),
    (['shape = "pair"', "x0 = 1e9"], "x0: is past the limit"),
    (['shape = "image"', 'file = "none.png"'], "s.toml:4: file: cannot read")], ids=str)
def test_refusals(lines, cause):
    assert cause in subray("run", write("s.toml", grid("size = 1", *lines)), code=2).stderr


def test_failed_points_keep_their_reasons_through_every_command():
    write("s.toml", grid('shape = "disk"', "size = [0.2, 0.4]", 'brightness = "1 - u*(1 - sqrt(1 - r^2))"',
                         "parameters = { u = [0.5, 1, 1.0001] }"))
    assert "disk, size = 0.4, u = 1.0001" in subray("run", "s.toml", ranks=2, code=3).stderr
    subray("run", "s.toml", code=3)
    (reason, count), = status("s.h5")["reasons"].items()
    assert "negative" in reason and count == 2 == status("s.h5")["failed"]
    for engine in ("netcdf4", "h5netcdf"):
        with xarray.open_dataset("s.h5", group="disk", engine=engine) as data:
            assert data.status.values.tolist() == [[1, 1, 2]] * 2
            assert data.failure_reason.values[data.failure[0, 2]] == reason
            assert np.isnan(data.qfi[:, 2]).all() and np.isfinite(data.qfi[:, :2]).all()
    for index in (0, 1):
        subray("run", "s.toml", "--shard", f"{index}/2", code=None)
    subray("merge", "s.1-of-2.h5", "s.0-of-2.h5", "-o", "m.h5", code=3)
    assert contents("m.h5") == contents("s.h5")
    failed = point("line", "size=1", "brightness=2+(x-0.3)/sqrt((x-0.3)^2+1e-40)", code=3)
    assert failed["status"] == 2 and "step" in failed["failure_reason"] and np.isnan(failed["qfi"]).all()


def test_axes_follow_by_name_and_parameters_are_dropped_without_a_formula():
    subray("run", write("s.toml", grid('shape = ["disk", "boundary"]', 'radius = "1 + b*c*cos(2*theta)"', "y0 = [0]",
                                       "parameters = { c = [1], b = [0, 0.1] }", "size = [0.1]",
                                       'estimate = ["size", "b"]')))
    with h5py.File("s.h5") as file:
        assert [dimension[0].name for dimension in file["boundary/status"].dims] == [
            "/boundary/size", "/boundary/y0", "/boundary/b", "/boundary/c"]
        assert file["boundary/qfi"][0, 0, 0, 0, 0, 0] == pytest.approx(file["disk/qfi"][()].item(), rel=1e-9)


def test_an_infinitely_thin_ring_is_the_limit_of_thin_ones():
    words = ["ring", "size=0.5", "measure=zernike:1-6,camera", "pixel=0.3", "pixels=5"]
    assert point(*words, "inner=1")["qfi"].item() == pytest.approx(4 * np.pi**2, rel=1e-9)
    thin, beside = (point(*words, f"inner={inner}", "estimate=size,inner") for inner in (1, 1 - 1e-8))
    assert max(error(thin["qfi"], beside["qfi"]), *map(error, thin["cfi"], beside["cfi"])) < 1e-7
    vanes = ["ring", "size=0.5", "inner=1", "estimate=inner", "spiders={count=3,width=0.1}"]
    assert "give the ring a width" in subray("point", *vanes, code=3).stderr
