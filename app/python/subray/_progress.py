"""What happens while the library works: a progress bar, and an orderly end if the interpreter exits."""
from __future__ import annotations

import atexit
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Union

Report = Callable[[int, int], None]
Progress = Union[bool, Callable[[int, int], object], None]

# Work that is shorter than this shows no bar, unless one was asked for.
LONG_SECONDS = 0.5

exiting = threading.Event()
working: list[threading.Thread] = []


@atexit.register
def stop_daemon_threads() -> None:
    """A thread that came back from the library to an interpreter that is gone would abort the process."""
    exiting.set()
    while any(thread.daemon and thread.is_alive() for thread in list(working)):
        time.sleep(0.01)


def end_if_exiting() -> None:
    if exiting.is_set() and threading.current_thread().daemon:
        raise SystemExit


def someone_watches() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or bool(getattr(sys.stderr, "isatty", bool)())


def new_bar(unit: str, done: int, total: int) -> Any:
    with warnings.catch_warnings():
        # A notebook without widgets gets a bar of text, which needs no remark.
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm
    # tqdm's own defaults would leave a thread running, and fix multiprocessing's start method for a lock.
    bar: Any = type("Bar", (tqdm,), {"monitor_interval": 0})
    bar.set_lock(getattr(tqdm, "_lock", None) or threading.RLock())
    return bar(desc="subray", unit=unit, initial=done, total=total or None, leave=False, miniters=0, smoothing=0.1)


@contextmanager
def watched(progress: Progress, unit: str) -> Iterator[Report]:
    """Gives the function for the library to report to."""
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise ValueError(f"progress: must be True, False, None or a function, not {progress!r}")
    start = time.monotonic()
    bar: Any = None

    def report(done: int, total: int) -> None:
        nonlocal bar
        end_if_exiting()
        if callable(progress):
            progress(done, total)
        elif bar is not None:
            bar.total = total or None
            bar.update(done - bar.n)
        elif progress or (progress is None and time.monotonic() - start > LONG_SECONDS and someone_watches()):
            bar = new_bar(unit, done, total)

    working.append(threading.current_thread())
    try:
        end_if_exiting()
        yield report
    finally:
        working.remove(threading.current_thread())
        if bar is not None:
            bar.close()
