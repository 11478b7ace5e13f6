"""Fits of Hermite-Gauss, parity and numbered detectors, against their closed forms behind a Gaussian pupil."""
import json

import numpy as np
import pytest
from program import subray, write

POINT = ["point", "psf_sigma=1", "search.x0=0,2"]
X = 0.7
HG0, HG1, HG2 = np.exp(-X ** 2 / 4) * np.array([1, X ** 2 / 4, X ** 4 / 32])
ODD = (1 - np.exp(-X ** 2 / 2)) / 2


def fit(header, counts, *words, code=0):
    write("c.csv", header + "\n" + ",".join(map(str, counts)))
    done = subray("fit", *POINT, *words, "--json", "--counts", "c.csv", code=code)
    return done.stderr if code else json.loads(done.stdout)["fits"][0]["maxima"][0]


@pytest.mark.parametrize("header, light, words", [
    ("HG10,hg_00 (counts),rest", [HG1, HG0, 1 - HG0 - HG1], ""), ("HG00,HG10,HG10_2", [HG0, HG1, 0], "photons=50"),
    ("D2,D1,defocus", [HG0, HG1, 3], "measure=hermite:10,00 photons=50"), ("odd,even", [ODD, 1 - ODD], ""),
    ("even,odd", [1 - ODD, ODD], "measure=parity photons=50"), ("D1,D2", [1 - ODD, ODD], "measure=parity"),
    ("D1,D2", [HG1, 1 - HG1], "measure=hermite:10 remainder=true"), ("D1,rest", [HG1, 1 - HG1], "measure=hermite:10"),
    ("D1,D2,D3,D4", np.tile([HG0, HG1], 2) / 2, "measure=hermite:00,10 photons=50 bandwidth=1e-8 channels=2")], ids=str)
def test_headings_with_counts_that_are_not_whole(header, light, words):
    assert fit(header, 50 * np.array(light), *words.split())["estimate"] == pytest.approx([X], rel=1e-6)


def test_mixed_modes_with_the_flux_free():
    np.savetxt("m.txt", np.array([[1, -1], [1, 1]]) / np.sqrt(2))
    counts = 40 * HG0 * (1 + np.array([-X, X]) / 2) ** 2 / 2
    best = fit("D1,D2", counts, "measure=hermite:00,10", "mixing=m.txt", "search.photons=0,1000")
    assert best["estimate"] == pytest.approx([X, 40], rel=1e-6) and best["degrees_of_freedom"] == 0


def test_a_free_background_with_and_without_a_fixed_total():
    counts = 1e4 * (np.array([HG0, HG1, HG2, 1 - HG0 - HG1 - HG2]) + 0.01)
    fixed = fit("HG00,HG10,HG20,rest", counts, "search.background=0,0.5")
    free = fit("HG00,HG10,HG20,rest", counts, "search.background=0,0.5", "search.photons=1,1e6")
    assert fixed["estimate"] == pytest.approx([X, 0.01], rel=1e-6)
    assert free["estimate"] == pytest.approx([X, 1e4, 0.01], rel=1e-6)
    # Poisson counts of an unknown flux tell what multinomial ones do.
    assert fixed["standard_error"] == pytest.approx(free["standard_error"][::2], rel=1e-6)
    assert fixed["degrees_of_freedom"] == free["degrees_of_freedom"] == 1


@pytest.mark.parametrize("header, words, cause", [
    ("D1,D2", "photons=9", "measure is missing"), ("D1,D3", "photons=9 measure=hermite:00,10", "D1 to D2"),
    ("HG00,HG01", "photons=9 measure=hermite:00,10", "columns"), ("even,odd,rest", "", "no detector for"),
    ("HG00,HG10", "photons=9 bandwidth=0.1 channels=2", "channels: the columns"),
    ("Z1,Z2", "photons=9 measure=hermite:00,10", "such as HG00,HG10")], ids=str)
def test_refusals(header, words, cause):
    assert cause in fit(header, [5] * len(header.split(",")), *words.split(), code=2)
