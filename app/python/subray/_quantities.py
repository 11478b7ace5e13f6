"""astropy's quantities, as the numbers or the text that a sweep file would have in their place."""
from __future__ import annotations

import sys
from typing import Any

import numpy as np

from . import _core

# Those that both astropy and the library know by these names. Any other becomes the last of its kind.
LENGTHS = ["angstrom", "pm", "nm", "um", "mm", "cm", "km", "m"]
ANGLES = ["uas", "mas", "arcsec", "arcmin", "deg", "nrad", "urad", "mrad", "rad"]


def quantity_at(path: list[str]) -> str:
    """That of the innermost key, so that the ends of a range have their axis's."""
    known = (_core.QUANTITIES.get(name.strip().lower()) for name in reversed(path))
    return next(filter(None, known), "other")


class Units:
    """For the keys of one call. Without `unit`, that of `size` is chosen; without `size` too, the first length's."""

    def __init__(self, keys: dict[str, Any]):
        # Nobody has a quantity without having imported astropy.
        self.astropy: Any = sys.modules.get("astropy.units")
        self.keys = {name.lower(): value for name, value in keys.items()}
        self.chosen = ""

    def has_unit(self, value: Any) -> bool:
        if hasattr(type(value), "magnitude") and hasattr(type(value), "units"):
            return True
        return self.astropy is not None and any(
            isinstance(unit, (self.astropy.UnitBase, self.astropy.FunctionUnitBase))
            for unit in (value, getattr(value, "unit", None)))

    def name_of(self, unit: Any) -> str:
        for names in (LENGTHS, ANGLES):
            if unit.is_equivalent(names[-1]):
                return next((name for name in names if unit == self.astropy.Unit(name)), names[-1])
        raise ValueError(f"must be a length or an angle, not in {unit}")

    def of_lengths(self, own: Any, path: list[str]) -> Any:
        """None for a `unit` that only the library can read. `size` must be asked for first."""
        if "unit" not in self.keys:
            if not self.chosen and "size" in self.keys and path[0].lower() != "size":
                raise ValueError("has a unit, but size has none; give size one too, or set unit")
            self.chosen = self.chosen or self.name_of(own)
            return self.astropy.Unit(self.chosen)
        given = self.keys["unit"]
        if isinstance(given, self.astropy.UnitBase):
            given = self.name_of(given)
        # Of other spellings, astropy would take "as" for attoseconds.
        name = given.strip().replace("µ", "u").replace("μ", "u") if isinstance(given, str) else ""
        return self.astropy.Unit(name) if name in (*LENGTHS, *ANGLES, "micron") else None

    def converted(self, value: Any, path: list[str]) -> Any:
        wanted = quantity_at(path)
        if self.astropy is None or hasattr(type(value), "magnitude"):
            raise ValueError("a quantity must be one of astropy's")
        if not hasattr(value, "unit"):
            return self.name_of(value)
        if hasattr(getattr(value, "mask", None), "shape") and value.mask.any():
            raise ValueError("the quantity has masked values")
        quantity = self.astropy.Quantity(getattr(value, "quantity", value), subok=True, dtype=None)
        quantity = getattr(quantity, "physical", quantity)
        if wanted == "file" and quantity.ndim > 1:
            return quantity.value
        if quantity.unit.is_equivalent(""):
            return quantity.to_value("")
        unit = "rad" if wanted == "angle" else self.of_lengths(quantity.unit, path) if wanted == "length" else None
        if unit is not None:
            return quantity.to_value(unit)
        name = self.name_of(quantity.unit)
        return np.vectorize(lambda number: f"{float(number)!r} {name}", [object])(quantity.to_value(name)).tolist()

    def without_unit(self, value: Any, path: list[str]) -> Any:
        try:
            return self.converted(value, path)
        except (ValueError, TypeError) as error:
            raise ValueError(f"{'.'.join(path)}: {error}") from None
