"""subray.open"""
from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import xarray

if TYPE_CHECKING:
    from ._figures.stored import Group


class MissingFile(FileNotFoundError, ValueError):
    """It is bad input like any other, and also what Python's own open would raise."""


def dataset_of(group: Group) -> xarray.Dataset:
    data = xarray.Dataset({key: (array.dimensions, array[()], array.attrs) for key, array in group.variables.items()},
                          attrs=group.attrs)
    # xarray notes in these attributes which variables a selection has left as coordinates.
    listed = [str(each.pop("coordinates", "")) for each in (data.attrs, *(v.attrs for v in data.variables.values()))]
    return data.set_coords(sorted(set(" ".join(listed).split()) & set(group.variables)))


def open(path: str | os.PathLike[str]) -> dict[str, xarray.Dataset]:
    """Reads a whole result file into memory, and closes it.

    Returns
    -------
    dict of xarray.Dataset
        Each grid under the name of its group, as `compute` would return it. Points that are not finished are NaN. A
        mode file gives one Dataset, under ``"modes"``, and a result that ``to_netcdf`` saved gives one under the name
        of its shape.
    """
    # h5py is loaded only for those who read files.
    from ._figures.stored import open_groups

    if not isinstance(path, (str, os.PathLike)):
        raise ValueError(f"path: must name a file, not be a {type(path).__name__}")
    try:
        with open_groups(Path(path)) as groups:
            return {name: dataset_of(group) for name, group in groups.items()}
    except FileNotFoundError as error:
        raise MissingFile(error.errno, error.strerror, error.filename) from None
    except IsADirectoryError:
        raise ValueError(f"{path} is a directory") from None
