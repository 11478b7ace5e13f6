"""Bad input is refused with its cause, and files as people save them read like clean ones."""
from pathlib import Path

import pytest
from program import contents, files, grid, subray, write

DISK = ('shape = "disk"', "size = 1")
ELLIPSE = ('shape = "ellipse"', "size = 1")
BAD_SWEEPS = [
    (grid(*DISK, "tolerence = 1e-6"), 's.toml:4: tolerence: unknown key "tolerence"; did you mean "tolerance"?'),
    (grid('shape = "elipse"', "size = 1"), 'did you mean "ellipse"'),
    (grid('shape = "disk"', "size = [\n1,\nnan]"), "s.toml:5: size: must be a finite number, not NaN"),
    (grid('shape = "disk"', "size = []"), "size: the list is empty"),
    (grid('shape = "disk"', "size = -1"), "size: must be at least 0"),
    (grid('shape = "disk"', "size = 200.1"), "limit of 200"),
    (grid('shape = "disk"', "size = [[1]]"), "must be a number, not a list"),
    (grid('shape = "disk"', "size = 0,5"), "write decimals with a point"),
    (grid('shape = "disk"'), "size is missing"),
    (grid('shape = "disk"', "size = { from = 0, to = 1, count = 1e18 }"), "size.count: must be a whole number"),
    (grid('shape = "disk"', "size = { from = 0, to = 1, cuont = 3 }"), 'did you mean "count"'),
    (grid('shape = "disk"', 'size = { from = 0, to = 1, count = 3, spacing = "log" }'), "above 0"),
    (grid('shape = "disk"', *(f"{key} = {{ from = 0, to = 1, count = 20000 }}" for key in ("size", "angle"))), "10^8"),
    (grid(*ELLIPSE, "eccentricity = 1"), "eccentricity: must be less than 1"),
    (grid(*ELLIPSE, "eccentricity = 0.99999"), "limit of 50"),
    (grid(*ELLIPSE, 'estimate = ["size", "a2"]'), "not both kinds"),
    (grid(*DISK, "eccentricity = 0.5"), "does not apply to the shape disk"),
    ("eccentricity = 0.5\n" + grid(*DISK), "does not apply to any grid"),
    (grid(*DISK, 'estimate = ["size", "eccentricity"]'), "not a parameter of the shape disk"),
    (grid(*DISK, 'measure = ["zernike:0-3"]'), 'Noll index "0" is out of range'),
    (grid(*DISK, 'measure = ["zernike:1-99999999999999999999"]'), "out of range"),
    (grid(*DISK, 'measure = ["zernike:1-3,2"]'), "listed twice"),
    (grid(*DISK, 'measure = ["zernike:"]'), "not a Noll index"),
    (grid(*DISK, "tolerance = 1e-13"), "at least 1e-12"),
    (grid(*DISK, "eigenvalues = 1e12"), "whole number"),
    (grid(*DISK, 'name = "../up"'), "cannot name an HDF5 group"),
    (grid(*DISK) + grid(*DISK), 'two grids would write the group "disk"'),
    (grid('name = "a"', *DISK) + grid('name = "a"', 'shape = ["line"]', "size = 1"), 'the group "a"'),
    ("a = " + "[" * 100000, "nesting"),
    (".".join("a" * 200000) + " = 1", "nesting"),
    ("#" * 2000000, "limit of 1 MB"),
    ("", "no grid"),
]


@pytest.mark.parametrize("text, cause", BAD_SWEEPS, ids=[cause for _, cause in BAD_SWEEPS])
def test_bad_sweep(text, cause):
    write("s.toml", text)
    for name in ("run", "plan"):
        assert cause in subray(name, "s.toml", code=2).stderr
    assert files() == ["s.toml"]


@pytest.mark.parametrize("words, cause", [
    (["bad.toml"], "did you mean"), (["none.toml"], "No such file"), (["s.toml", "--bogus"], "--bogus"),
    (["s.toml", "-o", "no/such.h5"], "cannot write no/such.h5")])
def test_all_ranks_refuse_with_one_message(words, cause):
    write("s.toml", grid(*DISK))
    write("bad.toml", grid(*DISK, "angel = 1"))
    assert subray("run", *words, ranks=3, code=2).stderr.count(cause) == 1
    assert files() == ["bad.toml", "s.toml"]


@pytest.mark.parametrize("words, cause", [
    (["-o", "."], "directory"), (["-o", "/dev/null", "--overwrite"], "not a regular file"),
    (["-o", "s.toml", "--overwrite"], "reads that file"), (["-o", "s.toml/x.h5"], "Not a directory"),
    (["-o", "x" * 250], "too long"), (["--shard", "2/2"], "I/N"), (["--time-limit", "soon"], "[[HH:]MM:]SS")])
def test_bad_options(words, cause):
    assert cause in subray("run", write("s.toml", grid(*DISK)), *words, code=2).stderr
    assert files() == ["s.toml"]


def test_an_existing_file_needs_overwrite():
    write("s.toml", grid(*DISK))
    write("s.h5", "my notes")
    assert "--overwrite" in subray("run", "s.toml", code=2).stderr
    assert Path("s.h5").read_text() == "my notes" and files() == ["s.h5", "s.toml"]
    subray("run", "s.toml", "--overwrite")
    assert "disk/qfi" in contents("s.h5")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_sweeps_as_people_save_them(encoding):
    clean = "# 5 µm – Größe\n" + grid('name = "étoile"', *ELLIPSE, "eccentricity = [0, 0.5]")
    subray("run", write("clean.toml", clean))
    Path("saved.toml").write_bytes(clean.replace('"ellipse"', '"Ellipse"').replace("\n", "\r\n").encode(encoding))
    subray("run", "saved.toml")
    assert contents("saved.h5") == contents("clean.h5")
