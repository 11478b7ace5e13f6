"""No input may crash the interpreter, and the messages are the command line's."""
import itertools
import warnings

import numpy as np
import pandas
import program
import pytest
import xarray

import subray


def cycle():
    items = []
    items.append(items)
    return items


def doubling():
    items = ["a"] * 1000
    for _ in range(25):
        items = [items, items]
    return items


NEVER_RIGHT = [
    None, object(), b"1", {1, 2}, iter([1]), len, 1j, 10**400, np.nan, -np.inf, "\0", "\ud800", {1: 2}, cycle(),
    [None], [[1], [2, 3], "a"], np.array([np.nan]), np.array([1j]), np.array([b"a"]),
    np.array(object()), np.zeros(2, "f8,f8"), np.datetime64("2020"), np.timedelta64(1, "s"), np.ma.masked,
    np.broadcast_to(1.0, (10**6, 10**6)), range(10**30), xarray.Dataset(),
    xarray.Dataset({"optimal_modes": ("noll", [1])}), pandas.DataFrame({"Z3": [0.0, 1], "Z2": [1.0, 0]})]
ODD = [True, -1, 0, 1e300, 5e-324, "", "x", "\udcff", [], {}, [[]], np.zeros(0), np.zeros((10**9, 0)),
       np.ones((1,) * 32), np.eye(2), -np.ones((2, 2, 2)), np.array(["a"]), np.array(0.5),
       {"from": [], "to": {}, "count": "a"}]


@pytest.mark.parametrize("key", ["shape", "size", "measure", "estimate", "crosstalk", "parameters", "eigenvalues",
                                 "remainder", "threads"])
def test_wrong_values_are_value_errors(key):
    for value in NEVER_RIGHT:
        if key != "threads" or not (value is None or isinstance(value, int)):
            with pytest.raises(ValueError):
                subray.compute(**{"shape": "disk", "size": 0.1, key: value})


def test_any_key_with_any_odd_value_is_computed_or_refused():
    outcomes = set()
    bases = [{"shape": "disk", "size": 0.1}, {"shape": "image", "size": 0.1, "file": np.eye(2)}]
    for base, key, value in itertools.product(bases, subray._core.QUANTITIES, ODD):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", subray.SubrayWarning)
            try:
                outcomes.add(type(subray.compute(**base | {key: value})))
            except ValueError as error:
                assert str(error)
                outcomes.add(ValueError)
    assert outcomes == {xarray.Dataset, ValueError}


@pytest.mark.parametrize("keys", [
    {"sise": 1}, {"size": -1}, {"size": 1, "inner": 0.5}, {"size": 1, "measure": "zernik"},
    {"size": 1, "crosstalk": "none.csv"}, {"size": 300}, {}])
def test_the_message_is_the_command_lines(keys):
    said = program.subray("run", program.write("s.toml", program.grid(
        'shape = "disk"', *(f"{key} = {value!r}" for key, value in keys.items()))), code=2).stderr
    with pytest.raises(ValueError) as caught:
        subray.compute(shape="disk", **keys)
    assert said.endswith(f": {caught.value}\n")


def test_what_cannot_fit_in_memory_is_refused():
    wide = {"from": 0, "to": 0.1, "count": 10**4}
    for keys, cause in [(dict(size=wide, x0=wide, probabilities=10**4), "subray run would write"),
                        (dict(size=wide, x0=wide, y0=wide), "limit"), (dict(size=1, measure=doubling()), "limit"),
                        (dict(size=1, crosstalk=np.zeros((5000, 2))), "limit")]:
        with pytest.raises(ValueError, match=cause):
            subray.compute(shape="disk", **keys)


def test_more_threads_than_any_machine_has():
    assert (subray.compute(shape="disk", size=np.linspace(0, 1, 3000), threads=10**12).status == 1).all()
