"""Full disks, readers, and second writers."""
import errno
import fcntl
import os
import resource
import threading
from pathlib import Path

import h5py
import pytest
from jobs import ENDLESS, PRELOAD, Job, fault, run_partly, status, wait_for
from program import contents, files, grid, subray, write

SWEEP = grid('shape = "disk"', "size = { from = 0.1, to = 0.5, count = 30000 }")


def check_recovery():
    assert not {"s.h5", "s.h5.tmp", "s.h5.lock"} & set(files())
    subray("run", "s.toml")
    subray("run", "s.toml", "-o", "unbroken.h5")
    assert contents("s.h5") == contents("unbroken.h5") and files() == ["s.h5", "s.toml", "unbroken.h5"]


@pytest.mark.parametrize("call, ending, first, ranks, kept", [
    ("write", ".lock", 0, 0, 0), ("write", ".journal", 0, 0, 0), ("write", ".journal", 3, 0, 1),
    ("write", ".journal", 3, 3, 1), ("write", ".tmp", 0, 0, 30000), ("write", ".tmp", 9, 2, 30000),
    ("close", ".tmp", 0, 0, 30000), ("sync", ".tmp", 0, 0, 30000), ("rename", ".tmp", 0, 0, 30000)])
def test_a_full_disk_at_each_stage(call, ending, first, ranks, kept):
    done = subray("run", write("s.toml", SWEEP), ranks=ranks, env=fault(call, ending, first), code=1)
    assert "No space left" in done.stderr and status("s.h5")["done"] >= kept
    check_recovery()


def test_every_write_of_the_result_is_checked():
    write("s.toml", grid('shape = "disk"', "size = [1, 2]"))
    first = 0
    while subray("run", "s.toml", env=fault("write", ".tmp", first, errno.EIO), code=None).returncode == 1:
        assert files() == ["s.h5.journal", "s.toml"]
        first += 1
    subray("run", "s.toml", "-o", "unbroken.h5")
    assert first > 5 and contents("s.h5") == contents("unbroken.h5")


def test_a_quota_tears_a_record():
    done = subray("run", write("s.toml", SWEEP), code=1,
                  preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4000001, 4000001)))
    assert "File too large" in done.stderr and status("s.h5")["done"] > 10000
    check_recovery()


def test_a_failed_overwrite_keeps_the_old_result():
    subray("run", write("s.toml", grid('shape = "disk"', "size = 1")))
    before = Path("s.h5").read_bytes()
    subray("run", write("s.toml", SWEEP), "--overwrite", env=fault("write", ".tmp", 5), code=1)
    assert Path("s.h5").read_bytes() == before


def test_a_reader_never_blocks_the_job():
    write("s.toml", ENDLESS)
    run_partly()
    with h5py.File("s.h5", locking=False) as notebook, open("s.h5") as locked:
        fcntl.flock(locked, fcntl.LOCK_EX)
        seen = notebook["disk/status"][()].sum()
        run_partly()
        assert notebook["disk/status"][()].sum() == seen < status("s.h5")["done"]


@pytest.mark.parametrize("env", [{}, fault("flock", "", 0, errno.ENOSYS), PRELOAD | {"FAULT_MANDATORY_LOCKS": "1"}],
                         ids=["flock", "no flock", "mandatory locks"])
def test_a_second_writer_is_refused_but_a_dead_one_blocks_nobody(env):
    with Job(write("s.toml", ENDLESS), env=env):
        done = wait_for(lambda: status("s.h5")["done"])
        assert "another job is writing s.h5" in subray("run", "s.toml", "--overwrite", env=env, code=2).stderr
        wait_for(lambda: status("s.h5")["done"] > done)
    assert "s.h5.lock" in files()
    assert "resuming" in subray("run", "s.toml", "--time-limit", "0.1", env=env, code=75).stderr


@pytest.mark.parametrize("env", [{}, PRELOAD | {"FAULT_MANDATORY_LOCKS": "1"}], ids=["advisory", "mandatory"])
def test_a_lock_from_another_node_counts_while_it_has_a_pulse(env):
    write("s.toml", SWEEP)
    write("s.h5.lock", "othernode 1 0\n")
    ended = threading.Event()

    def pulse():
        beat = 0
        while not ended.wait(0.2):
            beat += 1
            with open("s.h5.lock", "r+") as lock:
                lock.write(f"othernode 1 {beat}\n")

    thread = threading.Thread(target=pulse)
    thread.start()
    try:
        assert "othernode" in subray("run", "s.toml", env=env, code=2).stderr
    finally:
        ended.set()
        thread.join()
    subray("run", "s.toml", env=env)
    assert files() == ["s.h5", "s.toml"]


def test_paths_with_spaces_and_accents():
    os.mkdir("mes données")
    output = "mes données/résultat 100% {1} 'é'.h5"
    subray("run", write("mes données/étoile α.toml", SWEEP), "-o", output, ranks=2)
    assert status(output)["done"] == 30000 and len(os.listdir("mes données")) == 2
