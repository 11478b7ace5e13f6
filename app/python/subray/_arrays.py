"""The numbers and the unit inside any container of arrays. np.asarray alone would drop masks and units."""
from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas
import xarray
from numpy.typing import NDArray

MAX_DEPTH = 32


def is_a(value: object, module: str, name: str) -> bool:
    """Nobody holds an object of a class without having imported its module."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_list(value: object) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, (str, bytes, bytearray, memoryview))


def is_array(value: object) -> bool:
    return hasattr(value, "__array__") or is_a(value, "astropy.nddata", "NDData") or has_foreign_unit(value)


def has_foreign_unit(value: Any) -> bool:
    """As those of pint and unyt have."""
    if isinstance(value, (xarray.DataArray, pandas.DataFrame, pandas.Series)):
        return False
    return not isinstance(getattr(value, "units", None), (str, bytes, type(None)))


def shape_of(value: Any) -> tuple[int, ...]:
    """Without reading or copying anything. A list is taken to have items like its first."""
    lengths: list[int] = []
    while is_list(value) and len(lengths) < MAX_DEPTH:
        # A range may be longer than len can say.
        lengths.append(len(value[:sys.maxsize - 1] if isinstance(value, range) else value))
        value = value[0] if lengths[-1] else 0
    return (*lengths, *getattr(value.data if is_a(value, "astropy.nddata", "NDData") else value, "shape", ()))


def unit_in_attributes(value: Any) -> str | None:
    """Where xarray, h5py and netCDF4 keep it."""
    unit = value.attrs.get("units") if hasattr(value, "attrs") else getattr(value, "units", None)
    return unit.decode(errors="replace") if isinstance(unit, bytes) else None if unit is None else str(unit)


def may_have_lost_unit(value: Any) -> bool:
    """An older xarray strips astropy's unit when it makes a DataArray, and leaves no trace of it."""
    units = sys.modules.get("astropy.units")
    return units is not None and isinstance(value, xarray.DataArray) and \
        not hasattr(xarray.DataArray([1] * units.m).data, "unit")


def unwrapped(value: Any) -> tuple[NDArray[Any], Any]:
    """A plain array with NaN where it was masked, and its unit: astropy's, a text, or None."""
    unit: Any = unit_in_attributes(value)
    masks = []
    if isinstance(value, (xarray.DataArray, xarray.Variable)):
        value = value.data
    if has_foreign_unit(value):
        raise ValueError("a quantity must be one of astropy's")
    if is_a(value, "astropy.nddata", "NDData"):
        masks.append(value.mask)
        unit, value = value.unit, value.data
    if hasattr(value, "__dask_graph__"):
        value = value.compute()
    if is_a(value, "astropy.utils.masked", "Masked"):
        masks.append(value.mask)
        value = value.unmasked
    if any(is_a(getattr(value, "unit", None), "astropy.units", name) for name in ("UnitBase", "FunctionUnitBase")):
        unit = value.unit
    elif isinstance(value, np.ma.MaskedArray) and is_a(value.data, "astropy.units", "Quantity"):
        unit = value.data.unit
    held = np.asanyarray(value)
    if isinstance(held, np.ma.MaskedArray):
        masks.append(held.mask)
    array = np.asarray(held)
    for mask in masks if array.dtype.names is None else ():
        if mask is not None and np.any(mask):
            array = np.where(mask, np.nan, array if array.dtype.kind in "biufc" else array.astype(object))
    if is_a(unit, "astropy.units", "FunctionUnitBase"):
        return np.asarray(unit.to(unit.physical_unit, array)), unit.physical_unit
    return array, unit


def stacked(value: Any, units: list[Any], depth: int = 0) -> NDArray[Any]:
    """Nested lists of arrays as one array. It adds their units to the list."""
    if depth > MAX_DEPTH:
        raise ValueError(f"is nested more deeply than the limit of {MAX_DEPTH}")
    if not is_list(value) or set(map(type, value)) <= {float, int, str}:
        array, unit = unwrapped(value)
        if unit is not None and not any(unit is known for known in units):
            units.append(unit)
        return array
    if len(set(map(shape_of, value))) > 1:
        raise ValueError("its items differ in shape")
    return np.stack([stacked(item, units, depth + 1) for item in value])
