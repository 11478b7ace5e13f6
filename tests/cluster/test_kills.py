"""SIGKILL of any rank at any moment loses no journalled point, and the end is that of an unbroken run."""
import os
import random
import time

import pytest
from jobs import Job, mixed_sweep, status, wait_for
from program import contents, files, subray, write


@pytest.mark.parametrize("victim", ["master", "worker"])
def test_seeded_kills(victim):
    draws = random.Random(victim)
    subray("run", write("s.toml", mixed_sweep()), "-o", "unbroken.h5")
    unbroken = contents("unbroken.h5")
    kills = done = 0
    while kills < 26:
        ranks = draws.choice([0, 0, 2, 3] if victim == "master" else [2, 3])
        rank = 0 if victim == "master" else draws.randrange(1, ranks)
        with Job("s.toml", ranks=ranks) as job:
            pid = wait_for(lambda: job.pid(rank) or job.process.poll() is not None)
            # Mostly at work, but also while it starts, and while it publishes.
            moment = draws.choice(["s.toml", "s.h5.lock", "s.h5.lock", "s.h5.lock", "s.h5.tmp"])
            while not os.path.exists(moment) and job.process.poll() is None:
                time.sleep(0.0005)
            time.sleep(0 if moment == "s.h5.tmp" else draws.uniform(0, 0.4))
            if job.process.poll() is None and job.pid(rank) == pid:
                job.kill(pid)
            else:
                assert job.finish() == 0, job.log
        assert "subray: error" not in job.log
        kills += job.finish() != 0
        before, done = done, status("s.h5")["done"]
        assert done >= before
        if job.finish() == 0 or kills == 26:
            subray("run", "s.toml")
            assert contents("s.h5") == unbroken and files() == ["s.h5", "s.toml", "unbroken.h5"]
            os.remove("s.h5")
            done = 0
