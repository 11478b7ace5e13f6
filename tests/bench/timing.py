"""What the benchmarks share."""
import os
import subprocess
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))

from program import ENVIRONMENT, command, write  # noqa: E402


def timed_run(sweep, ranks=0, repeats=1):
    """Wall seconds (the median) and peak bytes of the largest process. It leaves bench.h5."""
    write("bench.toml", sweep)
    times = []
    for _ in range(repeats):
        Path("bench.h5").unlink(missing_ok=True)
        start = time.perf_counter()
        process = subprocess.Popen(["/usr/bin/time", "-o", "peak", "-f", "%M",
                                    *command("run", "bench.toml", "--quiet", ranks=ranks)], env=ENVIRONMENT)
        assert process.wait() == 0
        times.append(time.perf_counter() - start)
    return sorted(times)[repeats // 2], 1024 * int(Path("peak").read_text())


def table(title, header, rows):
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def duration(seconds):
    factor, unit = (1e6, "µs") if seconds < 0.9995e-3 else (1e3, "ms") if seconds < 0.9995 else (1, "s")
    return f"{seconds * factor:.3g} {unit}"


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
