"""Labelled arrays, whether they lie in an open file or in memory."""
from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

MODE_FORMAT = "subray-modes"
NEWEST_VERSIONS = {"subray": 1, MODE_FORMAT: 2}
# What HDF5 keeps for its dimension scales.
SCALE_ATTRIBUTES = {"CLASS", "NAME", "REFERENCE_LIST", "DIMENSION_LIST"}


class BadInput(ValueError):
    """The user can mend it."""


@dataclass
class Variable:
    """Indexing reads only that part from a file."""

    name: str
    dimensions: tuple[str, ...]
    data: Any
    attrs: dict[str, Any]

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, index: Any) -> NDArray[Any]:
        return np.asarray(self.data[index])


@dataclass
class Group:
    """A grid's results, or the contents of a mode file."""

    variables: dict[str, Variable]
    attrs: dict[str, Any]

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def __getitem__(self, name: str) -> Variable:
        if name not in self.variables:
            raise BadInput(f"the data has no {name}")
        return self.variables[name]

    def labels(self, name: str) -> list[str]:
        return [str(label) for label in self[name][()]] if name in self else []


def read_variable(name: str, dataset: h5py.Dataset) -> Variable:
    scales = [dataset] if h5py.h5ds.is_scale(dataset.id) else [dimension[0] for dimension in dataset.dims]
    dimensions = tuple(scale.attrs["NAME"].decode() for scale in scales)
    return Variable(name, dimensions, dataset.asstr() if dataset.dtype == object else dataset,
                    {key: dataset.attrs[key] for key in dataset.attrs if key not in SCALE_ATTRIBUTES})


def read_group(group: h5py.Group) -> Group:
    """An empty dimension is left out, since it would empty any table that is made of the group."""
    return Group({name: read_variable(name, item) for name, item in group.items()
                  if isinstance(item, h5py.Dataset) and item.size}, dict(group.attrs))


@contextmanager
def open_groups(path: Path) -> Iterator[dict[str, Group]]:
    """A result file's grids by name, or a mode file's contents under the name "modes"."""
    # HDF5 does not lock a stream. Many cluster file systems have no locks, and the process's settings stay as they are.
    with path.open("rb") as stream:
        try:
            file = h5py.File(stream, "r")
        except (OSError, ValueError, OverflowError) as error:
            raise BadInput(f"{path} is damaged, or is not a file of subray's") from error
        with file:
            if str(file.attrs.get("format")) not in NEWEST_VERSIONS:
                raise BadInput(f"{path} is not a file of subray's")
            if file.attrs["format_version"] > NEWEST_VERSIONS[file.attrs["format"]]:
                raise BadInput(f"{path} needs a newer subray")
            if file.attrs["format"] == MODE_FORMAT:
                yield {"modes": read_group(file)}
            else:
                yield {name: read_group(file[name]) for name in file.attrs["grids"].rstrip("\n").split("\n")}
