"""A half-finished job array must find its points where the release that began it put them."""
import itertools
import json

import h5py
import numpy as np
import pytest
from program import DATA, subray, write

# For each sweep, the runs of points that went to one shard, as "shard:length". Format 2 has --interleave.
SWEEPS = {(version, name): stored for version in (1, 2)
          for name, stored in json.loads((DATA / f"format-{version}" / "membership.json").read_text()).items()}


def membership(sweep, shards, *flags):
    write("s.toml", "\n".join(sweep))
    taken = []
    for index in range(shards):
        subray("run", "s.toml", "--shard", f"{index}/{shards}", "-o", "part.h5", "--overwrite", *flags)
        with h5py.File("part.h5") as file:
            taken.append(np.concatenate([file[group]["status"][()].ravel() for group in sorted(file)]))
    assert (sum(taken) == 1).all()
    return " ".join(f"{shard}:{len(list(run))}" for shard, run in itertools.groupby(np.argmax(taken, axis=0)))


@pytest.mark.parametrize("version, name", SWEEPS)
def test_each_point_stays_in_its_shard(version, name):
    stored = SWEEPS[version, name]
    assert membership(stored["sweep"], stored["shards"], *["--interleave"] * (version == 2)) == stored["runs"]
