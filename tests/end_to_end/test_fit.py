"""subray fit, and Monte Carlo in sweeps."""
import csv
import io
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from jobs import Job, status, wait_for
from program import ROOT, contents, grid, point, subray, write
from scipy.stats import chi2

LINE = ["line", "search.size=0,1", "search.angle=0,1.5707"]
COUNTS = "Z2,Z3,rest\n300,100,9600\n"


def fit(counts, *words):
    return json.loads(subray("fit", *words, "--counts", write("c.csv", counts), "--json").stdout)["fits"][0]["maxima"]


def test_the_papers_example():
    text = subray("fit", *LINE, "--counts", write("c.csv", COUNTS)).stdout
    assert all(number in text for number in ("0.22616270", "0.52359878", "0.005834", "0.025"))
    Path("saved.csv").write_bytes("Messung 1\r\nZeit;REST;z3;Z2\r\n\r\n12:00 µs;9600;1e2;300,0\r\n".encode("utf-16"))
    saved = json.loads(subray("fit", *LINE, "--counts", "saved.csv", "--json").stdout)["fits"][0]
    assert saved["maxima"] == fit(COUNTS, *LINE) and saved["columns"] == {"Zeit": "12:00 µs"} and saved["row"] == 4


def test_nothing_is_picked_silently():
    twins = fit(COUNTS, "line", "search.size=0,1", "search.angle=0,3.14")
    assert [maximum["estimate"][1] for maximum in twins] == pytest.approx([np.pi / 6, 5 * np.pi / 6])
    assert "equally well" in twins[0]["notes"][0]
    bounded, = fit(COUNTS, "line", "search.size=0,0.2", "search.angle=0,1.5")
    assert bounded["on_bound"] == ["size"] and bounded["estimate"][0] == 0.2
    blind, = fit("Z1,rest\n9000,1000", *LINE)
    assert blind["not_identifiable"] == ["angle"] and blind["estimate"][1] is None and blind["estimate"][0] > 0
    ridge, = fit("Z2,rest\n300,9700", *LINE)
    assert ridge["not_identifiable"] == ["size", "angle"]
    poor, = fit("Z2,Z3,rest\n300,230,9470", "disk", "search.size=0,0.3")
    assert poor["p_value"] == pytest.approx(chi2.sf(2 * (300 * np.log(300 / 265) + 230 * np.log(230 / 265)), 1))


def test_poisson_counts_with_noise_a_pupil_and_units():
    write("x.txt", "0.9 0.1 0\n0.05 0.9 0\n0 0 1")
    settings = ["wavelength=550nm", "diameter=8m", "unit=mas", "obstruction=0.2", "crosstalk=x.txt", "background=1e-3",
                "photons=1e12"]
    truth = point("line", "size=9", "angle=0.4", "measure=zernike:1-3", "remainder=false", *settings)
    means = 1e12 * (np.loadtxt("x.txt") @ truth["probabilities"][:3] + 1e-3)
    best, = fit("Z3,Z1,Z2\n{2:.0f},{0:.0f},{1:.0f}".format(*means), "line",
                "search.size=0,30", "search.angle=0,1.5", *settings)
    covariance = np.linalg.inv(truth["cfi"][0]) / 1e12
    assert best["estimate"] == pytest.approx([9, 0.4], rel=1e-8)
    assert best["standard_error"] == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-6)
    assert best["correlation"][0][1] == pytest.approx(
        covariance[0, 1] / np.sqrt(covariance.diagonal().prod()), abs=1e-6)


def test_a_formula_parameter_from_the_modes_of_a_file():
    star = ["disk", "size=0.6", "brightness=1-u*r^2"]
    subray("modes", *star, "parameters.u=0.5", "estimate=u", "-o", "m.h5")
    with h5py.File("m.h5") as file:
        counts = np.round(1e12 * file["probabilities"][:3])
    best, = fit("M1,M2,M3,rest\n" + ",".join(map(str, [*counts, 1e12 - counts.sum()])), *star, "search.u=0,1",
                "measure=modes:m.h5:3")
    assert best["estimate"] == pytest.approx([0.5], abs=1e-8)


def test_passed_text_cannot_become_a_formula():
    labels = ["=1+1", "+x", "-2+3", "@SUM(A1)", 'a,"b"\nc', "-1.5", "plain"]
    with open("c.csv", "w", newline="") as file:
        csv.writer(file).writerows([["=name", "size", "Z1", "rest"], *([label, 7, 90, 10] for label in labels)])
    text = subray("fit", "disk", "search.size=0,1", "--counts", "c.csv", "--csv").stdout
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["'=name"] for row in rows] == ["'" + label for label in labels[:4]] + labels[4:]
    assert rows[0]["input_size"] == "7" and 0 < float(rows[0]["size"]) < 1


@pytest.mark.parametrize("words, counts, cause", [
    (["line"], COUNTS, "search is missing"), (["line", "search.size=1,0"], COUNTS, "must be under"),
    (["line", "search.size=-1,1"], COUNTS, "at least 0"), (["line", "search.size=0"], COUNTS, "lower and an upper"),
    (["line", "search.size=0,300"], COUNTS, "limit of 200"), (["line", "search.angle=0,1"], COUNTS, "size is missing"),
    (["line", "size=1", "search.sise=0,1"], COUNTS, 'did you mean "size"'), (LINE, "Z2,Z3\n1,2", "photons is missing"),
    ([*LINE, "search.inner=0,0.5"], COUNTS, "inner"), ([*LINE, "measure=direct"], COUNTS, "one sorter"),
    ([*LINE, "measure=zernike:1-2"], COUNTS, "columns"), ([*LINE, "remainder=false"], COUNTS, "does not agree"),
    (LINE, "Z2,Z3,rest\n1,-2,3", "c.csv:2: row 2, column 2 (Z3)")], ids=str)
def test_refusals(words, counts, cause):
    assert cause in subray("fit", *words, "--counts", write("c.csv", counts), code=2).stderr


@pytest.mark.parametrize("lines, cause", [
    (["trials = 5", "photons = 9"], "search is missing"), ([
     "trials = 5", "search = { size = [0, 1] }"], "photons is missing"),
    (["seed = 1"], "only with trials"), (["trials = 0", "photons = 9", "search = { size = [0, 1] }"], "whole number"),
    (["trials = 5", "photons = 9", "search = { size = [0, 1] }", 'estimate = ["size", "x0"]'], 'no bounds for "x0"'),
    (["trials = 5", "photons = 9", "search = { size = [0, 1] }", 'measure = ["direct"]'], "finite measurement"),
], ids=str)
def test_bad_simulations(lines, cause):
    assert cause in subray("run", write("s.toml", grid('shape = "disk"', "size = 0.1", *lines)), code=2).stderr


def test_a_points_stream_depends_only_on_the_seed_and_the_point():
    settings = ['shape = "disk"', "photons = [30, 1e4]", "trials = 1000", "search = { size = [0, 0.6] }"]
    write("s.toml", grid(*settings, "size = { from = 0.1, to = 0.3, count = 21 }", "seed = 5"))
    subray("run", "s.toml", "-o", "alone.h5")
    with Job("s.toml") as job:
        wait_for(lambda: status("s.h5")["done"])
        job.process.terminate()
        assert job.finish() == 75
    subray("run", "s.toml", ranks=3)
    for index in (0, 1):
        subray("run", "s.toml", "--shard", f"{index}/2")
    subray("merge", "s.0-of-2.h5", "s.1-of-2.h5", "-o", "merged.h5")
    assert contents("s.h5") == contents("alone.h5") == contents("merged.h5")
    words = ["disk", "size=0.3", "photons=30", "trials=1000", "search.size=0,0.6", "measure=zernike:1-3"]
    with h5py.File("s.h5") as file:
        assert file["disk/ml_mse"][-1, 0, 1,
                                   0] == point(*words, "seed=5")["ml_mse"] != point(*words, "seed=6")["ml_mse"]


def test_the_examples():
    counts = ROOT / "jobs" / "simulated_counts.csv"
    for row in json.loads(subray("fit", *LINE, "--counts", counts, "--json").stdout)["fits"]:
        best, = row["maxima"]
        assert np.all(abs(np.subtract(best["estimate"], [0.4, 0.5])) < 4 * np.array(best["standard_error"]))
    subray("run", ROOT / "jobs" / "estimator.toml")
    with h5py.File("estimator.h5") as file:
        disk = file["disk"]
        ratio = disk["ml_mse"][..., 0, 0] * disk["photons"][()] / disk["crb"][..., 0, 0]
        assert ratio[:, -1] == pytest.approx(1, abs=0.1) and ratio[0, 0] < 0.2 and ratio[0].max() > 1.3
