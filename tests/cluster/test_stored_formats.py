"""Files of each format version, from 0.1.0 on, still open, resume and merge. They are never written again."""
import shutil

import h5py
import numpy as np
import pytest
from jobs import status
from program import DATA, files, subray

STORED = DATA / "format-1"


def check_same_results(path, fresh_path):
    with h5py.File(path) as file, h5py.File(fresh_path) as fresh:
        assert file.attrs["sweep_hash"] == fresh.attrs["sweep_hash"] and list(file) == list(fresh)
        for group in fresh:
            assert (file[group]["status"][()] == 1).all()
            for name in {"qfi", "qcrb", "cfi", "crb", "eigenvalues", "probabilities"} & set(fresh[group]):
                assert file[group][name][()] == pytest.approx(fresh[group][name][()], rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("kept", ["result.h5", "result.h5.journal"])
def test_a_partial_result_resumes(kept):
    shutil.copy(STORED / kept, ".")
    assert status("result.h5")["done"] == 4
    assert "resuming: 4 of 8" in subray("run", STORED / "sweep.toml", "-o", "result.h5").stderr
    subray("run", STORED / "sweep.toml", "-o", "fresh.h5")
    check_same_results("result.h5", "fresh.h5")
    with h5py.File("result.h5") as file:
        errors = [file[group]["cfi_error"][..., 0].ravel() for group in file]
    assert np.isnan(np.concatenate(errors)).sum() == 4, "the stored points have no cfi_error, and the new ones do"


def test_a_journal_of_version_3_is_published():
    """Its first rows are those of version 1, and later ones end with cfi_error."""
    shutil.copy(DATA / "journal-3" / "result.h5.journal", ".")
    assert "resuming: 8 of 8" in subray("run", STORED / "sweep.toml", "-o", "result.h5").stderr
    subray("run", STORED / "sweep.toml", "-o", "fresh.h5")
    check_same_results("result.h5", "fresh.h5")
    with h5py.File("result.h5") as file:
        assert sum(np.isnan(file[group]["cfi_error"][..., 0]).sum() for group in file) == 4
        assert all(np.isnan(file[group]["throughput"]).all() for group in file)


def finished_points(path):
    with h5py.File(path) as file:
        return np.concatenate([file[group]["status"][()].ravel() for group in file])


def test_a_killed_array_is_finished_and_merged():
    """Shards 0 and 3 had ended, shard 1 was killed, and shard 2 never started."""
    shutil.copytree(STORED / "shards", ".", dirs_exist_ok=True)
    parts = [f"sweep.{index}-of-4.h5" for index in range(4)]
    assert status(parts[1])["shard"] == {"index": 1, "count": 4, "points": 22, "pending": 20}
    logs = [subray("run", "sweep.toml", "--shard", f"{index}/4").stderr for index in range(4)]
    assert ["already complete" in log for log in logs] == [True, False, False, True]
    assert "resuming: 2 of 22" in logs[1] and files() == [*parts, "sweep.toml"]
    assert (sum(map(finished_points, parts)) == 1).all()
    subray("merge", *parts, "-o", "joined.h5")
    subray("run", "sweep.toml", "-o", "fresh.h5")
    check_same_results("joined.h5", "fresh.h5")
    with h5py.File("joined.h5") as joined, h5py.File("fresh.h5") as fresh, h5py.File(parts[0]) as stored:
        for axis in ("ellipse/size", "line/size", "line/angle", "disk/size"):
            assert list(joined[axis]) == list(fresh[axis])
        assert "cfi_error" not in stored["line"] and np.isfinite(joined["line/cfi_error"]).any()
        assert {0, 0.3} <= set(joined["line/angle"]) - set(stored["line/angle"])


@pytest.mark.parametrize("folder, flags, points", [("format-1/shards-0.2.0", [], 18),
                                                   ("format-2/shards", ["--interleave"], 24)])
def test_a_killed_array_with_a_band_and_a_phase(folder, flags, points):
    """Shard 0 had ended, shard 1 was killed, and shard 2 never started."""
    shutil.copytree(DATA / folder, ".", dirs_exist_ok=True)
    parts = [f"sweep.{index}-of-3.h5" for index in range(3)]
    logs = [subray("run", "sweep.toml", "--shard", f"{index}/3", *flags).stderr for index in range(3)]
    assert "already complete" in logs[0] and f"resuming: 3 of {points}" in logs[1]
    assert (sum(map(finished_points, parts)) == 1).all()
    subray("merge", *parts, "-o", "joined.h5")
    subray("run", "sweep.toml", "-o", "fresh.h5")
    check_same_results("joined.h5", "fresh.h5")


@pytest.mark.parametrize("kept", ["result.h5", "result.h5.journal"])
def test_a_point_that_ran_out_of_memory_is_tried_again(kept):
    shutil.copy(STORED / "out-of-memory" / kept, ".")
    sweep = STORED / "out-of-memory" / "sweep.toml"
    assert "resuming: 1 of 2" in subray("run", sweep, "-o", "result.h5").stderr
    subray("run", sweep, "-o", "fresh.h5")
    check_same_results("result.h5", "fresh.h5")
