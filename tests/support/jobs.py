"""Runs that go on in the background, to be watched, signalled and killed."""
import contextlib
import errno
import json
import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from program import ENVIRONMENT, SUBRAY, command, grid, subray


def mixed_sweep(scale=1):
    """Under a second of core time for each unit of scale, in points of very different cost."""
    return (grid('shape = "disk"', f"size = {{ from = 0.1, to = 3, count = {10000 * scale} }}") +
            grid('shape = "line"', f"size = {{ from = 1, to = 20, count = {100 * scale} }}", "angle = [0, 1]") +
            grid('shape = "ellipse"', f"size = {{ from = 0.5, to = 4, count = {40 * scale} }}",
                 "eccentricity = [0.3, 0.8]"))


# No test waits for the end of these.
ENDLESS = grid('shape = "disk"', "size = { from = 30, to = 31, count = 100000 }")
ONE_LONG_POINT = grid('shape = "disk"', "size = 0.2", 'measure = ["zernike:1-3"]', "photons = 1e4",
                      "trials = 100000000", "search = { size = [0, 0.6] }")


def wait_for(condition, seconds=120):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)
    return found


def status(path):
    """Only a run that has written nothing yet counts as 0 points; any other failure of the command is one."""
    done = subray("status", path, "--json", code=None)
    if done.returncode == 2 and os.strerror(errno.ENOENT) in done.stderr:
        return {"done": 0}
    assert done.returncode == 0, f"status ended with {done.returncode}: {done.stderr}"
    return json.loads(done.stdout)


# The environments for the faults of support/preload.
PRELOAD = {"LD_PRELOAD": str(Path(SUBRAY).parent / "tests" / "libfaults.so")}


def fault(call, ending, first=0, error=errno.ENOSPC):
    return PRELOAD | {"FAULT": f"{call} {ending} {first} {error}"}


def held_at_first_points(result):
    """The run makes the file "held" when it has its first points, and goes on only after SIGUSR1."""
    return fault("write", f"{result}.journal", 1, 0)


def stalled_at(step, *ranks):
    """These ranks stop themselves with SIGSTOP at that step of support/preload/stalls.cpp."""
    return PRELOAD | {"FAULT_STALL": f"{','.join(map(str, ranks))} {step}"}


def stalled_process(rank):
    """Waits until the rank has stopped."""
    note = Path(f"stalled.{rank}")
    process = int(wait_for(lambda: note.exists() and note.read_text()))
    wait_for(lambda: "\nState:\tT" in Path(f"/proc/{process}/status").read_text())
    return process


def run_partly(*options):
    """Stops a run of s.toml as soon as it has finished something new, and gives its log."""
    with Job("s.toml", *options, env=held_at_first_points("s.h5")) as job:
        wait_for(lambda: os.path.exists("held"))
        job.process.send_signal(signal.SIGUSR1)
        assert job.finish() == 75, job.log
    os.remove("held")
    return job.log


class Job:
    def __init__(self, *words, ranks=0, env=None, launcher=()):
        self.ranks, self.stream = ranks, tempfile.TemporaryFile()
        self.process = subprocess.Popen([*launcher, *command("run", *words, ranks=ranks)], start_new_session=True,
                                        env=ENVIRONMENT | (env or {}), stdin=subprocess.DEVNULL, stderr=self.stream)

    @property
    def log(self):
        """So far."""
        return os.pread(self.stream.fileno(), 1 << 24, 0).decode(errors="replace")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            for pid in {self.pid(rank) for rank in range(max(1, self.ranks))} - {None}:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        self.finish()

    def kill(self, pid):
        """Kills one rank, and waits until all have ended.

        If the rank was still starting, mpirun can crash, or deadlock after its last rank. Then it is ended too.
        """
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
        wait_for(lambda: not any(self.pid(rank) for rank in range(self.ranks)))
        try:
            self.process.wait(5)
        except subprocess.TimeoutExpired:
            self.process.kill()
        self.finish()

    def pid(self, rank):
        """Of one of this job's own processes; None if it has not started or has ended."""
        if not self.ranks:
            return self.process.pid
        try:
            for listing in Path(f"/proc/{self.process.pid}/task").glob("*/children"):
                for child in listing.read_text().split():
                    if f"\0OMPI_COMM_WORLD_RANK={rank}\0".encode() in Path(f"/proc/{child}/environ").read_bytes():
                        return int(child)
        except OSError:
            pass
        return None

    def finish(self):
        return self.process.wait(120)
