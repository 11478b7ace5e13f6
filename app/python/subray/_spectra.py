"""A spectrum with units, as an array and the keys that say what it holds."""
from __future__ import annotations

from typing import Any

import numpy as np

from ._arrays import is_array, is_list, shape_of, unwrapped
from ._quantities import PLAIN, in_unit, is_of_kind, name_of, spectrum_quantity


def spectrum_keys(value: Any, given: set[str]) -> dict[str, Any]:
    """For two arrays, of wavelengths and of light, or one of both. `given` has the keys that stand beside it."""
    if is_list(value) and len(value) == 2 and all(is_array(part) and len(shape_of(part)) == 1 for part in value):
        if shape_of(value[0]) != shape_of(value[1]):
            raise ValueError("its two arrays differ in length")
        (wavelengths, along), (light, unit) = map(unwrapped, value)
        if along is None and unit is None:
            return {"spectrum": [wavelengths, light]}
        if not (along is None or isinstance(along, str) or is_of_kind(along, "m")):
            raise ValueError(f"the first array must hold wavelengths, not {along}")
        if along is not None and not isinstance(along, str):
            wavelengths, along = in_unit(wavelengths.astype(float), along, name_of(along)), name_of(along)
        numbers = np.column_stack([wavelengths, light])
    elif is_array(value) and len(shape_of(value)) == 2 and not hasattr(value, "columns"):
        (numbers, unit), along = unwrapped(value), None
        # A common factor leaves the light's shape alone.
        if not (unit is None or isinstance(unit, str)) and is_of_kind(unit, "m"):
            numbers, along, unit = in_unit(numbers, unit, name_of(unit)), name_of(unit), None
    else:
        return {"spectrum": value}
    keys: dict[str, Any] = {"spectrum": numbers}
    if along is not None and along.lower() not in PLAIN:
        if "spectrum_unit" in given:
            raise ValueError("its wavelengths have a unit, so leave out spectrum_unit")
        keys["spectrum_unit"] = along
    if unit is not None and "spectrum_quantity" not in given and str(unit).lower() not in (*PLAIN, "%"):
        if isinstance(unit, str):
            raise ValueError(f"is in {unit}; say what that is with spectrum_quantity")
        keys["spectrum_quantity"] = spectrum_quantity(unit)
    return keys
