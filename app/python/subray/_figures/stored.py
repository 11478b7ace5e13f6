"""Labelled arrays, whether they lie in an open file or in memory."""
from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np
from numpy.typing import NDArray

MODE_FORMAT = "subray-modes"
NEWEST_VERSIONS = {"subray": 2, MODE_FORMAT: 2}
# What HDF5 keeps for its dimension scales, and netCDF for itself.
INTERNAL_ATTRIBUTES = {"CLASS", "NAME", "REFERENCE_LIST", "DIMENSION_LIST", "_Netcdf4Dimid", "_Netcdf4Coordinates",
                       "_NCProperties", "_nc3_strict", "_FillValue", "_Encoding"}
# How netCDF names the scale of a dimension that has no coordinate.
BARE_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"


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


def plain_attributes(stored: Mapping[str, Any]) -> dict[str, Any]:
    """netCDF saves text as bytes, and a number as an array of one."""
    attributes = {}
    for name in stored:
        if name not in INTERNAL_ATTRIBUTES:
            value = "" if isinstance(stored[name], h5py.Empty) else stored[name]
            value = value[0] if isinstance(value, np.ndarray) and value.shape == (1,) else value
            attributes[name] = value.decode(errors="replace") if isinstance(value, bytes) else value
    return attributes


def variable_of(name: str, dimensions: tuple[str, ...], data: Any, attributes: Mapping[str, Any]) -> Variable:
    if data.dtype == "S1" and dimensions:
        # netCDF's classic model keeps the letters of a text along a further dimension.
        joined = np.ascontiguousarray(data[()]).view(f"S{data.shape[-1]}")[..., 0]
        data, dimensions = np.char.decode(joined, "utf-8").astype(object), dimensions[:-1]
    return Variable(name, dimensions, data, plain_attributes(attributes))


def read_variable(name: str, dataset: h5py.Dataset) -> Variable:
    if h5py.h5ds.is_scale(dataset.id):
        dimensions = (name, "letter")[:dataset.ndim]
    else:
        dimensions = tuple(dimension[0].name.rpartition("/")[2] for dimension in dataset.dims)
    if dataset.dtype == object:
        return Variable(name, dimensions, dataset.asstr(), plain_attributes(dataset.attrs))
    return variable_of(name, dimensions, dataset, dataset.attrs)


def read_group(group: h5py.Group) -> Group:
    """An empty dimension is left out, since it would empty any table that is made of the group."""
    return Group({name: read_variable(name, item) for name, item in group.items()
                  if isinstance(item, h5py.Dataset) and item.size
                  and not bytes(item.attrs.get("NAME", b"")).startswith(BARE_DIMENSION)}, plain_attributes(group.attrs))


def read_classic_netcdf(stream: BinaryIO, path: Path) -> Group:
    """What xarray writes through SciPy."""
    try:
        from scipy.io import netcdf_file
    except ImportError:
        raise BadInput(f"{path} is in netCDF's classic format, which needs SciPy; install that") from None
    with netcdf_file(stream, mmap=False) as file:
        return Group({name: variable_of(name, each.dimensions, each.data.astype(each.data.dtype.newbyteorder("=")),
                                        each._attributes) for name, each in file.variables.items()},
                     plain_attributes(file._attributes))


def is_grid(attributes: Mapping[str, Any]) -> bool:
    return "axis_keys" in attributes and "source_shape" in attributes


def is_whole(group: Group) -> bool:
    """False for a saved selection from a grid, whose dimensions are not those of a result file."""
    if not is_grid(group.attrs):
        return True
    axes = tuple(key for key in group.attrs["axis_keys"].split() if key in group and group[key].dimensions)
    return "qfi" in group and group["qfi"].dimensions == (*axes, "parameter", "parameter2") and \
        group.labels("parameter") == group.labels("parameter2") and \
        all(group[name].dimensions for name in ("measurement", "bound") if name in group)


def saved_grids(file: h5py.File) -> dict[str, Group]:
    """Those that xarray has saved in groups."""
    names: list[str] = []
    file.visit(names.append)
    return {name: read_group(file[name]) for name in names if is_grid(file[name].attrs)}


@contextmanager
def open_groups(path: Path) -> Iterator[dict[str, Group]]:
    """A result file's grids by name, a saved Dataset under its shape's name, or a mode file's under "modes"."""
    # HDF5 does not lock a stream. Many cluster file systems have no locks, and the process's settings stay as they are.
    with path.open("rb") as stream, ExitStack() as stack:
        try:
            file = None if stream.peek(3).startswith(b"CDF") else stack.enter_context(h5py.File(stream, "r"))
            root = read_classic_netcdf(stream, path) if file is None else read_group(file)
        except BadInput:
            raise
        except (OSError, ValueError, OverflowError, TypeError, LookupError, RuntimeError) as error:
            raise BadInput(f"{path} is damaged, or is not a file of subray's") from error
        kind = str(root.attrs.get("format"))
        if kind in NEWEST_VERSIONS and root.attrs["format_version"] > NEWEST_VERSIONS[kind]:
            raise BadInput(f"{path} needs a newer subray")
        if kind == MODE_FORMAT:
            yield {"modes": root}
        elif is_grid(root.attrs):
            yield {root.attrs["source_shape"]: root}
        elif file is not None and kind in NEWEST_VERSIONS:
            yield {name: read_group(file[name]) for name in root.attrs["grids"].rstrip("\n").split("\n")}
        elif file is not None and (grids := saved_grids(file)):
            yield grids
        else:
            raise BadInput(f"{path} is not a file of subray's")
