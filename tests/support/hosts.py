"""Three hosts on one machine: network namespaces, with a bridge in the first and a cable to each of the others."""
import contextlib
import os
import shutil
import signal
import subprocess

from jobs import wait_for

# These addresses exist only inside the namespaces.
NETWORK = "10.0.0"
COUNT = 3

# mpirun calls this in place of ssh, with a host's address and a command.
AGENT = """#!/bin/sh
number=${{1##*.}}
shift
exec {ip} netns exec {prefix}$number unshare --uts sh -c "hostname node$number; $*"
"""


class Hosts:
    """Rank r runs on host r + 1. All but the first have a name of their own, such as node2."""

    def __init__(self, folder):
        self.agent, self.prefix, self.made = folder / "agent", f"subray-{os.getpid()}-", []
        self.program = shutil.which("ip", path=os.environ["PATH"] + ":/usr/sbin:/sbin")

    def ip(self, line):
        done = subprocess.run([self.program, *line.split()], capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def start(self):
        assert self.program and shutil.which("unshare") and shutil.which("hostname"), "it takes ip, unshare, hostname"
        self.agent.write_text(AGENT.format(ip=self.program, prefix=self.prefix))
        self.agent.chmod(0o755)
        for number in range(1, COUNT + 1):
            name, first = f"{self.prefix}{number}", f"{self.prefix}1"
            self.ip(f"netns add {name}")
            self.made.append(name)
            if name == first:
                self.ip(f"-n {first} link add eth0 type bridge")
            else:
                self.ip(f"-n {first} link add cable{number} type veth peer name eth0 netns {name}")
                self.ip(f"-n {first} link set cable{number} master eth0 up")
            for line in (f"address add {NETWORK}.{number}/24 dev eth0", "link set eth0 up", "link set lo up"):
                self.ip(f"-n {name} {line}")

    def stop(self):
        for name in self.made:
            wait_for(lambda: not self.kill_processes(name))
            self.ip(f"netns delete {name}")

    def kill_processes(self, name):
        """A host that is cut off never hears that the job has ended."""
        processes = self.ip(f"netns pids {name}").split()
        for process in processes:
            with contextlib.suppress(ProcessLookupError):
                os.kill(int(process), signal.SIGKILL)
        return processes

    def launcher(self):
        return [self.program, "netns", "exec", self.made[0], "env", "OMPI_MCA_btl=self,tcp",
                *(f"OMPI_MCA_{part}_tcp_if_include={NETWORK}.0/24" for part in ("oob", "btl")),
                "mpirun", "--mca", "plm_rsh_agent", str(self.agent), "--mca", "plm_rsh_no_tree_spawn", "1",
                "--host", ",".join(f"{NETWORK}.{number}" for number in range(1, COUNT + 1))]

    def cut_link(self, number):
        self.ip(f"-n {self.made[0]} link set cable{number} down")
