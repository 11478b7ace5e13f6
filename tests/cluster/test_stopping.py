"""Time limits and signals, resumption, and what a run refuses to touch."""
import os
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from jobs import ENDLESS, ONE_LONG_POINT, Job, fault, mixed_sweep, run_partly, status, wait_for
from program import ENVIRONMENT, command, contents, files, grid, subray, write


def check_partial_file():
    with h5py.File("s.h5") as file:
        done = file["disk/status"][()] == 1
        assert 0 < done.sum() < done.size and done.sum() == status("s.h5")["done"]
        assert np.array_equal(np.isfinite(file["disk/qfi"][:, 0, 0]), done)
    assert files() == ["s.h5", "s.h5.journal", "s.toml"]


@pytest.mark.parametrize("ranks, target, number", [
    (0, None, signal.SIGINT), (0, None, signal.SIGTERM), (0, None, signal.SIGUSR1), (2, None, signal.SIGUSR1),
    (3, 0, signal.SIGTERM), (3, 2, signal.SIGTERM)])
def test_signals(ranks, target, number):
    with Job(write("s.toml", ENDLESS), ranks=ranks) as job:
        assert wait_for(lambda: (found := status("s.h5"))["done"] and found)["pending"] > 0
        os.kill(job.process.pid if target is None else job.pid(target), number)
        assert job.finish() == 75 and number.name in job.log
    check_partial_file()


def test_sigterm_to_mpirun_keeps_the_work():
    with Job(write("s.toml", ENDLESS), ranks=2, env={"OMPI_MCA_odls_base_sigkill_timeout": "1"}) as job:
        done = wait_for(lambda: status("s.h5")["done"])
        master = job.pid(0)
        job.process.terminate()
        assert job.finish() != 0
    # mpirun need not wait for the ranks that it kills.
    wait_for(lambda: not os.path.exists(f"/proc/{master}/exe"))
    assert status("s.h5")["done"] >= done
    subray("run", "s.toml", "--time-limit", "0.1", code=75)


def test_the_end_of_a_slurm_job():
    write("s.toml", ENDLESS)
    run_partly()
    done = subray("run", "s.toml", env={"SLURM_JOB_END_TIME": str(int(time.time()) + 2)}, code=75)
    assert "SLURM" in done.stderr
    check_partial_file()


@pytest.mark.parametrize("ranks", [0, 2])
def test_a_long_point_does_not_hold_up_a_stop(ranks):
    subray("run", write("s.toml", ONE_LONG_POINT), "--time-limit", "0:00:01", ranks=ranks, code=75)
    assert status("s.h5")["pending"] == 1


@pytest.mark.parametrize("harm", ["none", "torn", "flipped", "head", "no journal", "truncated result"])
def test_resumption_ends_as_an_unbroken_run(harm):
    subray("run", write("s.toml", mixed_sweep(2)), "-o", "unbroken.h5")
    run_partly()
    with h5py.File("s.h5") as file:
        before = file["ellipse/seconds"][()]
    journal = bytearray(Path("s.h5.journal").read_bytes())
    if harm in ("torn", "flipped", "head"):
        os.remove("s.h5")
        journal[{"torn": -1, "flipped": 200, "head": 20}[harm]] ^= 1
        Path("s.h5.journal").write_bytes(journal[:-9] if harm == "torn" else journal)
    elif harm == "no journal":
        os.remove("s.h5.journal")
    elif harm == "truncated result":
        os.truncate("s.h5", 5000)
    log = subray("run", "s.toml", ranks=3).stderr
    assert contents("s.h5") == contents("unbroken.h5") and files() == ["s.h5", "s.toml", "unbroken.h5"]
    assert ("damaged" in log) == (harm in ("torn", "flipped"))
    with h5py.File("s.h5") as file:
        kept = np.array_equal(file["ellipse/seconds"][()][before > 0], before[before > 0])
        assert kept == (harm not in ("torn", "flipped"))


def test_a_complete_result_is_left_alone():
    sweep = grid('shape = "disk"', "size = [1, 2]")
    subray("run", write("s.toml", sweep))
    before = Path("s.h5").read_bytes()
    assert "already complete" in subray("run", write("s.toml", "# a comment\n" + sweep), ranks=2).stderr
    assert "different sweep" in subray("run", write("s.toml", sweep.replace("2", "3")), code=2).stderr
    assert Path("s.h5").read_bytes() == before
    os.truncate("s.h5", len(before) - 1)
    for words in (["run", write("s.toml", sweep)], ["status", "s.h5"], ["merge", "s.h5", "-o", "m.h5"]):
        assert "s.h5 is damaged" in subray(*words, code=2).stderr
    assert files() == ["s.h5", "s.toml"]


def test_overwrite_resumes_only_its_own_work():
    write("s.toml", ENDLESS)
    run_partly()
    os.remove("s.h5")
    assert "different sweep" in subray("run", write("other.toml", mixed_sweep()), "-o", "s.h5", code=2).stderr
    assert "resuming" not in run_partly("--overwrite")
    assert "resuming" in subray("run", "s.toml", "--overwrite", "--time-limit", "0.1", code=75).stderr


def test_ctrl_c_ends_the_set_up_of_a_pupil():
    write("mask.csv", "1,0\n1,1\n")
    sweep = write("s.toml", grid('shape = "point"') + grid('shape = "disk"', "size = 1", 'pupil = "mask.csv"'))
    with subprocess.Popen(command("run", sweep), env=ENVIRONMENT | fault("grid", "-", 0, 0), stderr=subprocess.PIPE,
                          text=True) as job:
        wait_for(lambda: Path("held").exists() or job.poll() is not None)
        job.send_signal(signal.SIGINT)
        job.send_signal(signal.SIGUSR1)
        assert "before any point was computed" in job.communicate()[1] and job.returncode == 75
    assert files() == ["held", "mask.csv", "s.toml"]
