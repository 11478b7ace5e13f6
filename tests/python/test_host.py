"""The process around the module: signals, threads, output and other libraries."""
import os
import pty
import signal
import subprocess

import numpy as np
import pytest
from program import PYTHON_ENVIRONMENT, python, python_command

import subray

ENDLESS = 'shape="disk", size=0.2, measure="zernike:1-3", photons=100, trials=10**9, search={"size": [0, 1]}'


@pytest.mark.parametrize("keys", [ENDLESS, 'shape="ellipse", eccentricity=0.6, size=np.linspace(6, 7, 10**5)'])
def test_ctrl_c_stops_it_and_leaves_no_thread(keys):
    command = python_command(f"""
        import os, time, numpy as np, subray
        threads = len(os.listdir("/proc/self/task"))
        try:
            subray.compute({keys}, progress=lambda done, total: total and print("working", flush=True))
        except KeyboardInterrupt:
            while len(os.listdir("/proc/self/task")) > threads:
                time.sleep(0.01)
            print(subray.compute(shape="disk", size=0).status.item())""")
    process = subprocess.Popen(command, env=PYTHON_ENVIRONMENT, text=True, stdout=subprocess.PIPE,
                               preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    try:
        assert process.stdout.readline() == "working\n"
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=200)[0].endswith("1\n") and process.returncode == 0
    finally:
        process.kill()


def test_the_interpreter_can_exit_while_work_goes_on():
    done = python(f"""
        import threading, subray
        working = threading.Event()
        progress = lambda done, total: total and working.set()
        threading.Thread(target=lambda: subray.compute({ENDLESS}, progress=progress), daemon=True).start()
        working.wait()""")
    assert done.stderr == ""


def test_it_releases_the_gil():
    # With so long an interval, the other thread runs only if the GIL is given up.
    python(f"""
        import sys, threading, subray
        sys.setswitchinterval(1000)
        asked, answered = threading.Event(), threading.Event()
        threading.Thread(target=lambda: asked.wait() and answered.set()).start()
        subray.compute({ENDLESS}, progress=lambda *_: sys.exit() if answered.is_set() else asked.set())""")


def test_it_leaves_the_host_as_it_was():
    done = python("""
        import ctypes, multiprocessing, os, re, threading, numpy as np
        def state():
            status = open("/proc/self/status").read()
            return (blas.openblas_get_num_threads(), re.findall("Sig(?:Ign|Blk).*", status), dict(os.environ),
                    int(re.search(r"SigCgt:\\s*(\\w+)", status)[1], 16) & 0x7fffffff, threading.active_count(),
                    multiprocessing.get_start_method(allow_none=True), os.sched_getaffinity(0), os.listdir())
        blas = ctypes.CDLL("libopenblas.so.0")
        blas.openblas_set_num_threads(3)
        before = state()
        import subray
        during = []
        subray.compute(shape="ellipse", size=[1, 2], eccentricity=0.6)
        try:
            subray.compute(%s, progress=lambda *_: during.append(blas.openblas_get_num_threads()) or 1 / 0)
        except ZeroDivisionError:
            subray.modes(shape="disk", size=0.3)
        assert during == [1] and state() == before, (during, before, state())
        assert not re.search("libmpi", open("/proc/self/maps").read())
        subray.compute(shape="disk", size=1, progress=True)
        assert state() == before""" % ENDLESS)
    assert done.stdout == "" and done.stderr.lstrip().startswith("subray:")


def test_it_prints_nothing(capfd):
    subray.compute(shape="disk", size=np.linspace(0, 1, 50), measure=subray.modes(shape="disk", size=0.3))
    with open("damaged.h5", "wb") as file:
        file.write(b"\x89HDF\r\n\x1a\n" + bytes(500))
    with pytest.raises(ValueError, match="damaged"):
        subray.compute(shape="disk", size=1, measure="modes:damaged.h5")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("option, terminal, notebook, shown", [
    (None, True, False, True), (None, False, True, True), (None, False, False, False), (False, True, False, False)])
def test_long_work_shows_a_bar_to_one_who_watches(option, terminal, notebook, shown):
    ours, theirs = pty.openpty() if terminal else os.pipe()
    subprocess.run(python_command(f"""
        import sys, types, subray
        subray._progress.LONG_SECONDS = -1
        if {notebook}:
            sys.modules["IPython"] = types.SimpleNamespace(get_ipython=lambda: types.SimpleNamespace(kernel=1))
        subray.compute(shape="disk", size=[1, 2], progress={option})
        print("end", file=sys.stderr)"""), env=PYTHON_ENVIRONMENT, stderr=theirs, check=True)
    output = b""
    while b"end" not in output:
        output += os.read(ours, 10000)
    os.close(ours)
    os.close(theirs)
    assert (b"subray" in output) == shown


def test_beside_h5py_mpi4py_and_multiprocessing():
    with open("script.py", "w") as file:
        file.write("""if True:
        import multiprocessing, h5py, subray
        def qfi(size):
            return subray.compute(shape="ellipse", size=[size, 1], eccentricity=0.5).qfi[0, 0, 0].item()
        if __name__ == "__main__":
            expected = [qfi(0.5), qfi(2)]
            for method in ("fork", "spawn"):
                with multiprocessing.get_context(method).Pool(2) as pool:
                    assert pool.map(qfi, [0.5, 2]) == expected
            from mpi4py import MPI
            with h5py.File(f"own{MPI.COMM_WORLD.rank}.h5", "w") as own:
                subray.modes(shape="disk", size=0.3).to_netcdf(name := f"modes{MPI.COMM_WORLD.rank}.h5")
                own["cfi"] = subray.compute(shape="disk", size=0.3, measure=f"modes:{name}").cfi
            assert MPI.COMM_WORLD.allgather(qfi([0.5, 2][MPI.COMM_WORLD.rank])) == expected""")
    subprocess.run(["mpirun", "-n", "2", python_command("")[0], "script.py"], env=PYTHON_ENVIRONMENT, check=True,
                   timeout=300)
