"""--shard, merge and status."""
import h5py
import pytest
from jobs import ENDLESS, mixed_sweep, status
from program import contents, files, grid, subray, write


@pytest.mark.parametrize("sweep", [mixed_sweep(), grid('shape = "disk"', "size = 1")], ids=["mixed", "one point"])
def test_shards_merge_in_any_order(sweep):
    subray("run", write("s.toml", sweep))
    parts = [f"s.{index}-of-3.h5" for index in (2, 0, 1)]
    for index in range(3):
        subray("run", "s.toml", "--shard", f"{index}/3", ranks=index)
    assert sum(status(part)["done"] for part in parts) == status("s.h5")["done"]
    assert "0 of its own" in subray("status", parts[0]).stdout
    subray("merge", *parts, "-o", "joined.h5")
    assert contents("joined.h5") == contents("s.h5") and len(files()) == 6
    with h5py.File("joined.h5") as joined, h5py.File("s.h5") as whole:
        assert dict(joined.attrs) == dict(whole.attrs) and dict(joined["disk"].attrs) == dict(whole["disk"].attrs)


def test_merge_refuses_what_does_not_make_a_whole():
    write("s.toml", grid('shape = "disk"', "size = { from = 1, to = 2, count = 50 }"))
    for name, shard in (("a.h5", "0/4"), ("b.h5", "2/4"), ("c.h5", "1/2")):
        subray("run", "s.toml", "--shard", shard, "-o", name)
    subray("run", write("t.toml", ENDLESS), "--shard", "1/4", "--time-limit", "0.2", "-o", "t.h5", code=75)
    before = files()
    for parts, cause in [(["b.h5", "a.h5", "gone.h5"], "missing shards 1/4, 3/4"),
                         (["a.h5", "t.h5"], "different sweep"),
                         (["a.h5", "c.h5"], "one of 2 shards"), (["a.h5", "a.h5"], "both shard 0/4"),
                         (["t.h5"], "points pending"), (["s.toml"], "not a subray result")]:
        assert cause in subray("merge", *parts, "-o", "m.h5", code=2).stderr
    assert "shard 0/4" in subray("run", "s.toml", "--shard", "1/4", "-o", "a.h5", code=2).stderr
    assert "--overwrite" in subray("merge", "a.h5", "--partial", "-o", "c.h5", code=2).stderr
    assert files() == before

    subray("merge", "a.h5", "b.h5", "--partial", "-o", "m.h5", code=75)
    assert "resuming" in subray("run", "s.toml", "-o", "m.h5").stderr
    subray("run", "s.toml")
    assert contents("m.h5") == contents("s.h5")
