"""The best sorter for a grid."""
from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np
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
           goal: str | None = None, real: bool = False, order: int | None = None, threads: int | None = None,
           progress: Progress = None, **keys: Any) -> xarray.Dataset:
    """Finds one sorter for all the points of a grid, as near to the quantum limit as its search reaches.

    Parameters
    ----------
    modes
        The number of modes that the sorter separates.
    starts, seed
        How many times the search begins afresh, and which random starts it takes.
    time_limit
        Seconds after which the best sorter so far is returned, with a warning.
    goal
        "estimation" minimises the mean of crb/qcrb, and "detection" that of the photons to tell the source from
        ``versus``, over the limit's. The default is the latter if there is ``versus`` and no ``estimate``.
    real, order
        Hold the modes' coefficients real, and to the Zernike modes up to this radial order.
    threads, progress, **keys
        As for `compute`.

    Returns
    -------
    xarray.Dataset
        The contents of a mode file, which ``measure`` takes as a sorter. The attributes ``score``,
        ``zernike_score`` and ``nagaoka_score`` hold the mean for it, for as many Zernike modes, and at the
        Nagaoka-Hayashi bound. RuntimeError is raised if a point cannot be computed.
    """
    count, begun = whole_number("modes", modes), whole_number("starts", starts)
    workers = 0 if threads is None else whole_number("threads", threads)
    seed = seed_number(seed)
    seconds = math.inf if time_limit is None else positive_seconds(time_limit)
    highest = 0 if order is None else whole_number("order", order)
    aim = None if goal is None else ascii(goal).strip("'")
    if not isinstance(real, (bool, np.bool_)):
        raise ValueError(f"real: must be True or False, not {real!r}")
    table = plain_keys(keys)
    return as_dataset(run(
        lambda report: _core.design(table, count, begun, seed, seconds, aim, bool(real), highest, workers, report),
        progress, "sorter"))
