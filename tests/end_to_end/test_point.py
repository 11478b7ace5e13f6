"""subray point: lists and ranges, efficiency, nuisance parameters and the photons needed."""
import json
import re

import numpy as np
import pytest
import xarray
from program import grid, point, subray, write

DARKENED = ("disk", "brightness=1-u*(1-sqrt(1-r^2))", "estimate=size,u,x0", "measure=zernike:1-6")


def points(*words, code=0):
    return json.loads(subray("point", *words, "--json", code=code).stdout)


def cells(text, heading, start):
    """Those of the first row that begins with `start` under the heading."""
    line = next(line for line in text[text.index(heading):].splitlines() if line.startswith(start))
    return re.split(r" {3,}", line)[1:]


@pytest.mark.parametrize("word, values", [
    ("size=0.1,0.2", [0.1, 0.2]), ("size=[0.1, 0.2]", [0.1, 0.2]), ("size=0.1:0.4:4", [0.1, 0.2, 0.3, 0.4]),
    ("size=0.01:1:3:log", [0.01, 0.1, 1]), ("size={from=1,to=2,count=2}", [1, 2])])
def test_lists_and_ranges(word, values):
    rows = points("disk", word)
    assert [row["size"] for row in rows] == values
    assert rows[-1] | {"seconds": 0} == points("disk", f"size={values[-1]}") | {"seconds": 0}


def test_one_row_a_point_with_the_last_axis_fastest():
    words = (*DARKENED[:2], "size=0.5,1", "parameters.u=0:1:3", "photons=100", "measure=zernike:1-3")
    rows = points(*words)
    assert [(row["size"], row["u"]) for row in rows] == [(size, u) for size in (0.5, 1) for u in (0, 0.5, 1)]
    lines = subray("point", *words).stdout.splitlines()
    assert lines[0] == "disk, photons = 100" and lines[-7].split()[:2] == ["size", "(lambda/R)"]
    for line, row in zip(lines[-6:], rows):
        limit, bound = row["qcrb"][0], row["crb"][0][0]
        assert [float(cell.strip("(%)")) for cell in line.split()] == pytest.approx(
            [row["size"], row["u"], (limit / 100)**0.5, (bound / 100)**0.5, 100 * limit / bound], rel=1e-3)


def test_a_failed_point_keeps_its_row():
    words = ("disk", "size=1", "brightness=1-u*r", "parameters.u=0.5,2")
    assert [row["status"] for row in points(*words, code=3)] == [1, 2]
    done = subray("point", *words, code=3)
    assert "failed" in done.stdout.splitlines()[-1] and "point failed (disk, u = 2)" in done.stderr


def test_commas_and_colons_that_are_no_list():
    write("1,a:b.csv", "0.9,0.1\n0.1,0.9\n")
    leaking = ("disk", "size=0.2", "measure=zernike:1,2")
    assert point(*leaking, "crosstalk=1,a:b.csv")["cfi"] == pytest.approx(point(*leaking, "crosstalk=0.1")["cfi"])
    assert len(points(*leaking, "crosstalk=0,0.1")) == 2
    star = ("disk", "size=2", "unit=mas", "wavelength=550nm")
    assert point(*star, "diameter=8,2m")["qfi"] == point(*star, "diameter=8.2m")["qfi"]


@pytest.mark.parametrize("word, cause", [
    ("size=0:1", "size: a range is FROM:TO:COUNT"), ("size=0:1:2.5", "size.count: must be a whole number"),
    ("size=0:1:3:log", "above 0"), ("size=1:2:3:cubic", "unknown spacing"), ("size=1,,2", "size: must be a number"),
    ("size=0:1:200000", "sweep file"), ("size=1 precision=1", "precision: must be less than 1")])
def test_refusals(word, cause):
    assert cause in subray("point", "disk", *word.split(), code=2).stderr


def test_efficiency_counts_the_other_unknowns():
    words = (*DARKENED, "size=0.05", "parameters.u=0.6")
    got, text = point(*words), subray("point", *words).stdout
    efficiency = got["qcrb"][0] / got["crb"][0, 0]
    assert efficiency < 0.6 and got["cfi"][0, 0, 0] / got["qfi"][0, 0] > 0.9999
    assert float(cells(text, "qcrb/crb", "zernike:1-6")[1][:-1]) == pytest.approx(100 * efficiency, rel=1e-3)

    wanted, costliest, gain = cells(text, "Lost mostly", "quantum limit")
    assert (wanted, costliest) == ("size", "u")
    known = point(*DARKENED[:2], "size=0.05", "parameters.u=0.6", "estimate=size,x0")
    assert float(gain.split()[0]) == pytest.approx(got["qcrb"][0] / known["qcrb"][0], rel=5e-3)
    assert "[u]" in subray("point", *DARKENED, "size=0.05,0.1", "parameters.u=0.6").stdout
    assert "Lost mostly" not in subray("point", "line", "size=0.5").stdout


def test_an_unknown_that_makes_a_bound_infinite():
    text = subray("point", "disk", "size=0.3", "x0=0.1", "estimate=size,x0", "measure=zernike:1").stdout
    assert cells(text, "Lost mostly", "zernike:1") == ["size", "x0", "finite"]


def test_the_photons_needed_reach_the_precision():
    words = ("ellipse", "size=3", "eccentricity=0.6", "wavelength=550nm", "diameter=8m", "unit=mas",
             "measure=zernike:1-6")
    got = point(*words, "precision=0.02")
    assert got["bound"] == ["quantum limit", "zernike:1-6"]
    variances = np.array([got["qcrb"], got["crb"][0]])
    assert np.sqrt(variances / got["photons_needed"]) == pytest.approx(0.02 * np.array([[3, 3.75]] * 2))
    printed = cells(subray("point", *words, "precision=0.02").stdout, "Photons for an error of 2%", "zernike:1-6")
    assert list(map(float, printed)) == pytest.approx(got["photons_needed"][1], rel=1e-3)
    assert point("disk", "size=1", "estimate=x0", "precision=0.1", "measure=")["photons_needed"] == [[np.inf]]
    assert "precision: applies only" in subray("modes", "disk", "size=1", "precision=0.1", "-o", "m.h5", code=2).stderr


def test_precision_in_a_sweep():
    subray("run", write("s.toml", grid('shape = "pair"', "size = [0.1, 0.2]", "precision = 0.01")))
    data = xarray.load_dataset("s.h5", group="pair").sel(bound="quantum limit", parameter="size")
    assert data.photons_needed.values == pytest.approx(np.array([1e6, 2.5e5]) / np.pi**2)
    assert "photons_needed[quantum limit,size]" in subray("export", "s.h5").stdout


def test_the_tables_of_many_parameters_stay_small():
    np.save("image.npy", np.tri(12))
    words = ["point", "image", "file=image.npy", "estimate=image", "measure=zernike:1-6", "fisher_spectra=true",
             "photons=1e4", "precision=1%", "probabilities=0", "eigenvalues=0"]
    for size in ("size=0.3", "size=4", "size=0.3,4"):
        lines = subray(*words, size).stdout.splitlines()
        assert len(lines) < 90 and max(map(len, lines)) < 110
        assert any("Features that the photons can measure" in line for line in lines)
