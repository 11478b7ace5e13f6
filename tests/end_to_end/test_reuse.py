"""subray run --reuse: it copies every point of the same meaning, and no other."""
import re
import shutil

import h5py
import numpy as np
import pytest
from program import DATA, contents, files, grid, subray, write

KEYS = {"shape": '"disk"', "size": "[0.2, 0.4]", "measure": '["zernike:1-2"]'}


def sweep(**changes):
    return grid(*(f"{key} = {value}" for key, value in (KEYS | changes).items() if value))


def reusing(old, new, *options, between=lambda: None, old_code=0, **settings):
    """The count of copied points, and the log. The result must be that of a fresh run."""
    if old:
        subray("run", write("old.toml", old), code=old_code)
    between()
    log = subray("run", write("new.toml", new), "--reuse", "old.h5", *options, "-o", "new.h5", **settings).stderr
    subray("run", "new.toml", *options, "-o", "fresh.h5", code=settings.get("code", 0))
    assert contents("new.h5") == contents("fresh.h5")
    return int(re.search(r"reusing (\d+) of", log)[1]), log


@pytest.mark.parametrize("old, new, copied", [
    (sweep(), sweep(), 2),
    (sweep(), sweep(size="[0.5, 0.4, 0.3, 0.2]", name='"other"'), 2),
    (sweep(size="{ from = 0.1, to = 1, count = 10 }"), sweep(size="{ from = 0.1, to = 1, count = 91 }"), 10),
    (sweep(), sweep(obstruction="[0.1, 0]", x0="[0, 0.1]"), 2),
    (sweep(crosstalk="[0.1, 0]", angle="[0, 1]"), sweep(size="0.4"), 1),
    (sweep(size="[0.2, 0.2]"), sweep(shape='["line", "disk"]'), 1),
    (sweep(brightness='"1 - u*r"', parameters="{ u = [0, 0.5] }"),
     sweep(brightness='"1 - u*r"', parameters="{ u = [0.5, 1] }"), 2)])
def test_a_sweep_is_extended(old, new, copied):
    assert reusing(old, new)[0] == copied


def test_copied_points_are_not_computed_again():
    assert reusing(sweep(), sweep(size="[0.1, 0.2, 0.4]"), ranks=2)[0] == 2
    with h5py.File("old.h5") as old, h5py.File("new.h5") as new:
        assert np.array_equal(new["disk/seconds"][1:], old["disk/seconds"])


SIMULATED = {"photons": "100", "trials": "5", "search": "{ size = [0, 1] }"}
STAR = {"wavelength": '"550 nm"', "diameter": '"8 m"', "unit": '"mas"'}


@pytest.mark.parametrize("old, new, cause", [
    ({}, {"shape": '"gaussian"'}, "shape differs"), ({}, {"tolerance": "1e-6"}, "tolerance differs"),
    ({}, {"measure": '["zernike:2-3"]'}, "measure differs"), ({}, {"remainder": "false"}, "remainder differs"),
    ({}, {"estimate": '["x0"]'}, "estimate differs"), ({}, {"eigenvalues": "3"}, "eigenvalues differs"),
    ({}, {"obstruction": "0.1"}, "no value of obstruction"), ({"waist": "1"}, {}, "no value of waist"),
    ({}, {"size": "0.2000000001"}, "no value of size"), ({}, {"brightness": '"2 - r"'}, "brightness differs"),
    ({}, {"sky": "[0, 1e-6]"}, "detectors differs"), ({}, {"aberration": "{ Z4 = 0.1 }"}, "aberration differs"),
    ({"versus": "{ size = 0 }"}, {"versus": "{ size = 0.1 }"}, "versus differs"),
    (SIMULATED, SIMULATED | {"seed": "1"}, "seed differs"), (STAR, STAR | {"wavelength": '"650 nm"'}, "wavelength"),
    (STAR, STAR | {"unit": '"uas"'}, "differs"), (STAR, STAR | {"diameter": '"4 m"'}, "diameter")])
def test_another_meaning_is_computed(old, new, cause):
    copied, log = reusing(sweep(**old), sweep(**new))
    assert copied == 0 and cause in log


def test_a_changed_file_concerns_only_its_grid():
    write("leak.csv", "0.9,0.1\n0.1,0.9\n")
    write("kept.csv", "0.7,0.1\n0.1,0.7\n")
    text = sweep(crosstalk='"leak.csv"', name='"a"') + sweep(crosstalk='"kept.csv"', name='"b"')
    copied, log = reusing(text, text, between=lambda: write("leak.csv", "0.8,0.1\n0.2,0.9\n"))
    assert copied == 2 and "grid a: the input file leak.csv differs" in log


def test_a_sweep_that_is_read_differently_now():
    def another_hash():
        with h5py.File("old.h5", "r+") as file:
            file.attrs["sweep_hash"] = "0" * 64

    copied, log = reusing(sweep(), sweep(), between=another_hash)
    assert copied == 0 and "read differently" in log


def test_failed_and_pending_points_are_computed():
    text = sweep(brightness='"1 - u*r"', parameters="{ u = [0.5, 2] }")
    assert reusing(text, text, old_code=3, code=3)[0] == 2
    text = sweep(size="{ from = 0.1, to = 1, count = 10 }")
    for index in range(2):
        subray("run", write("part.toml", text), "--shard", f"{index}/2")
    assert re.search(r"reusing [1-9] of 10", subray("run", "part.toml", "--reuse", "part.0-of-2.h5").stderr)
    assert "reusing 10 of 10" in subray("run", "part.toml", "--overwrite", "--reuse", "part.0-of-2.h5", "--reuse",
                                        "part.1-of-2.h5").stderr


def test_a_shard_takes_only_its_own_points():
    text = sweep(size="{ from = 0.1, to = 1, count = 10 }")
    copied, log = reusing(text, text, "--shard", "1/2")
    assert 0 < copied < 10 and f"reusing {copied} of {copied}" in log


def test_in_place():
    subray("run", write("s.toml", sweep()))
    write("s.toml", sweep(size="[0.2, 0.3, 0.4]"))
    assert "--overwrite" in subray("run", "s.toml", "--reuse", "s.h5", code=2).stderr
    assert "reusing 2 of 3" in subray("run", "s.toml", "--reuse", "s.h5", "--overwrite").stderr


def test_a_result_of_format_version_1():
    shutil.copy(DATA / "format-1" / "shards" / "sweep.0-of-4.h5", "old.h5")
    with h5py.File("old.h5") as file:
        text, done = file.attrs["sweep"], file.attrs["points_done"]
    log = subray("run", write("s.toml", text), "--reuse", "old.h5", code=None).stderr
    assert done > 0 and f"reusing {done} of" in log


def test_bounds_at_size_zero_of_release_0_1_0_are_computed_again():
    def as_that_release():
        with h5py.File("old.h5", "r+") as file:
            file.attrs["subray_version"] = "0.1.0"

    text = sweep(shape='"ellipse"', size="[0, 0.2]", eccentricity="[0, 0.6]", estimate='["size", "eccentricity"]')
    assert reusing(text, text, between=as_that_release)[0] == 1


@pytest.mark.parametrize("keys, copied", [
    ({"pupil": '"mask.csv"', "sky": "[0, 0.1]"}, 0), ({"obstruction": "[0, 0.1]"}, 2),
    ({"measure": '["achromatic"]', "bandwidth": "[0, 0.1]"}, 1),
    ({"versus": "{ z0 = 0.2 }", "bandwidth": "[0, 0.1]"}, 1),
    ({"shape": '"scene"', "components": '[{ shape = "line", size = 1 }, { shape = "point", y0 = "d" }]',
      "parameters": "{ d = [0, 0.1] }"}, 1)], ids=["pupil", "round", "achromatic", "versus", "scene"])
def test_what_release_0_2_0_could_get_wrong_is_computed_again(keys, copied):
    def as_that_release():
        with h5py.File("old.h5", "r+") as file:
            file.attrs["subray_version"] = "0.2.0"

    write("mask.csv", "1,0\n1,1\n")
    text = sweep(**{"shape": '"pair"', "size": "0.2"} | keys)
    assert reusing(text, text, between=as_that_release)[0] == copied


def test_what_is_no_result_is_refused_before_any_work():
    write("s.toml", sweep())
    assert "No such file" in subray("run", "s.toml", "--reuse", "none.h5", code=2).stderr
    assert "not a subray result" in subray("run", "s.toml", "--reuse", "s.toml", code=2).stderr
    assert files() == ["s.toml"]
