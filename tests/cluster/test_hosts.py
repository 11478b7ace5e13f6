"""Runs over TCP between three hosts."""
import os
import signal

from jobs import Job, mixed_sweep, stalled_at, stalled_process
from program import contents, grid, subray, write


def run_with_fault(hosts, step, then, sweep=mixed_sweep()):
    """Rank 2 stops at the step, and `then` gets its process. The result must be that of an unbroken run."""
    subray("run", write("s.toml", sweep), "-o", "unbroken.h5")
    with Job("s.toml", "--patience", 2, "--verbose", launcher=hosts.launcher(), env=stalled_at(step, 2)) as job:
        then(stalled_process(2))
        job.finish()
    assert contents("s.h5") == contents("unbroken.h5")
    assert "on 3 ranks" in job.log and "rank 2 takes" in job.log
    return job


def test_three_hosts_give_the_same_bits(hosts):
    job = run_with_fault(hosts, "receive 0", lambda process: os.kill(process, signal.SIGCONT))
    assert job.finish() == 0, job.log


def test_a_worker_that_stops_halfway_through_a_message(hosts):
    # Over TCP only the first 64 kB of a message travel without the sender's further help.
    long_rows = grid('shape = "disk"', "size = [1, 2, 3, 4]", "probabilities = 10000")
    job = run_with_fault(hosts, "send 70000", lambda process: None, long_rows)
    assert job.finish() == 0 and "rank 2 on node3 has not answered" in job.log, job.log


def test_a_host_whose_link_is_cut(hosts):
    def cut(process):
        hosts.cut_link(3)
        os.kill(process, signal.SIGCONT)

    # mpirun gives an exit status of its own when it has to be ended.
    job = run_with_fault(hosts, "receive 2", cut)
    assert "rank 2 on node3 has not answered" in job.log and "with exit status 0" in job.log, job.log
