"""subray export, and the manual's examples of analysis."""
import io
import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas
from program import ENVIRONMENT, ROOT, command, files, grid, subray, write

SWEEP = grid('name = "=SUM(1;2), \\"é\\""', 'shape = "disk"', "size = [0.3, 1e-5]", 'brightness = "1 - u*r"',
             "parameters = { u = [0.5, 2] }", 'estimate = ["size", "angle"]', 'measure = ["zernike:2,3"]') + grid(
    'name = "long"', 'shape = ["disk", "pair"]', "size = { from = 0.1, to = 0.2, count = 4000 }",
    "x0 = [0, 0.01, 0.02]")


def table(*words):
    return pandas.read_csv(io.StringIO(subray("export", *words).stdout), float_precision="round_trip",
                           low_memory=False)


def test_every_number_reads_back_exactly():
    subray("run", write("s.toml", SWEEP), code=3)
    whole, disk = table("s.h5"), table("s.h5", "--grid", "long/disk")
    assert len(whole) == 24004 and len(table("s.h5", "--grid", "long")) == 24000 and "u" not in disk
    with h5py.File("s.h5") as file:
        group = file["long/disk"]
        assert np.array_equal(disk["size"], np.repeat(group["size"], 3))
        assert np.array_equal(disk["x0"], np.tile(group["x0"], 4000))
        for column, values in [("cfi[zernike:1-3,size,size]", group["cfi"][:, :, 1]), ("qcrb[size]", group["qcrb"][()]),
                               ("probabilities[10]", group["probabilities"][..., 9]),
                               ("seconds", group["seconds"][()])]:
            assert np.array_equal(disk[column], values.ravel())
    star = whole[:4]
    assert set(star["grid"]) == {"'=SUM(1;2), \"é\""} and set(whole["unit"]) == {"lambda/R"}
    assert list(star["status"]) == [1, 2, 1, 2] and "negative" in star["failure_reason"][1]
    assert star["crb[zernike:2,3,angle]"][0] == np.inf and np.isnan(star["qfi[size,size]"][1])
    assert 'did you mean "long/disk"' in subray("export", "s.h5", "--grid", "long/disc", code=2).stderr


def test_pending_points_and_a_full_disk():
    subray("run", write("s.toml", grid('shape = "disk"', "size = [1, 2, 3, 4]")), "--shard", "0/2", "-o", "s.h5")
    half = table("s.h5")
    assert set(half["status"]) == {0, 1} and half["qfi_error"].isna().equals(half["status"] == 0)
    with open("/dev/full", "w") as full:
        assert subprocess.call(command("export", "s.h5"), stdout=full, stderr=subprocess.DEVNULL, env=ENVIRONMENT) == 1


def test_the_manuals_examples():
    subray("run", ROOT / "jobs" / "paper.toml")
    write("disk.csv", subray("export", "paper.h5", "--grid", "disk").stdout)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "analysis.md").read_text(), re.DOTALL)
    assert len(examples) == 3
    for example in examples:
        printed = subprocess.check_output([sys.executable, "-c", example], text=True,
                                          env=ENVIRONMENT | {"MPLBACKEND": "agg"})
        assert printed.splitlines() == re.findall(r"^print.*# (.*)", example, re.MULTILINE)


def test_to_a_file():
    subray("run", write("s.toml", grid('shape = "disk"', "size = [1, 2]")))
    assert subray("export", "s.h5", "-o", "s.csv").stdout == ""
    assert Path("s.csv").read_text() == subray("export", "s.h5").stdout
    assert "--overwrite" in subray("export", "s.h5", "-o", "s.csv", code=2).stderr
    assert "also the input" in subray("export", "s.h5", "-o", "./s.h5", "--overwrite", code=2).stderr
    assert "unknown grid" in subray("export", "s.h5", "-o", "none.csv", "--grid", "x", code=2).stderr
    subray("export", "s.h5", "-o", "s.csv", "--overwrite")
    assert files() == ["s.csv", "s.h5", "s.toml"]
