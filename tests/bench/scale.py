"""Ranks, memory and long sweeps."""
import os
import time

from timing import cpu_seconds, duration, table, timed_run

from jobs import ONE_LONG_POINT, Job, mixed_sweep, wait_for
from program import contents, grid, write


def measure():
    one, _ = timed_run(mixed_sweep(20), ranks=1, repeats=3)
    expected = contents("bench.h5")
    two, _ = timed_run(mixed_sweep(20), ranks=2, repeats=3)
    yield "Two ranks against one, on a mixed sweep", f"{one / two:.2f} times as fast ({duration(one)} on one)"
    many, _ = timed_run(mixed_sweep(20), ranks=64)
    assert contents("bench.h5") == expected
    yield "64 ranks on the same cores", f"{duration(many)}, and the same bits"

    with Job(write("long.toml", ONE_LONG_POINT), "--overwrite", ranks=64) as job:
        wait_for(lambda: os.path.exists("long.h5.journal"))
        time.sleep(1)
        waiting = [job.pid(rank) for rank in range(63)]
        before = [cpu_seconds(pid) for pid in waiting]
        time.sleep(4)
        shares = [(cpu_seconds(pid) - start) / 4 for pid, start in zip(waiting, before)]
    yield "Share of a core while waiting", f"master {shares[0]:.1%}, workers at most {max(shares[1:]):.1%}"

    runs = [timed_run(grid('shape = "disk"', f"size = {{ from = 0.01, to = 1, count = {count} }}"), ranks=2)
            for count in (10**6, 10**7)]
    yield "10⁷ disk points against 10⁶, two ranks", (
        f"{runs[1][0] / runs[0][0]:.1f} times as long ({duration(runs[1][0])})")
    yield "Peak memory of a rank for 10⁷ points", f"{runs[1][1] / 1e6:.0f} MB"


def report():
    table("Scale", ["Measure", "Result"], measure())
