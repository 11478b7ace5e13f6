"""A half-finished job array must find its points where release 0.1.0 put them."""
import itertools
import json

import h5py
import numpy as np
import pytest
from program import DATA, subray, write

# For each sweep, the runs of points that the release gave to one shard, as "shard:length".
SWEEPS = json.loads((DATA / "format-1" / "membership.json").read_text())


def membership(sweep, shards):
    write("s.toml", "\n".join(sweep))
    taken = []
    for index in range(shards):
        subray("run", "s.toml", "--shard", f"{index}/{shards}", "-o", "part.h5", "--overwrite")
        with h5py.File("part.h5") as file:
            taken.append(np.concatenate([file[group]["status"][()].ravel() for group in sorted(file)]))
    assert (sum(taken) == 1).all()
    return " ".join(f"{shard}:{len(list(run))}" for shard, run in itertools.groupby(np.argmax(taken, axis=0)))


@pytest.mark.parametrize("name", SWEEPS)
def test_each_point_stays_in_its_shard(name):
    stored = SWEEPS[name]
    assert membership(stored["sweep"], stored["shards"]) == stored["runs"]
