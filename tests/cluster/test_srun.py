"""Runs under srun, in its interactive shell, and in jobs that inherit that shell's variables."""
import os
import pty
import shlex
import subprocess
from pathlib import Path

import pytest
from program import SUBRAY, files, grid, subray, write

SMALL = grid('shape = "disk"', "size = [1, 2]")
RUN = f"{shlex.quote(SUBRAY)} run s.toml"


def type_into_shell(slurm, options, line):
    """The exit code and the output of a line typed after `srun --pty bash`."""
    keyboard, terminal = pty.openpty()
    with subprocess.Popen(["srun", *options, "--pty", "bash", "--norc"], stdin=terminal, stdout=terminal,
                          stderr=terminal, env=slurm.env | {"HISTFILE": os.devnull}) as shell:
        try:
            os.write(keyboard, f"{line} >log 2>&1 </dev/null; echo $? >code; exit\n".encode())
            shell.wait(120)
        finally:
            slurm.cancel_all()
            os.close(keyboard)
            os.close(terminal)
    return int(Path("code").read_text()), Path("log").read_text()


@pytest.mark.parametrize("mpi", ["none", "pmix"])
@pytest.mark.parametrize("launcher, ranks", [("", "1 rank"), ("mpirun -n 2", "2 ranks")])
def test_a_run_from_an_interactive_shell(slurm, mpi, launcher, ranks):
    write("s.toml", SMALL)
    code, log = type_into_shell(slurm, ["-n", "2", f"--mpi={mpi}"], f"{launcher} {RUN}")
    assert code == 0 and f"on {ranks}" in log, log


@pytest.mark.parametrize("mpi, code, words", [("none", 2, "--mpi=pmix"), ("pmix", 0, "on 2 ranks")])
def test_a_second_srun_from_that_shell(slurm, mpi, code, words):
    write("s.toml", SMALL)
    wrapper = write("wrapper.sh", f"{RUN}\nexit $?\n")
    found, log = type_into_shell(slurm, ["-n", "2"], f"srun --overlap --mpi={mpi} -n 2 sh {wrapper}")
    assert found == code and words in log and os.path.exists("s.h5") == (code == 0), log


def test_srun_without_pmi_is_refused(slurm):
    done = subprocess.run(["srun", "--mpi=none", "-n", "2", SUBRAY, "run", write("s.toml", SMALL)],
                          env=slurm.env, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and "--mpi=pmix" in done.stderr and files() == ["s.toml"]


def test_tasks_that_think_they_are_alone_are_refused():
    assert "--mpi=pmix" in subray("run", write("s.toml", SMALL), env={"SLURM_STEP_NUM_TASKS": "4"}, code=2).stderr
    assert files() == ["s.toml"]


INHERITED = {"SLURM_MEM_PER_CPU": "10", "SLURM_STEP_NUM_TASKS": "2", "SLURM_PTY_PORT": "1", "PMIX_RANK": "0"}


@pytest.mark.parametrize("options, code",
                         [([], 0), (["--mem=500M"], 0), (["--mem=20M"], 2), (["--mem-per-cpu=20M"], 2)])
def test_only_the_memory_of_the_job_itself_counts(slurm, options, code):
    write("s.toml", SMALL)
    job = slurm.call("sbatch", "--parsable", "--output=log", *options, "--wrap", f"exec {RUN}", **INHERITED)
    assert slurm.outcome(job) == (code, 0)
    assert ("limit of 21 MB" in Path("log").read_text()) == (code == 2)


@pytest.mark.parametrize("launcher", ["mpirun", "srun"])
def test_the_job_script_drops_what_it_inherits(slurm, launcher):
    job = slurm.submit(write("s.toml", SMALL), options=["--ntasks=2", "--mem=500M"], SUBRAY_LAUNCHER=launcher,
                       **INHERITED)
    assert slurm.outcome(job) == (0, 0)
