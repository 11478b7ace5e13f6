"""The best sorter for a grid."""
from __future__ import annotations

import math
import numbers
from typing import Any

import xarray

from . import _core
from ._commands import as_dataset, run, seed_number, whole_number
from ._keywords import plain_keys
from ._progress import Progress


def positive_seconds(time_limit: Any) -> float:
    if not (isinstance(time_limit, numbers.Real) and float(time_limit) > 0):
        raise ValueError(f"time_limit: must be a number of seconds above 0, not {time_limit!r}")
    return float(time_limit)


def design(*, modes: int, starts: int = _core.DESIGN_STARTS, seed: int = 0, time_limit: float | None = None,
           threads: int | None = None, progress: Progress = None, **keys: Any) -> xarray.Dataset:
    """Finds one sorter for all the points of a grid, with the least mean of crb/qcrb that its search reaches.

    Parameters
    ----------
    modes
        The number of modes that the sorter separates.
    starts, seed
        How many times the search begins afresh, and which random starts it takes.
    time_limit
        Seconds after which the best sorter so far is returned, with a warning.
    threads, progress, **keys
        As for `compute`.

    Returns
    -------
    xarray.Dataset
        The contents of a mode file, which ``measure`` takes as a sorter. The attributes ``score`` and
        ``zernike_score`` hold the mean for it and for as many Zernike modes. RuntimeError is raised if a point
        cannot be computed.
    """
    count, begun = whole_number("modes", modes), whole_number("starts", starts)
    workers = 0 if threads is None else whole_number("threads", threads)
    seed = seed_number(seed)
    seconds = math.inf if time_limit is None else positive_seconds(time_limit)
    table = plain_keys(keys)
    return as_dataset(run(lambda report: _core.design(table, count, begun, seed, seconds, workers, report),
                          progress, "sorter"))
