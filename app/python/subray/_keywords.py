"""From whatever a notebook holds to the few types that the compiled module takes. The library checks the keys."""
from __future__ import annotations

import decimal
import math
import numbers
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas
import xarray
from numpy.typing import NDArray

from ._arrays import MAX_DEPTH, is_array, is_list, may_have_lost_unit, shape_of, unwrapped
from ._quantities import Units, key_at, name_of
from ._spectra import spectrum_keys
from ._warning import SubrayWarning

# As many as an input file may hold. An array can claim any size without taking memory, and so can lists of lists.
MAX_NUMBERS = 2**26
# An item of a list takes the memory of this many numbers of an array.
ITEM_WEIGHT = 32
# Those that may have a spectrum: the grid itself, a scene's parts and the second hypothesis.
SOURCE_TABLES = ("", "components", "versus")


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


@contextmanager
def blamed(*path: str) -> Iterator[None]:
    """Puts the key's name before the message of a refusal."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{'.'.join(path)}: {error}") from None


def as_float(number: Any) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf


def sorter_contents(modes: xarray.Dataset) -> tuple[dict[str, NDArray[Any]], dict[str, Any]]:
    """Its coefficients in the order of a mode file, whatever has been selected from them."""
    arrays = {}
    for name, array in modes.data_vars.items():
        if "noll" in array.dims and array.dtype.kind in "fiu" and str(name).startswith("optimal_modes"):
            arrays[str(name)] = np.atleast_2d(array.transpose(..., "noll").values)
    attributes = {str(name): value if isinstance(value, str) else as_float(value)
                  for name, value in modes.attrs.items() if isinstance(value, (str, numbers.Real))}
    return arrays, attributes


class Simplifier:
    def __init__(self, units: Units):
        self.units = units
        self.room = MAX_NUMBERS
        self.warnings: list[str] = []

    def claim(self, count: int, path: list[str], to_come: int = 0) -> None:
        self.room -= count
        if self.room < to_come:
            raise ValueError(f"{'.'.join(path)}: with this the keys hold more numbers than the limit of {MAX_NUMBERS}; "
                             'a long axis can be a range, as in {"from": 0, "to": 1, "count": 1000}')

    def plain(self, value: Any, path: list[str], depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise ValueError(f"{path[0]}: is nested more deeply than the limit of {MAX_DEPTH}")
        if isinstance(value, (bool, np.bool_)):
            return bool(value)
        if isinstance(value, (str, os.PathLike)):
            return encoded(os.fsdecode(value))
        if isinstance(value, (numbers.Real, decimal.Decimal)) and not isinstance(value, np.timedelta64):
            return as_float(value)
        if isinstance(value, xarray.Dataset):
            self.claim(sum(array.size for array in value.data_vars.values() if "noll" in array.dims
                           and str(array.name).startswith("optimal_modes")), path)
            return sorter_contents(value)
        if isinstance(value, Mapping):
            return self.table(value, path, depth)
        if is_list(value):
            return self.listed(value, path, depth)
        if self.units.is_unit(value):
            with blamed(*path):
                return encoded(name_of(value))
        if isinstance(value, complex) or is_array(value):
            return self.array(value, path, depth)
        raise ValueError(f"{'.'.join(path)}: must be a number, text, a list, an array or a dict, not "
                         + ("None; leave the key out for its default" if value is None else type(value).__name__))

    def table(self, members: Mapping[Any, Any], path: list[str], depth: int) -> dict[bytes, Any]:
        self.claim(ITEM_WEIGHT * len(members), path)
        for name in members:
            if not isinstance(name, str):
                raise ValueError(f"{'.'.join(path)}: a name must be text, not {name!r}")
        for name in [name for name in members if name.lower() == "spectrum" and key_at(path) in SOURCE_TABLES]:
            self.claim(0, [*path, name], math.prod(shape_of(members[name])))
            with blamed(*path, name):
                found = spectrum_keys(members[name], {other.lower() for other in members})
            members = {**members, name: found.pop("spectrum"), **found}
        return {encoded(name): self.plain(member, [*path, name], depth + 1) for name, member in members.items()}

    def listed(self, items: Sequence[Any], path: list[str], depth: int) -> Any:
        shape = shape_of(items)
        self.claim(shape[0], path, math.prod(shape) if len(shape) > 1 else 0)
        if set(map(type, items)) <= {float, int}:
            return np.fromiter(map(as_float, items), float, len(items))
        self.claim(ITEM_WEIGHT * len(items), path)
        return [self.plain(item, path, depth + 1) for item in items]

    def array(self, value: Any, path: list[str], depth: int) -> Any:
        if isinstance(value, pandas.DataFrame) and not all(
                labels.equals(pandas.RangeIndex(len(labels))) for labels in value.axes):
            raise ValueError(f"{'.'.join(path)}: a DataFrame's labels would be lost; put its rows and columns in "
                             "order, and pass its to_numpy()")
        # Before a lazy array is read.
        self.claim(math.prod(shape_of(value)), path)
        with blamed(*path):
            array, unit = unwrapped(value)
        if array.dtype.kind in "UTO" and (array.ndim or array.item() is not value):
            self.claim(ITEM_WEIGHT * array.size, path)
            if unit is None or all(isinstance(item, str) for item in array.flat):
                return self.plain(array.tolist(), path, depth + 1)
            with blamed(*path):
                array = array.astype(float)
        if array.dtype.kind not in "biufc":
            raise ValueError(f"{'.'.join(path)}: must hold numbers, not {array.dtype}")
        if array.dtype.kind == "b" and array.ndim == 0:
            return bool(array)
        with np.errstate(over="ignore"):
            array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
        if unit is None:
            if self.units.could_have_unit(path) and may_have_lost_unit(value):
                self.warnings.append(
                    f"{'.'.join(path)}: this release of xarray drops astropy's unit when it makes a DataArray, so "
                    "these are taken as plain numbers; pass the quantity itself, or set the attribute units")
            return array
        with blamed(*path):
            bare = self.units.converted(array, unit, path)
        return bare if isinstance(bare, np.ndarray) else self.plain(bare, path, depth + 1)


def plain_keys(keys: dict[str, Any]) -> dict[bytes, Any]:
    units = Units(keys)
    size_first = dict(sorted(keys.items(), key=lambda item: item[0].lower() != "size"))
    simplifier = Simplifier(units)
    table = simplifier.table(size_first, [], 0)
    for text in simplifier.warnings:
        warnings.warn(text, SubrayWarning, stacklevel=3)
    if units.chosen:
        table[b"unit"] = encoded(units.chosen)
    return table
