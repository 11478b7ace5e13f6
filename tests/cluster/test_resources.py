"""Memory that runs short, and cores that are left to others."""
import contextlib
import os
import re
import resource
import subprocess
from pathlib import Path

import pytest
from jobs import ONE_LONG_POINT, PRELOAD, Job, fault, stalled_at, stalled_process, status
from program import ENVIRONMENT, command, contents, files, grid, subray, write

# The second point needs a matrix of over a megabyte.
TWO_POINTS = grid('shape = "ellipse"', "size = [0.5, 7]", "eccentricity = 0.6")
SCARCE = PRELOAD | {"FAULT_ALLOCATION": "300000"}


@pytest.mark.parametrize("options, env", [(["--memory", "150M"], {}), ([], {"SLURM_MEM_PER_NODE": "300"})])
def test_a_point_too_large_for_a_rank_is_refused_at_once(options, env):
    write("s.toml", grid('shape = "ellipse"', "size = [1, 25]", "eccentricity = 0.6"))
    assert "limit of 157 MB for each rank" in subray("run", "s.toml", *options, ranks=2, env=env, code=2).stderr
    assert files() == ["s.toml"]


@pytest.mark.parametrize("flag, kind", [("-v", resource.RLIMIT_AS), ("-d", resource.RLIMIT_DATA)])
@pytest.mark.parametrize("threads", [1, 3])
def test_under_ulimit_it_runs_or_names_the_limit(flag, kind, threads):
    write("s.toml", TWO_POINTS)
    env = {"OPENBLAS_NUM_THREADS": "64", "SUBRAY_BLAS_THREADS": str(threads)}
    for megabytes in (180, 260, 340, 420, 1500):
        done = subray("run", "s.toml", "--overwrite", env=env, code=None,
                      preexec_fn=lambda: resource.setrlimit(kind, (megabytes << 20,) * 2))
        named = done.returncode in (1, 3) and f"ulimit {flag} {megabytes << 10}" in done.stderr
        assert done.returncode == 0 or named and megabytes < (420 if threads == 1 else 1500), done.stderr


def test_status_needs_no_room_for_the_blas():
    subray("run", write("s.toml", TWO_POINTS))
    subray("status", "s.h5", env={"OPENBLAS_NUM_THREADS": "64"},
           preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (180 << 20,) * 2))


@pytest.mark.parametrize("published", [True, False])
def test_a_point_that_ran_out_of_memory_is_tried_again(published):
    subray("run", write("s.toml", TWO_POINTS), "-o", "unbroken.h5")
    for attempt in range(2):
        done = subray("run", "s.toml", env=SCARCE | ({} if published else fault("rename", ".tmp")),
                      code=3 if published else 1)
        assert "more memory" in done.stderr and ("resuming: 1 of 2" in done.stderr) == (attempt == 1)
        assert status("s.h5")["failed"] == published
    assert "resuming: 1 of 2" in subray("run", "s.toml").stderr
    assert contents("s.h5") == contents("unbroken.h5") and files() == ["s.h5", "s.toml", "unbroken.h5"]


def test_a_merge_takes_up_a_shard_that_was_tried_again():
    subray("run", write("s.toml", TWO_POINTS), "-o", "unbroken.h5")
    for env, code in ((SCARCE, 3), ({}, 0)):
        subray("run", "s.toml", "--shard", "0/2", env=env, code=code)
        subray("run", "s.toml", "--shard", "1/2", env=env)
        subray("merge", "s.0-of-2.h5", "s.1-of-2.h5", "-o", "s.h5", code=code)
    assert contents("s.h5") == contents("unbroken.h5")


def status_number(process, name):
    return int(re.search(rf"^{name}:\s*(\d+)", Path(f"/proc/{process}/status").read_text(), re.MULTILINE)[1])


def test_waiting_ranks_sleep():
    with Job(write("s.toml", ONE_LONG_POINT), ranks=3, env=stalled_at("probe 200", 0, 1, 2)):
        for rank in range(3):
            # A rank probes twice between two sleeps. One that spins never gives way by itself.
            assert status_number(stalled_process(rank), "voluntary_ctxt_switches") > 50


@contextlib.contextmanager
def endless_point(env):
    words = "disk size=0.2 measure=zernike:1-3 photons=1e4 trials=100000000 search.size=0,0.6".split()
    with subprocess.Popen(command("point", *words), env=ENVIRONMENT | env, stderr=subprocess.PIPE) as process:
        try:
            assert any(b"computing the" in line for line in process.stderr)
            yield process.pid
        finally:
            process.kill()


def test_the_blas_starts_threads_only_when_asked_and_no_core_is_lost():
    # One more thread shows the progress.
    with endless_point({"OPENBLAS_NUM_THREADS": "4"}) as process:
        assert status_number(process, "Threads") == 2 and os.sched_getaffinity(process) == os.sched_getaffinity(0)
    if "MAX_THREADS" in subray("--version").stdout:
        with endless_point({"SUBRAY_BLAS_THREADS": "3"}) as process:
            cores = [os.sched_getaffinity(int(thread)) for thread in os.listdir(f"/proc/{process}/task")]
            assert cores == (3 + 1) * [os.sched_getaffinity(0)]
