"""Counts and crosstalk as laboratories save them, and warnings for noise that has no effect."""
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pictures import text, written
from program import grid, point, subray, write
from scipy.stats import chi2

ROW, ROWS = "\n7300,1180,1210,310\n", "run,Z1,Z2,Z3,rest\na,7300,1180,1210,310\nb,7200,1250,1200,350\n"
LEAK = np.array([[0.9, 0.02, 0.2], [0.07, 0.95, 0.1], [0.03, 0.03, 0.7]])
ORDER, MODES = [2, 0, 1], ["Z1", "Z2", "Z3"]
FRAME = pd.DataFrame(LEAK, MODES, MODES)


def fit(counts, words="", shape="disk", code=0):
    done = subray("fit", shape, "search.size=0,1", "--counts", write("c.csv", counts), "--json", *words.split(),
                  code=code)
    return done.stderr if code else [row["maxima"][0] for row in json.loads(done.stdout)["fits"]]


@pytest.mark.parametrize("header, words", [
    ("Z1 (piston),Z2 (tip),Z3 (tilt),rest (all other modes)", "remainder=true"), ("piston,tip,tilt,remainder", ""),
    ("Z1,Z2_tilt_x,y tilt [Z3],rest", ""), ("Noll 1,Zernike 2,counts_Z3,Rest", ""),
    ("Z1,tip,tilt,rest", "measure=zernike:1-3"), ("Z1,Z2,Z3,other", "remainder=true")])
def test_names_of_count_columns(header, words):
    assert fit(header + ROW, words) == fit("Z1,Z2,Z3,rest" + ROW)


@pytest.mark.parametrize("name, value, words", [
    ("Z2 error", 34, ""), ("tip", 5, ""), ("defocus", -0.5, ""), ("defocus", 5, "measure=zernike:1-3"),
    ("Z4 (%)", 3, ""), ("coma", 1, "measure=zernike:1-3")])
def test_columns_that_are_not_counts(name, value, words):
    assert fit(f"{name},Z1,Z2,Z3,rest\n{value},{ROW[1:]}", words) == fit("Z1,Z2,Z3,rest" + ROW)


@pytest.mark.parametrize("header, cause", [
    ("Z1,tip,tilt,rest", "column 2 (tip): it may hold the counts of Z2"), ("Z1,Z2,coma,rest", "one Noll mode"),
    ("Z1 (tip),Z2,Z3,rest", "one Noll mode"), ("Z1,Z2,Z3,other", "remainder=true")])
def test_doubtful_columns_are_not_dropped(header, cause):
    assert cause in fit(header + ROW, code=2)


@pytest.mark.parametrize("more", [
    "#c,9000,400,500,100", "% c,9000,400,500,100", "Total,14500,2430,2410,660", ",14500,2430,2410,660",
    "Sum:,14500,2430,2410,660\nMean,7250,1215,1205,330\nstd,70.7,49.5,7.1,28.3"])
def test_rows_that_are_no_exposures(more):
    assert fit(ROWS + more) == fit(ROWS)
    assert "c.csv:4: this row is not fitted" in subray("fit", "disk", "search.size=0,1", "--counts",
                                                       write("c.csv", ROWS + more)).stderr


def test_a_row_of_units_in_a_pasted_table():
    assert fit("```csv\n" + ROWS.replace("\na,", "\n,counts,[counts],-,photons\na,") + "```") == fit(ROWS)


def test_numbered_runs_are_exposures():
    assert fit(ROWS.replace("a,", "#1,").replace("b,", "#2,") + "# 3,1,1,1,1\nTotal,1,1,1,1") == fit(ROWS)
    assert fit(ROWS.replace("run,", "").replace("a,", '"1",').replace("b,", '"2",')) == fit(ROWS)


def test_dark_modes_are_no_degrees_of_freedom():
    counts = "Z1,Z2,Z3,Z4,Z5,Z6,rest\n635159,283803,0,23707,0,47209,10122\n"
    for words, freedom in (("", 3), ("search.angle=0,1", 3), ("background=1e-6", 5)):
        best, = fit(counts, words, "line")
        assert best["degrees_of_freedom"] == freedom
        assert best["p_value"] == pytest.approx(chi2.sf(best["deviance"], freedom))


def leaking(content, measure="zernike:1-3", code=0):
    Path("leak").write_bytes(content.encode() if isinstance(content, str) else content)
    words = ["disk", "size=0.2", "x0=0.1", f"measure={measure}", "crosstalk=leak"]
    return subray("point", *words, code=code).stderr if code else point(*words)["cfi"][0, 0, 0]


@pytest.mark.parametrize("content", [
    FRAME.to_csv(), FRAME.to_csv(sep=";", decimal=","), FRAME.to_string(), FRAME.to_csv(header=False, sep="\t"),
    FRAME.iloc[ORDER].to_csv(index_label="detector"), FRAME.iloc[:, ORDER].to_csv(),
    FRAME.iloc[ORDER, ORDER].to_csv(index=False), FRAME.iloc[ORDER, ORDER].to_csv(header=False),
    written(np.savetxt, LEAK[ORDER][:, ORDER], header="tilt, piston, tip"), written(np.save, LEAK),
    FRAME.to_csv() + "Total,1,1,1",
    pd.DataFrame(LEAK).to_csv(index=False), pd.DataFrame(LEAK).iloc[ORDER, ::-1].to_csv(),
    pd.DataFrame(LEAK, list("abc"), list("abc")).iloc[ORDER].to_csv(),
    text([f"{100 * share:g}%" for share in row] for row in LEAK),
    text(([f"{100 * share:.1f} %".replace(".", ",") for share in row] for row in LEAK), ";")], ids=range(16))
def test_crosstalk_files(content):
    assert leaking(content) == pytest.approx(leaking(text(LEAK)), rel=1e-12)


def test_crosstalk_labels_follow_the_measurement():
    assert leaking(FRAME.to_csv(), "zernike:3,1,2") == pytest.approx(leaking(text(LEAK)), rel=1e-12)


def test_crosstalk_from_float32():
    assert leaking(text(LEAK.astype("f4").astype(float))) == pytest.approx(leaking(text(LEAK)), rel=1e-6)


@pytest.mark.parametrize("content, cause", [
    (FRAME.iloc[:, ORDER].to_csv(index=False), "order of the rows"), (text(1.0001 * LEAK), "creates light"),
    (FRAME.to_csv().replace("Z3", "Z4"), "not the sorter's modes"), (text(100 * LEAK), "percentages"),
    (text(LEAK.T), "transpose"), ("90%,0,0\n0,0.9,0\n0,0,90%", "leak:2: column 2")], ids=range(6))
def test_bad_crosstalk_files(content, cause):
    assert cause in leaking(content, code=2)


@pytest.mark.parametrize("words, warning", [
    ("background=0.1 measure=direct", 'background: is ignored by "direct"'),
    ("background=0.1 measure=zernike:1-3,zernike", 'background: is ignored by "zernike"'),
    ("background=0.1 measure=", "measure is empty"), ("crosstalk=0.1 measure=zernike", 'ignored by "zernike"'),
    ("crosstalk=0.1 measure=direct", "no sorter"), ("crosstalk=0.1 measure=zernike:1", "only one"),
    ("remainder=false measure=direct", "remainder: is ignored"), ("background=0 measure=direct", ""),
    ("background=0.1 crosstalk=0.1 remainder=false", ""), ("crosstalk=0.1 measure=zernike:1-3,direct", "")])
def test_noise_without_effect_is_announced(words, warning):
    said = subray("point", "disk", "size=0.1", *words.split()).stderr
    assert warning in said and said.count("warning") == bool(warning)


def test_a_sweep_warns_once_and_runs():
    write("s.toml", grid('shape = ["disk", "line"]', "size = 0.1", "background = [0, 0.1]", 'measure = ["direct"]'))
    for done in (subray("plan", "s.toml"), subray("run", "s.toml", ranks=2)):
        assert done.stderr.count("s.toml:4: background: is ignored") == 1 and "camera" in done.stderr
