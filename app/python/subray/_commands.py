"""The commands that return a Dataset."""
from __future__ import annotations

import numbers
import operator
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import xarray

from . import _core
from ._keywords import plain_keys
from ._progress import Progress, Report, watched
from ._warning import SubrayWarning

MAX_INT = 2**31 - 1


def whole_number(name: str, value: Any) -> int:
    with suppress(TypeError):
        if not isinstance(value, bool) and operator.index(value) > 0:
            return min(operator.index(value), MAX_INT)
    raise ValueError(f"{name}: must be a whole number from 1, not {value!r}")


def seed_number(seed: Any) -> int:
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**53:
        raise ValueError(f"seed: must be a whole number from 0 and below 2^53, not {seed!r}")
    return int(seed)


def run(command: Callable[[Report], _core.Contents], progress: Progress, unit: str) -> _core.Contents:
    """Its warnings point at the line that called our caller."""
    with watched(progress, unit) as report:
        contents = command(report)
    for text in dict.fromkeys(contents[2]):
        warnings.warn(text, SubrayWarning, stacklevel=3)
    return contents


def as_dataset(contents: _core.Contents) -> xarray.Dataset:
    # xarray's checks of each array would take as long as a small point does.
    variable: Any = xarray.Variable
    variables = {name: variable(*array, fastpath=True) for name, array in contents[0].items()}
    return xarray.Dataset(variables, attrs=contents[1])


def compute(*, threads: int | None = None, progress: Progress = None, **keys: Any) -> xarray.Dataset:
    """Computes one grid, and returns what its group in a result file would hold.

    Parameters
    ----------
    threads
        By default, the cores that this process may use. The results do not depend on it.
    progress
        By default, long work shows a bar in a terminal or a notebook. True and False force it on and off. A function
        is called with the finished points and all points instead; the latter is 0 until it is known.
    **keys
        Those of a sweep file, which ``help(subray)`` lists. A key with a list, an array or a range such as
        ``{"from": 0, "to": 1, "count": 11}`` becomes a dimension.

    Returns
    -------
    xarray.Dataset
        With ``qfi``, ``cfi``, the bounds ``qcrb`` and ``crb`` on the variance for one photon, and more. Failed points
        are NaN, with one SubrayWarning.

    Examples
    --------
    >>> data = compute(shape="disk", size=[0.25, 0.5], measure=["zernike:1-3"])
    >>> round(data.qfi.sel(size=0.25).item(), 4)
    17.7568
    """
    count = 0 if threads is None else whole_number("threads", threads)
    table = plain_keys(keys)
    return as_dataset(run(lambda report: _core.compute(table, count, report), progress, "point"))


def modes(*, samples: int = _core.MODE_SAMPLES, progress: Progress = None, **keys: Any) -> xarray.Dataset:
    """Finds one source's eigenmodes, and with one parameter in ``estimate`` the sorter that reaches its QFI.

    Parameters
    ----------
    samples
        Along each side of the modes' pictures.
    progress
        As for `compute`.
    **keys
        As for `compute`, with one value each.

    Returns
    -------
    xarray.Dataset
        The contents of a mode file. ``measure`` takes it as a sorter, and ``.isel(mode=slice(4))`` has its best four
        modes. RuntimeError is raised if they cannot be computed.
    """
    side = whole_number("samples", samples)
    table = plain_keys(keys)
    return as_dataset(run(lambda report: _core.modes(table, side, report), progress, "source"))


def state(*, progress: Progress = None, **keys: Any) -> xarray.Dataset:
    """Gives the density operator of one source's photons and its derivatives, for tools such as QuTiP.

    Parameters
    ----------
    progress
        As for `compute`.
    **keys
        As for `compute`, with one value each.

    Returns
    -------
    xarray.Dataset
        The complex matrices ``rho`` and ``rho_derivative``, in an eigenbasis of rho that holds the tolerance. Any
        nuisances follow the estimated parameters. RuntimeError is raised if they cannot be computed.

    Examples
    --------
    >>> state(shape="pair", size=0.3).rho_derivative.dims
    ('parameter', 'mode', 'mode2')
    """
    table = plain_keys(keys)
    arrays, attributes, notes = run(lambda report: _core.state(table, report), progress, "source")
    del arrays["part"]
    for name in ("rho", "rho_derivative"):
        dimensions, parts, described = arrays[name]
        arrays[name] = dimensions[:-1], parts.view(complex)[..., 0], described
    return as_dataset((arrays, attributes, notes))
