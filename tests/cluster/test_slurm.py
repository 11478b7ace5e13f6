"""The job scripts, on a one-node SLURM that these tests start on the loopback."""
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from jobs import ENDLESS, mixed_sweep, status, wait_for
from program import ENVIRONMENT, ROOT, SUBRAY, contents, subray, write

CONFIGURATION = """
ClusterName=local
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.sock,cred_expire=5
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/ctld.pid
SlurmdPidFile={folder}/d.pid
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 Port={ports[1]} CPUs=2
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def free_ports():
    with socket.socket() as one, socket.socket() as other:
        one.bind(("127.0.0.1", 0))
        other.bind(("127.0.0.1", 0))
        return one.getsockname()[1], other.getsockname()[1]


class Cluster:
    def __init__(self, folder):
        self.folder, self.daemons = folder, []
        self.env = {name: value for name, value in ENVIRONMENT.items() if not name.startswith("SUBRAY")} | {
            "SLURM_CONF": f"{folder}/slurm.conf", "PATH": os.environ["PATH"] + ":/usr/sbin"}
        # As a user has it: the scripts must find the program from where they lie, not from their spooled copy.
        self.jobs = folder / "my subray" / "jobs"
        shutil.copytree(ROOT / "jobs", self.jobs)
        (self.jobs.parent / "build").symlink_to(Path(SUBRAY).parent)

    def start(self):
        folder = self.folder
        for name in ("state", "spool"):
            (folder / name).mkdir()
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "munge.key").chmod(0o600)
        host = socket.gethostname().split(".")[0]
        (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, folder=folder, ports=free_ports()))
        self.daemon("munged", "--foreground", "--force", f"--socket={folder}/munge.sock",
                    *(f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")))
        wait_for((folder / "munge.sock").exists, 30)
        self.daemon("slurmctld", "-D")
        self.daemon("slurmd", "-D")
        wait_for(lambda: self.call("sinfo", "-h", "-o", "%T", check=False) == "idle", 60)

    def daemon(self, *words):
        with open(self.folder / f"{words[0]}.log", "w") as log:
            self.daemons.append(subprocess.Popen(words, env=self.env, stdin=subprocess.DEVNULL, stdout=log, stderr=log))

    def stop(self):
        for daemon in reversed(self.daemons):
            daemon.send_signal(signal.SIGTERM)
            daemon.wait(60)

    def call(self, *words, check=True, **env):
        done = subprocess.run(words, env=self.env | env, capture_output=True, text=True, timeout=120)
        assert not check or done.returncode == 0, done.stderr
        return done.stdout.strip()

    def submit(self, *words, options=(), **env):
        return self.call("sbatch", "--parsable", *options, self.jobs / "sweep.sbatch", *words, **env)

    def outcome(self, job):
        """Exit code and number of requeues, once the queue is empty."""
        wait_for(lambda: not self.call("squeue", "-h"), 240)
        text = self.call("scontrol", "show", "job", job)
        return tuple(int(re.search(rf"\b{name}=(\d+)", text)[1]) for name in ("ExitCode", "Restarts"))


@pytest.fixture(scope="module")
def slurm():
    with tempfile.TemporaryDirectory() as folder:
        cluster = Cluster(Path(folder))
        try:
            try:
                assert os.geteuid() == 0, "it takes root"
                cluster.start()
            except (AssertionError, OSError) as problem:
                give_up = pytest.fail if os.environ.get("SUBRAY_REQUIRE_SLURM") else pytest.skip
                give_up(f"cannot start SLURM: {problem}")
            yield cluster
            cluster.call("scancel", "--partition=main")
            wait_for(lambda: not cluster.call("squeue", "-h"))
        finally:
            cluster.stop()


@pytest.mark.parametrize("launcher", ["mpirun", "srun"])
def test_a_job_requeues_itself_until_done(slurm, launcher):
    job = slurm.submit(write("my sweep.toml", mixed_sweep(6)), SUBRAY_LAUNCHER=launcher)
    wait_for(lambda: status("my sweep.h5")["done"])
    # What --signal=B:USR1 does before the time limit.
    slurm.call("scancel", "--batch", "--signal=USR1", job)
    subray("run", "my sweep.toml", "-o", "unbroken.h5")
    assert slurm.outcome(job) == (0, 1)
    log = Path(f"slurm-{job}.out").read_text()
    assert log.count("on 2 ranks") == 2 and "stopping for SIGUSR1" in log and "resuming" in log
    assert contents("my sweep.h5") == contents("unbroken.h5")


def test_requeues_are_bounded(slurm):
    job = slurm.submit(write("s.toml", ENDLESS), "--time-limit", "1", SUBRAY_MAX_REQUEUES="1")
    assert slurm.outcome(job) == (75, 1)


def test_bad_input_is_not_requeued(slurm):
    assert slurm.outcome(slurm.submit("missing.toml")) == (2, 0)


def test_the_job_knows_its_own_end(slurm):
    script = f"'{SUBRAY}' run {write('s.toml', ENDLESS)}"
    assert slurm.outcome(slurm.call("sbatch", "--parsable", "--time=1", "--output=log", "--wrap", script)) == (75, 0)
    assert "stopping for the SLURM job's time limit" in Path("log").read_text() and status("s.h5")["done"] > 0


def test_srun_without_pmi_is_refused(slurm):
    done = subprocess.run(["srun", "--mpi=none", "-n", "2", SUBRAY, "run", write("s.toml", mixed_sweep())],
                          env=slurm.env, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and "--mpi=pmix" in done.stderr and os.listdir() == ["s.toml"]


def test_an_array_with_a_requeued_shard_and_its_merge(slurm):
    array, merge = re.findall(r"\d+", slurm.call(slurm.jobs / "array.sh", "3", write("s.toml", mixed_sweep(9))))
    wait_for(lambda: status("s.2-of-3.h5")["done"])
    slurm.call("scancel", "--batch", "--signal=USR1", f"{array}_2")
    subray("run", "s.toml", "-o", "unbroken.h5")
    assert slurm.outcome(merge) == (0, 0)
    assert [slurm.outcome(f"{array}_{index}")[1] for index in range(3)] == [0, 0, 1]
    assert contents("s.h5") == contents("unbroken.h5")
