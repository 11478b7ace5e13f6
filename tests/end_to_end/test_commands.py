"""point, plan, help, and what a run shows."""
import fcntl
import os
import pty
import re
import struct
import subprocess
import termios

import numpy as np
import pytest
from program import ENVIRONMENT, command, files, grid, point, subray, write


def test_help_and_version():
    assert re.match(r"subray \d+\.\d+\.\d+\nHDF5", subray("--version").stdout)
    assert "Exit status" in subray("--help").stdout
    assert "eccentricity" in subray("point", "--help").stdout
    assert subray("run", "--help", ranks=2).stdout.count("--overwrite") == 1
    assert subray("help", "run").stdout == subray("run", "--help").stdout
    assert subray("help").stdout == subray("--help").stdout
    assert 'did you mean "run"' in subray("help", "rnu", code=2).stderr
    assert "Subcommands" in subray(code=2).stderr
    assert 'did you mean "point"' in subray("piont", code=2).stderr


def test_point():
    # MPI could not start with this setting.
    text = subray("point", "disk", "size=0.25", env={"OMPI_MCA_pml": "none"}).stdout
    assert "17.75681121" in text and "zernike:1-4" in text
    line = point("line", "size=0", "estimate=angle,size", "measure=zernike:2,3")
    assert (line["parameter"], line["measurement"]) == (["angle", "size"], ["zernike:2,3"])
    assert line["qcrb"] == pytest.approx([np.inf, 3 / np.pi**2])
    assert "KEY=VALUE" in subray("point", "disk", "0.25", code=2).stderr


def test_plan_of_a_huge_sweep_writes_nothing():
    write("s.toml", grid('shape = "disk"', "size = { from = 100, to = 200, count = 100_000_000 }"))
    text = subray("plan", "s.toml").stdout
    assert "points: 100000000" in text and re.search(r"core time: .*days", text) and "file size: 33 GB" in text
    assert files() == ["s.toml"]


@pytest.mark.parametrize("ranks", [0, 2])
def test_a_terminal_gets_a_bar_and_a_log_file_does_not(ranks):
    words = ["run", write("s.toml", grid('shape = "disk"', "size = { from = 9, to = 10, count = 1000000 }")),
             "--time-limit", "2s"]
    screen, terminal = pty.openpty()
    code = subprocess.call(command(*words, ranks=ranks), stderr=terminal, stdin=subprocess.DEVNULL, env=ENVIRONMENT)
    assert code == 75 and re.search(r"\r\[[# ]+\] .* points, .* left", os.read(screen, 65536).decode())
    assert "\x1b" not in subray(*words, ranks=ranks, code=75).stderr


def shown_on_terminal(words, columns, pattern):
    """The lines of progress up to one that matches. The work is far too long to end by itself."""
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    with subprocess.Popen(command(*words), stderr=terminal, stdout=subprocess.DEVNULL, env=ENVIRONMENT) as process:
        os.close(terminal)
        try:
            text = ""
            while not re.search(pattern + r".*\x1b\[K", text):
                text += os.read(screen, 65536).decode()
        finally:
            process.kill()
    return re.findall(r"\r([^\r\n]*)\x1b\[K", text)


@pytest.mark.parametrize("words, columns, pattern", [
    ("point ellipse eccentricity=0.5 size=5:6:99999", 56, r"\[[# ]+\] .* of 99999 points"),
    ("point ellipse eccentricity=0.5 size=5:6:99999", 20, r"\d%"),
    ("point disk size=0.2 photons=100 trials=1e9 search.size=0,1", 80, "computing the point, .* so far"),
    ("modes ellipse eccentricity=0.5 size=5 estimate=a1 eigenvalues=1 --samples 1025 -o m.h5", 80, "the modes"),
    ("fit line search.size=0,3 search.angle=0,1.5 --counts c.csv", 80, "exposures")])
def test_long_work_shows_progress_that_fits(words, columns, pattern):
    write("c.csv", "Z1,Z2,Z3,rest\n" + "7300,1180,1210,310\n" * 100_000)
    assert max(map(len, shown_on_terminal(words.split(), columns, pattern))) < columns
