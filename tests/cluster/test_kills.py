"""SIGKILL of any rank at any moment loses no journalled point, and the end is that of an unbroken run."""
import os
import random

import pytest
from jobs import Job, fault, mixed_sweep, stalled_at, status, wait_for
from program import contents, files, subray, write


def drawn_hold(draws, ranks, rank):
    """An environment that holds a run: mostly at work, but also while it starts, and while it publishes."""
    at_work = fault("write", ".journal", draws.randrange(12), 0)
    return draws.choice([
        stalled_at("init", rank) if ranks else at_work, fault("write", ".lock", 0, 0), at_work, at_work, at_work,
        at_work, fault("write", ".tmp", draws.randrange(20), 0), fault("rename", ".tmp", 0, 0)])


@pytest.mark.parametrize("victim", ["master", "worker"])
def test_seeded_kills(victim):
    draws = random.Random(victim)
    subray("run", write("s.toml", mixed_sweep()), "-o", "unbroken.h5")
    unbroken = contents("unbroken.h5")
    kills = done = 0
    while kills < 26:
        ranks = draws.choice([0, 0, 2, 3] if victim == "master" else [2, 3])
        rank = 0 if victim == "master" else draws.randrange(1, ranks)
        marks = {"held", f"stalled.{rank}"}
        with Job("s.toml", ranks=ranks, env=drawn_hold(draws, ranks, rank)) as job:
            # A run with little left to do ends before the step.
            wait_for(lambda: marks & set(files()) or job.process.poll() is not None)
            if found := marks & set(files()):
                job.kill(job.pid(rank))
                os.remove(found.pop())
                kills += 1
            else:
                assert job.finish() == 0, job.log
        assert "subray: error" not in job.log
        before, done = done, status("s.h5")["done"]
        assert done >= before
        if job.finish() == 0 or kills == 26:
            subray("run", "s.toml")
            assert contents("s.h5") == unbroken and files() == ["s.h5", "s.toml", "unbroken.h5"]
            os.remove("s.h5")
            done = 0
