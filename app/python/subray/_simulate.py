"""subray.expected and subray.simulate"""
from __future__ import annotations

from typing import Any

import numpy as np
import pandas
import xarray
from numpy.typing import NDArray

from . import _core
from ._commands import as_dataset, run, seed_number, whole_number
from ._keywords import plain_keys
from ._progress import Progress


def expected(*, progress: Progress = None, **keys: Any) -> xarray.Dataset:
    """Computes the mean counts of one sorter, camera or instrument.

    Parameters
    ----------
    progress
        As for `compute`.
    **keys
        As for `compute`, with one value each and one entry in ``measure``.

    Returns
    -------
    xarray.Dataset
        ``counts`` per source photon, with the sky and the background, and ``counts_derivative`` by each parameter in
        ``estimate``. A camera's are upright images along ``y`` and ``x``, and a sorter's run along ``detector``.
    """
    table = plain_keys(keys)
    return as_dataset(run(lambda report: _core.expected(table, report), progress, "source"))


def simulate(exposures: int, seed: int = 0, *, mean: bool = False, progress: Progress = None,
             **keys: Any) -> pandas.DataFrame | NDArray[np.float64] | list[NDArray[np.float64]]:
    """Draws exposures from the model, as the detectors would report them.

    Parameters
    ----------
    exposures
        How many to draw.
    seed
        Of the random numbers. The same seed and keys give the same exposures as ``subray simulate``.
    mean
        Gives the expected values, without noise.
    progress
        As for `compute`.
    **keys
        As for `expected`, with ``photons``.

    Returns
    -------
    pandas.DataFrame, numpy.ndarray or list
        What `fit` takes. For a sorter that is ``counts``, with a column for each detector. For a camera it is
        ``frames``, by exposure, row from the top and column; several cameras give a list with one stack for each.
    """
    count, start = whole_number("exposures", exposures), seed_number(seed)
    table = plain_keys(keys)
    arrays = run(lambda report: _core.simulate(table, count, start, bool(mean), report), progress, "source")[0]
    stacks = [values for _, values, _ in arrays.values()]
    if stacks[0].ndim == 1:
        return pandas.DataFrame(dict(zip(arrays, stacks)))
    return stacks[0] if len(stacks) == 1 else stacks
