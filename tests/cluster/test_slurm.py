"""The job scripts, on a one-node SLURM."""
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from jobs import ENDLESS, ONE_LONG_POINT, held_at_first_points, mixed_sweep, stalled_at, status, wait_for
from program import DATA, SUBRAY, contents, grid, subray, write


def log_of(job):
    path = Path(f"slurm-{job}.out")
    return path.read_text() if path.exists() else ""


def warn(slurm, job):
    """What --signal=B:USR1 does before the time limit."""
    slurm.call("scancel", "--batch", "--signal=USR1", job)


@pytest.mark.parametrize("launcher, words, result", [
    ("mpirun", [], "my sweep.h5"), ("srun", ["--time-limit", "1:00:00", "-o", "other.h5"], "other.h5")])
def test_a_job_requeues_itself_until_done(slurm, launcher, words, result):
    job = slurm.submit(*words, write("my sweep.toml", mixed_sweep(2)), options=["--ntasks=2"],
                       SUBRAY_LAUNCHER=launcher, **held_at_first_points(result.split()[-1]))
    wait_for(Path("held").exists)
    warn(slurm, job)
    subray("run", "my sweep.toml", "-o", "unbroken.h5")
    assert slurm.outcome(job) == (0, 1)
    log = log_of(job)
    assert log.count("on 2 ranks") == 2 and "stopping for SIGUSR1" in log and "resuming" in log
    assert contents(result) == contents("unbroken.h5")


def test_requeues_are_bounded(slurm):
    job = slurm.submit(write("s.toml", ENDLESS), SUBRAY_MAX_REQUEUES="1")
    for starts in (1, 2):
        wait_for(lambda: log_of(job).count("to compute") == starts)
        done = status("s.h5")["done"]
        wait_for(lambda: status("s.h5")["done"] > done)
        warn(slurm, job)
    assert slurm.outcome(job) == (75, 1) and "after 1 requeues" in log_of(job)


@pytest.mark.parametrize("earlier_points", [0, 1])
def test_a_job_that_finished_no_point_is_not_requeued(slurm, earlier_points):
    sweep = write("s.toml", ONE_LONG_POINT + earlier_points * grid('shape = "line"', "size = 1"))
    if earlier_points:
        subray("run", sweep, "--shard", "1/2")
        subray("merge", "s.1-of-2.h5", "--partial", "-o", "s.h5", code=75)
    job = slurm.submit(sweep, "--time-limit", "1")
    assert slurm.outcome(job) == (75, 0) and "no progress" in log_of(job)
    assert status("s.h5")["done"] == earlier_points


def test_bad_input_is_not_requeued(slurm):
    assert slurm.outcome(slurm.submit("missing.toml")) == (2, 0)


@pytest.mark.parametrize("options, ranks", [
    ([], "1 rank,"), (["--nodes=1", "--ntasks-per-node=1"], "1 rank,"), (["--ntasks-per-node=2"], "2 ranks"),
    (["--nodes=1", "--exclusive"], "2 ranks"), (["--cpus-per-task=2"], "1 rank,")])
def test_the_user_chooses_the_number_of_ranks(slurm, options, ranks):
    job = slurm.submit(write("s.toml", grid('shape = "disk"', "size = 1")), options=options, SLURM_NTASKS="7")
    assert slurm.outcome(job) == (0, 0) and f"on {ranks}" in log_of(job)


def test_the_user_chooses_the_ranks_of_a_shard(slurm):
    sweep = write("s.toml", grid('shape = "disk"', "size = [1, 2]"))
    array, merge = re.findall(r"\d+", slurm.call(slurm.jobs / "array.sh", "2", sweep, "--ntasks-per-node=2"))
    assert slurm.outcome(merge) == (0, 0) and "on 2 ranks" in log_of(f"{array}_0")


def test_shards_that_share_a_node_are_not_bound_to_one_core(slurm):
    slurm.call(slurm.jobs / "array.sh", "2", write("s.toml", ENDLESS))
    try:
        for index in range(2):
            wait_for(lambda: status(f"s.{index}-of-2.h5")["done"])
            process = int(Path(f"s.{index}-of-2.h5.lock").read_text().split()[1])
            assert os.sched_getaffinity(process) == os.sched_getaffinity(0)
    finally:
        slurm.cancel_all()


def test_the_warning_signal_does_not_end_a_merge(slurm):
    Path(write("slow-merge", "#!/bin/sh\necho $$ >started\nuntil [ -e go ]; do sleep 0.1; done\n")).chmod(0o755)
    job = slurm.submit("--merge", "a.h5", "-o", "m.h5", SUBRAY="./slow-merge")
    os.kill(int(wait_for(lambda: Path("started").exists() and Path("started").read_text())), signal.SIGUSR1)
    write("go", "")
    assert slurm.outcome(job) == (0, 0) and "JobState=COMPLETED" in slurm.call("scontrol", "show", "job", job)


def test_the_job_knows_its_own_end(slurm):
    script = f"'{SUBRAY}' run {write('s.toml', ENDLESS)}"
    assert slurm.outcome(slurm.call("sbatch", "--parsable", "--time=1", "--output=log", "--wrap", script)) == (75, 0)
    assert "stopping for the SLURM job's time limit" in Path("log").read_text() and status("s.h5")["done"] > 0


def test_an_array_with_a_requeued_shard_and_its_merge(slurm):
    array, merge = re.findall(r"\d+", slurm.call(slurm.jobs / "array.sh", "3", write("s.toml", mixed_sweep(3)),
                                                 **held_at_first_points("s.2-of-3.h5")))
    wait_for(Path("held").exists)
    warn(slurm, f"{array}_2")
    subray("run", "s.toml", "-o", "unbroken.h5")
    assert slurm.outcome(merge) == (0, 0)
    assert [slurm.outcome(f"{array}_{index}")[1] for index in range(3)] == [0, 0, 1]
    assert contents("s.h5") == contents("unbroken.h5") and status("s.0-of-3.h5")["shard"]["interleaved"]


@pytest.mark.parametrize("folder, shards", [("shards", 4), ("shards-0.2.0", 3)])
def test_an_array_of_an_earlier_release_keeps_its_cut(slurm, folder, shards):
    shutil.copytree(DATA / "format-1" / folder, ".", dirs_exist_ok=True)
    array, merge = re.findall(r"\d+", slurm.call(slurm.jobs / "array.sh", str(shards), "sweep.toml"))
    assert slurm.outcome(merge) == (0, 0) and status("sweep.h5")["pending"] == 0
    assert "resuming" in log_of(f"{array}_1") and "begun without --interleave" in log_of(f"{array}_2")


@pytest.mark.parametrize("step", ["receive 2", "finalize"])
def test_srun_exits_0_in_spite_of_a_stopped_worker(slurm, step):
    sweep = write("s.toml", grid('shape = "disk"', "size = [1, 2]"))
    subprocess.run(["srun", "--mpi=pmix", "-n", "2", SUBRAY, "run", sweep, "--patience", "1"],
                   env=slurm.env | stalled_at(step, 1), check=True, timeout=120)
    assert status("s.h5")["done"] == 2 and Path("stalled.1").exists()


@pytest.mark.parametrize("words, code", [([], 0), (["--shard", "1/2"], 0), (["--time-limit", "0.001"], 75)])
def test_the_published_result_overrules_a_launcher_that_was_ended(slurm, words, code):
    Path(write("ended", f'#!/bin/sh\n"{SUBRAY}" "$@"\ncode=$?\n[ "$1" != run ] && exit $code\n')).chmod(0o755)
    sweep = write("s.toml", ONE_LONG_POINT if code else grid('shape = "disk"', "size = [1, 2]"))
    job = slurm.submit(sweep, *words, SUBRAY="./ended")
    assert slurm.outcome(job) == (code, 0) and "was published" in log_of(job)
