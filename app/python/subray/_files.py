"""subray.open"""
from __future__ import annotations

import os
from pathlib import Path

import xarray


class MissingFile(FileNotFoundError, ValueError):
    """It is bad input like any other, and also what Python's own open would raise."""


def open(path: str | os.PathLike[str]) -> dict[str, xarray.Dataset]:
    """Reads a whole result file into memory, and closes it.

    Returns
    -------
    dict of xarray.Dataset
        Each grid under the name of its group, as `compute` would return it. Points that are not finished are NaN. A
        mode file gives one Dataset, under ``"modes"``.
    """
    # h5py is loaded only for those who read files.
    from ._figures.stored import open_groups

    if not isinstance(path, (str, os.PathLike)):
        raise ValueError(f"path: must name a file, not be a {type(path).__name__}")
    try:
        with open_groups(Path(path)) as groups:
            return {name: xarray.Dataset({key: (array.dimensions, array[()], array.attrs)
                                          for key, array in group.variables.items()}, attrs=group.attrs)
                    for name, group in groups.items()}
    except FileNotFoundError as error:
        raise MissingFile(error.errno, error.strerror, error.filename) from None
    except IsADirectoryError:
        raise ValueError(f"{path} is a directory") from None
