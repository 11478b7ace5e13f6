"""Workers that stop answering, at each step of a run."""
import os
import re
import signal
import socket
import struct
import time
from pathlib import Path

import pytest
from jobs import ENDLESS, ONE_LONG_POINT, Job, mixed_sweep, stalled_at, stalled_process, status, wait_for
from program import contents, grid, subray, write

# A worker's messages are the inputs, "begin", its batches, "stop", "end" and "release".
FIRST_BATCH = "receive 2"
ONE_POINT = grid('shape = "disk"', "size = 1")
HOST = socket.gethostname().split(".")[0]

# Sweep, ranks, the stopped ranks, their step, and what the log must say.
STALLS = {
    "init": (ONE_POINT, 3, [1], "init", "rank 0 begins alone"),
    "collective": (mixed_sweep(), 3, [2], "reduce", "rank 0 begins alone"),
    "only worker": (ONE_POINT, 2, [1], "receive 0", rf"rank 1 on {HOST}.*overdue batch of 1 point \(from disk\)"),
    "several": (mixed_sweep(), 4, [1, 3], FIRST_BATCH, rf"no answer from rank 1 on {HOST}\S*, rank 3 on"),
    "idle": (ONE_POINT, 3, [1], "receive 1", f"no answer from rank 1 on {HOST}"),
    "end": (ONE_POINT, 3, [1], "receive 3", f"no answer from rank 1 on {HOST}"),
    "finalize": (ONE_POINT, 3, [1], "finalize", "1 done"),
    "exit": (ONE_POINT, 3, [1], "exit", "1 done"),
}


def test_a_run_ends_with_the_same_bits_wherever_a_worker_stops(monkeypatch):
    """The runs mostly sleep, so they go on side by side, each in its own folder."""
    jobs, top = {}, Path.cwd()
    try:
        for name, (sweep, ranks, stopped, step, _) in STALLS.items():
            (top / name).mkdir()
            monkeypatch.chdir(top / name)
            jobs[name] = Job(write("s.toml", sweep), "--patience", 1, ranks=ranks, env=stalled_at(step, *stopped))
            wait_for(Path(f"stalled.{stopped[0]}").exists)
        for name, job in jobs.items():
            monkeypatch.chdir(top / name)
            assert job.finish() == 0 and re.search(STALLS[name][-1], job.log), f"{name}: {job.log}"
            assert list(Path().glob("s.h5*")) == [Path("s.h5")]
            subray("run", "s.toml", "-o", "unbroken.h5")
            assert contents("s.h5") == contents("unbroken.h5")
    finally:
        for job in jobs.values():
            job.__exit__()


def journalled_points():
    journal, at, points = Path("s.h5.journal").read_bytes(), 136, []
    while at < len(journal):
        first, count, _, length = struct.unpack_from("<qqII", journal, at + 16)
        points += range(first, first + count)
        at += 40 + length
    return points


def test_a_worker_that_comes_back_repeats_no_point_and_works_on():
    with Job(write("s.toml", ENDLESS), "--patience", 1, "--verbose", ranks=2, env=stalled_at(FIRST_BATCH, 1)) as job:
        worker = stalled_process(1)
        # Rank 0's first batch from now on is the overdue one, and it has finished that when it takes another.
        wait_for(lambda: job.log.partition("overdue")[2].count("rank 0 takes") >= 2)
        os.kill(worker, signal.SIGCONT)
        wait_for(lambda: job.log.partition("answers again")[2].count("rank 1 takes") >= 2)
        job.process.send_signal(signal.SIGUSR1)
        assert job.finish() == 75 and "MPI_Abort" not in job.log
    first_batch = re.search(r"rank 1 takes .* (from .*)", job.log)[1]
    assert re.search(f"rank 0 takes .* {re.escape(first_batch)}", job.log)
    points = journalled_points()
    assert len(points) == len(set(points)) == status("s.h5")["done"]


@pytest.mark.parametrize("cause", ["the time limit", "SIGUSR1"])
def test_a_stop_does_not_wait_for_a_silent_worker(cause):
    limit = ["--time-limit", 4] if cause == "the time limit" else []
    with Job(write("s.toml", ENDLESS), "--patience", "1h", *limit, ranks=2, env=stalled_at("receive 0", 1)) as job:
        if not limit:
            wait_for(lambda: status("s.h5")["done"])
            job.process.send_signal(signal.SIGUSR1)
        assert job.finish() == 75 and f"stopping for {cause}" in job.log and "no answer from rank 1" in job.log
    assert len(journalled_points()) == status("s.h5")["done"] and not Path("s.h5.lock").exists()


def test_neither_a_slow_point_nor_a_suspended_job_is_overdue():
    with Job(write("s.toml", ONE_LONG_POINT), "--patience", 3, ranks=3, env=stalled_at("probe 100", 0, 1, 2)) as job:
        processes = [stalled_process(rank) for rank in range(3)]
        time.sleep(3.5)
        for process in processes:
            os.kill(process, signal.SIGCONT)
        time.sleep(4)
        job.process.send_signal(signal.SIGUSR1)
        assert job.finish() == 75 and "answer" not in job.log
    assert status("s.h5")["pending"] == 1


@pytest.mark.parametrize("patience", ["0", "0.5", "soon"])
def test_a_bad_patience_is_refused(patience):
    assert "--patience takes" in subray("run", write("s.toml", ONE_POINT), "--patience", patience, code=2).stderr
