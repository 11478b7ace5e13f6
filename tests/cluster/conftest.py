"""The fixtures `slurm`, a one-node SLURM on the loopback, and `hosts`, three hosts in network namespaces."""
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from hosts import Hosts
from jobs import wait_for
from program import ENVIRONMENT, ROOT, SUBRAY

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
OverTimeLimit=UNLIMITED
NodeName={host} NodeAddr=127.0.0.1 Port={ports[1]} CPUs=2 RealMemory=2000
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
        # The scripts alone must see to the binding of ranks.
        self.env = {name: value for name, value in ENVIRONMENT.items()
                    if not name.startswith(("SUBRAY", "OMPI_MCA_hwloc"))} | {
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

    def cancel_all(self):
        self.call("scancel", "--partition=main")
        wait_for(lambda: not self.call("squeue", "-h"))

    def outcome(self, job):
        """Exit code and number of requeues, once the queue is empty."""
        wait_for(lambda: not self.call("squeue", "-h"), 240)
        text = self.call("scontrol", "show", "job", job)
        return tuple(int(re.search(rf"\b{name}=(\d+)", text)[1]) for name in ("ExitCode", "Restarts"))


def start_or_give_up(cluster, name, variable):
    try:
        assert os.geteuid() == 0, "it takes root"
        cluster.start()
    except (AssertionError, OSError) as problem:
        give_up = pytest.fail if os.environ.get(variable) else pytest.skip
        give_up(f"cannot start {name}: {problem}")


@pytest.fixture(scope="module")
def slurm():
    with tempfile.TemporaryDirectory() as folder:
        cluster = Cluster(Path(folder))
        try:
            start_or_give_up(cluster, "SLURM", "SUBRAY_REQUIRE_SLURM")
            yield cluster
            cluster.cancel_all()
        finally:
            cluster.stop()


@pytest.fixture
def hosts(tmp_path_factory):
    network = Hosts(tmp_path_factory.mktemp("hosts"))
    try:
        start_or_give_up(network, "hosts in network namespaces", "SUBRAY_REQUIRE_NAMESPACES")
        yield network
    finally:
        network.stop()
