"""Identities that hold whatever the source, pupil, phase, band, sky and detector, on seeded random combinations."""
import json
import random

import h5py
import numpy as np
import pytest
from program import cfi_error, error, grid, point, subray, write

SEEDS = range(40)
# Each with a change that makes a second hypothesis of it.
SOURCES = [
    ({"shape": "point"}, {"x0": 0.15}),
    ({"shape": "pair", "size": 0.3, "angle": 0.4}, {"size": 0.1}),
    ({"shape": "line", "size": 0.2}, {"angle": 0.5}),
    ({"shape": "line", "size": 0.3, "angle": 0.7}, {"size": 0.2}),
    ({"shape": "disk", "size": 0.05}, {"size": 0.08}),
    ({"shape": "ellipse", "size": 0.03, "eccentricity": 0.7}, {"angle": 1.0}),
    ({"shape": "points", "size": 0.2, "points": [[0, 0, 2], [1, 0, 1], [0.3, -0.8, 1]]}, {"y0": 0.1}),
    ({"shape": "scene", "size": 1, "components": [{"shape": "point"}, {"shape": "point", "x0": 0.3, "flux": 0.01}]},
     {"size": 0.5}),
]
# Each with whether inversion through the axis leaves it alone.
PUPILS = [
    ({}, True),
    ({"obstruction": 0.3}, True),
    ({"waist": 0.8}, True),
    ({"obstruction": 0.3, "spiders": {"count": 6, "width": 0.1}}, True),
    ({"spiders": {"count": 3, "width": 0.15, "angle": 0.2}}, False),
    ({"apertures": [{"shape": "circle", "radius": 0.4, "x": 0.6}, {"shape": "circle", "radius": 0.4, "x": -0.6}]},
     True),
    ({"pupil": "mask.csv"}, False),
]
PHASES = [{}, {}, {"z0": 0.3}, {"aberration": {"Z6": 0.2}}]
BANDS = [{}, {"bandwidth": 0.3}, {"bandwidth": 0.4, "channels": 2}, {"bandwidth": 0.2, "spectrum": "k^2"}]
NOISES = [{}, {"background": 1e-3}, {"crosstalk": 0.01}]


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + " }"
    return "[" + ", ".join(map(toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def combination(seed):
    """A grid's keys, and a change of its source."""
    draw = random.Random(seed)
    (source, change), (pupil, inversion) = draw.choice(SOURCES), draw.choice(PUPILS)
    sky = draw.choice([0, 0, 0.01])
    keys = source | pupil | draw.choice(PHASES) | draw.choice(BANDS) | draw.choice(NOISES) | {"sky": sky}
    keys |= {"x0": draw.choice([0, 0, 0.2]), "pixel": 0.4, "pixels": 4, "eigenvalues": 0, "probabilities": 0}
    keys["measure"] = ["zernike:1-6", "zernike", "hermite:1", "camera", "achromatic"] + ["parity"] * (
        inversion and not sky)
    return keys, draw.choice([change, change, {"z0": 0.2}])


def stated_limits(keys):
    """The reasons for which the manual says that these keys may fail."""
    if keys.get("sky") != 0:
        return []
    return (["counts or differences that are lost in rounding"] * ("versus" in keys) +
            ["converges slowly"] * (keys["shape"] in ("line", "points", "scene") and "bandwidth" in keys and
                                    "achromatic" in keys["measure"]))


def results(*grids):
    """The datasets of each grid. A point may fail for a stated limit, but no number may be wrong."""
    write("mask.csv", "0,1,1,0\n1,1,0.5,1\n1,0,1,1\n0,1,1,0\n")
    write("s.toml", "".join(grid(f'name = "g{number}"', *(f"{key} = {toml(value)}" for key, value in keys.items()))
                            for number, keys in enumerate(grids)))
    done = subray("run", "s.toml", "--overwrite", code=None)
    for reason in stated_limits(grids[0]):
        if reason in done.stderr:
            pytest.skip(reason)
    assert done.returncode == 0, done.stderr
    with h5py.File("s.h5") as file:
        return [{name: item[()] for name, item in file[f"g{number}"].items() if isinstance(item, h5py.Dataset)}
                for number in range(len(grids))]


def is_at_most(smaller, larger, qfi):
    root = np.sqrt(np.diagonal(qfi))
    return np.linalg.eigvalsh((larger - smaller) / np.outer(root, root)).min() > -4e-9


@pytest.mark.parametrize("seed", SEEDS)
def test_no_measurement_is_above_its_limit(seed):
    keys, _ = combination(seed)
    estimate = ["x0", "y0", "z0"] + ["size"] * ("size" in keys)
    got, = results(keys | {"estimate": random.Random(-seed).sample(estimate, 2)})
    cfi = dict(zip(keys["measure"], got["cfi"]))
    for label, information in cfi.items():
        assert is_at_most(information, got["qfi"], got["qfi"]), label
        # A camera's pixels are fixed on the sky, so it does not treat all colours alike.
        assert label == "camera" or is_at_most(information, cfi["achromatic"], got["qfi"]), label


@pytest.mark.parametrize("seed", SEEDS)
def test_stated_errors_cover_the_distance_to_a_tighter_calculation(seed):
    keys, _ = combination(seed)
    draw = random.Random(-seed)
    keys["estimate"] = draw.sample(["x0", "y0", "z0"] + ["size"] * ("size" in keys), 2)
    keys["measure"].remove("achromatic")
    loose, tight = results(keys | {"tolerance": draw.choice([1e-3, 1e-5, 1e-7])}, keys)
    assert error(loose["qfi"], tight["qfi"]) <= loose["qfi_error"] + tight["qfi_error"]
    for label, got, want, stated in zip(keys["measure"], loose["cfi"], tight["cfi"],
                                        loose["cfi_error"] + tight["cfi_error"]):
        assert cfi_error(got, want, tight["qfi"]) <= stated, label


@pytest.mark.parametrize("seed", SEEDS)
def test_exponents_keep_their_limits_and_chernoff_is_symmetric(seed):
    keys, change = combination(seed)
    keys["estimate"] = ["x0"]
    back = {key: keys.get(key, 0) for key in change}
    forth, exchanged = results(keys | {"versus": change}, keys | change | {"versus": back})
    for name in ("quantum_chernoff", "chernoff"):
        assert forth[name] == pytest.approx(exchanged[name], rel=2e-6, abs=1e-25), name
    for got in (forth, exchanged):
        for name in ("chernoff", "relative_entropy"):
            assert (got[name] <= got[f"quantum_{name}"] * (1 + 2e-6)).all(), name


@pytest.mark.parametrize("seed", SEEDS)
def test_information_at_zero_is_its_limit(seed):
    keys, _ = combination(seed)
    name = random.Random(-seed).choice(["x0", "y0", "z0"])
    # `achromatic` comes last, since it may fail for a stated limit.
    for measure in [label for label in keys["measure"] if label != "achromatic"], ["achromatic", "camera"]:
        got, = results(keys | {"estimate": [name], name: [0, 1e-12, -1e-12], "measure": measure})
        assert error(*got["qfi"][:2]) < 2e-9
        for label, at_zero, above, below in zip(measure, *got["cfi"]):
            # Where a mode is nearly dark, the true slope can reach 1e5, and the mean of both sides removes it.
            assert cfi_error(at_zero, (above + below) / 2, got["qfi"][0]) < 2e-9, label
            assert cfi_error(at_zero, above, got["qfi"][0]) < 1e-6, label


LINE, POINT = {"shape": "line", "size": 0.5}, {"shape": "point"}


@pytest.mark.parametrize("pupil", [{}, {"spiders": {"count": 4, "width": 0.1}}], ids=["round", "vanes"])
@pytest.mark.parametrize("components", [
    [LINE | {"y0": "d"}, LINE | {"y0": "-d"}],
    [LINE, LINE | {"angle": "d"}],
    [LINE, LINE | {"x0": 0.3, "y0": "d"}],
    [LINE, POINT | {"x0": 0.1, "y0": "d"}],
    [POINT, POINT | {"x0": "d"}, POINT | {"x0": 0.4}],
    [{"shape": "pair", "size": 0.3}, POINT | {"x0": "0.15 + d"}],
    [{"shape": "pair", "size": 0.3}, {"shape": "pair", "size": 0.3, "x0": "d"}]], ids=range(7))
def test_parts_of_a_scene_that_coincide_give_the_limit_as_they_part(components, pupil):
    got, = results({"shape": "scene", "components": components, "parameters": {"d": [0, 1e-12, 1e-8]},
                    "measure": ["zernike"]} | pupil)
    at_zero, beside, apart = got["qfi"].ravel()
    assert at_zero == pytest.approx(beside, rel=1e-9) and at_zero == pytest.approx(apart, rel=1e-7)
    assert got["cfi"].ravel()[0] <= at_zero * (1 + 1e-9)


@pytest.mark.parametrize("light", [{}, {"bandwidth": 0.4}, {"z0": 0.3, "obstruction": 0.3, "bandwidth": 0.2}],
                         ids=["one colour", "band", "phase"])
@pytest.mark.parametrize("components", [
    [POINT, POINT | {"y0": "d", "flux": 0.01}],
    [POINT | {"z0": "-d"}, POINT | {"z0": "d"}],
    [POINT | {"x0": "-d"}, POINT | {"x0": "d"}, POINT | {"x0": "2*d"}],
    [POINT, POINT | {"y0": "d"}, POINT | {"x0": 0.3, "y0": "d"}],
    [{"shape": "disk", "size": "d"}, POINT],
    [{"shape": "pair", "size": "d"}, POINT | {"x0": "d"}],
    [{"shape": "disk", "size": "d"}, {"shape": "disk", "size": "3*d"}]], ids=range(7))
def test_a_scene_that_grows_from_one_point_keeps_its_proportions(components, light):
    got, = results({"shape": "scene", "size": 2, "components": components, "parameters": {"d": [0, 1e-7]},
                    "measure": ["zernike:2,3", "zernike"]} | light)
    assert error(*got["qfi"]) < 1e-6
    for at_zero, apart in zip(*got["cfi"]):
        assert cfi_error(at_zero, apart, got["qfi"][0]) < 1e-6


def test_points_that_part_from_the_axis_give_a_point_s_information_on_their_speeds():
    components = [POINT | {"x0": f"{speed}*d"} for speed in (-1, 1, 2)]
    got, = results({"shape": "scene", "components": components, "parameters": {"d": 0}, "bandwidth": 0.6,
                    "measure": ["zernike:1-3", "achromatic"]})
    # 4π² times the means of the squared speed and of k².
    assert [got["qfi"].item(), *got["cfi"].ravel()] == pytest.approx([4 * np.pi**2 * 2 * 1.03] * 3, rel=1e-9)


@pytest.mark.parametrize("depth, code", [(0, 3), (1e-5, 0)])
def test_achromatic_fails_where_points_have_no_limit_within_reach(depth, code):
    done = subray("point", "scene", 'components=[{shape="point"},{shape="point",x0=0.3,flux=0.01}]', f"z0={depth}",
                  f"apertures={toml(PUPILS[5][0]['apertures'])}", "bandwidth=0.3", "estimate=z0", "measure=achromatic",
                  code=code)
    assert ("converges slowly" in done.stderr) == (code == 3)


def test_coincident_points_beside_a_disk_give_their_limit_or_fail():
    """The limit is that of one point which moves at their mean speed."""
    def words(size, x0, *points):
        components = [{"shape": "disk", "size": size}, *(POINT | {"x0": f"{x0} + {v}*d", "flux": f} for v, f in points)]
        return ["scene", f"components={toml(components)}", "parameters.d=0", "measure="]

    assert error(point(*words(0.3, 0.1, (0, 1), (1, 1)))["qfi"], point(*words(0.3, 0.1, (0.5, 2)))["qfi"]) < 1e-9
    assert "converges slowly" in subray("point", *words(0.01, 1, (0, 1), (1, 1)), code=3).stderr


def test_a_limit_that_converges_slowly_fails_with_its_reason():
    words = "line size=0.5 obstruction=0.4 bandwidth=0.5 estimate=z0 measure=achromatic".split()
    assert "converges slowly" in subray("point", *words, code=3).stderr
    subray("point", *words, "z0=0.01")
    subray("point", *words, "tolerance=1e-3")


@pytest.mark.parametrize("keys", [{"x0": 0.2, "y0": 0.1, "waist": 0.8}, {"z0": 0.3, "obstruction": 0.3}])
@pytest.mark.parametrize("shape", ["line", "disk"])
def test_achromatic_at_size_zero_is_its_limit(shape, keys):
    got, = results({"shape": shape, "size": [0, 1e-6], "bandwidth": 0.3, "measure": ["achromatic"], "tolerance": 1e-7,
                    "estimate": ["size", "y0"]} | keys)
    assert cfi_error(got["cfi"][0, 0], got["cfi"][1, 0], got["qfi"][0]) < 1e-6
