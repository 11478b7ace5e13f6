"""--shard with --interleave, beside shards without it."""
from pathlib import Path

import h5py
import pytest
from jobs import fault, mixed_sweep, status
from program import contents, files, grid, subray, write

SMALL = grid('shape = "disk"', "size = { from = 1, to = 32, count = 12, spacing = 'log' }")


def run_shard(part, *options, **settings):
    return subray("run", "s.toml", "--shard", part, *options, **settings)


def test_shards_merge_into_the_same_file():
    subray("run", write("s.toml", mixed_sweep()))
    for index in range(3):
        run_shard(f"{index}/3", "--interleave", ranks=index)
    assert status("s.1-of-3.h5")["shard"] | {"points": 0} == {
        "index": 1, "count": 3, "points": 0, "pending": 0, "interleaved": True}
    assert "shard 1/3 with --interleave: 0 of its own" in subray("status", "s.1-of-3.h5").stdout
    assert "missing shard 1/3" in subray("merge", "s.0-of-3.h5", "s.2-of-3.h5", "-o", "m.h5", code=2).stderr
    subray("merge", *(f"s.{index}-of-3.h5" for index in (2, 0, 1)), "-o", "m.h5")
    assert contents("m.h5") == contents("s.h5")
    with h5py.File("m.h5") as joined, h5py.File("s.h5") as whole:
        assert dict(joined.attrs) == dict(whole.attrs) and joined.attrs["format_version"] == 1


def test_each_shard_gets_its_share_of_a_telescope_a_band_and_a_phase():
    sizes = "size = { from = 0.1, to = 0.4, count = 4 }"
    keys = ["telescope = 'hubble'", "bandwidth = [0, 0.1]", "aberration = { Z4 = 0.3 }"]
    write("s.toml", SMALL + "".join(grid(f"name = 'g{i}'", "shape = 'pair'", sizes, "measure = []", key)
                                    for i, key in enumerate(keys)))
    for index in range(4):
        run_shard(f"{index}/4", "--interleave")
        with h5py.File(f"s.{index}-of-4.h5") as file:
            assert [file[name]["status"][()].sum(axis=0).tolist() for name in file] == [3, 1, [1, 1], 1]


def test_a_mixture_of_cuts_is_merged_only_if_it_leaves_no_point_out():
    subray("run", write("s.toml", SMALL))
    for index in range(2):
        run_shard(f"{index}/2", "-o", f"plain{index}.h5")
        run_shard(f"{index}/2", "-o", f"dealt{index}.h5", "--interleave")
    message = subray("merge", "plain0.h5", "dealt1.h5", "-o", "m.h5", code=2).stderr
    assert "dealt1.h5 was cut with --interleave and plain0.h5 without it" in message and "m.h5" not in files()
    subray("merge", "plain0.h5", "dealt1.h5", "-o", "m.h5", "--partial", code=75)
    assert f"leave out {status('m.h5')['pending']} of the 12 points" in message
    subray("run", "s.toml", "-o", "m.h5")
    subray("merge", "plain0.h5", "dealt1.h5", "dealt0.h5", "-o", "all.h5")
    assert contents("m.h5") == contents("all.h5") == contents("s.h5")


@pytest.mark.parametrize("kept", ["result", "journal", "headless journal"])
@pytest.mark.parametrize("own, other", [([], ["--interleave"]), (["--interleave"], [])])
def test_a_shard_goes_on_only_with_its_own_cut(own, other, kept):
    write("s.toml", grid('shape = "disk"', "size = { from = 1, to = 2, count = 1000 }"))
    run_shard("0/3", *own, env={} if kept == "result" else fault("rename", ".tmp"), code=int(kept != "result"))
    (path,) = Path().glob("s.0-of-3.h5*")
    if kept == "headless journal":
        path.write_bytes(bytes(136) + path.read_bytes()[136:])
    before = path.read_bytes()
    assert "--interleave" in run_shard("0/3", *other, code=2).stderr
    assert path.read_bytes() == before and files() == [path.name, "s.toml"]
    assert ("already complete" if kept == "result" else "0 points to compute") in run_shard("0/3", *own).stderr
    run_shard("0/3", *other, "--overwrite")
    run_shard("0/3", *other, "-o", "fresh.h5")
    assert contents("s.0-of-3.h5") == contents("fresh.h5")


def test_an_interleaved_shard_reuses_only_its_own_points():
    subray("run", write("s.toml", SMALL))
    assert "reusing 4 of 4" in run_shard("1/3", "--interleave", "--reuse", "s.h5").stderr
    assert "reusing 4 of 12" in subray("run", "s.toml", "-o", "t.h5", "--reuse", "s.1-of-3.h5").stderr
    assert contents("t.h5") == contents("s.h5")


def test_the_flag_needs_a_shard_and_is_completed():
    assert "--shard" in subray("run", write("s.toml", SMALL), "--interleave", code=2).stderr
    run_shard("0/1", "--interleave")
    assert "already complete" in subray("run", "s.toml").stderr
    assert "--interleave" in subray("--complete", "run", "--int").stdout
