"""Numbers with units, as the numbers or the text that a sweep file would have in their place.

Units are compared with `equivalencies=None`. Otherwise those that a user has enabled would apply, and under
`dimensionless_angles` an angle would pass for a plain number.
"""
from __future__ import annotations

import re
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core

# Those that both astropy and the library know by these names. Any other becomes the last of its kind.
LENGTHS = ["angstrom", "pm", "nm", "um", "mm", "cm", "km", "m"]
ANGLES = ["uas", "mas", "arcsec", "arcmin", "deg", "nrad", "urad", "mrad", "rad"]
PLAIN = ["", "1", "none", "dimensionless"]
# The flux density of astropy's AB magnitude 0.
AB_JANSKYS = 10**(23 - 48.6 / 2.5)
COUNTS = ["adu", "DN", "ct", "electron", "ph"]
# The units in a result that has no physical ones, and the keys that would give its numbers another meaning.
OWN_UNITS = {"lambda/R": {"unit", "diameter", "numerical_aperture"}, "lambda/NA^2": {"numerical_aperture"}}


def key_at(path: list[str]) -> str:
    """The innermost key, so that the ends of a range have their axis's."""
    return next((name for name in (each.strip().lower() for each in reversed(path)) if name in _core.QUANTITIES), "")


def spelled(unit: str) -> str:
    return unit.strip().replace("µ", "u").replace("μ", "u").replace("Å", "angstrom")


def is_of_kind(unit: Any, other: str) -> bool:
    return bool(unit.is_equivalent(other, equivalencies=None))


def in_unit(numbers: NDArray[Any], unit: Any, other: Any) -> NDArray[Any]:
    return np.asarray(numbers * unit.to(other, equivalencies=None))


def as_texts(numbers: NDArray[Any], unit: str) -> Any:
    return np.vectorize(lambda number: f"{float(number)!r} {unit}", [object])(numbers).tolist()


def name_of(unit: Any) -> str:
    for names in (LENGTHS, ANGLES):
        if is_of_kind(unit, names[-1]):
            return next((name for name in names if unit == name), names[-1])
    raise ValueError(f"must be a length or an angle, not in {unit}")


def check_counts_unit(unit: Any) -> None:
    """A rate has not the noise of counts. A text may say anything, so only a rate is refused there."""
    if re.search(r"/|-1|\bper\b|^(cps|hz)$", unit.lower()) if isinstance(unit, str) else unit not in ["", *COUNTS]:
        raise ValueError(f"must be counts in one exposure, not in {unit}")


def spectrum_quantity(unit: Any) -> str:
    """The value of that key for astropy's unit of a spectrum."""
    parts = unit.decompose()
    powers = {base.name: power for base, power in zip(parts.bases, parts.powers) if base.name != "rad"}
    length, time = powers.pop("m", 0), powers.pop("s", 0)
    if powers == {"kg": 1} and (length, time) in ((-1, -3), (1, -3), (0, -2), (2, -2)):
        return "f_lambda" if time == -3 else "f_nu"
    per_frequency = any(base.name.endswith("Hz") for base in unit.bases)
    if powers in ({}, *({name: 1} for name in COUNTS)) and length in (0, -1, -3) and not per_frequency:
        return "photons"
    raise ValueError(f"{unit} is no unit of photons or energy per unit wavelength, or of energy per unit frequency")


def photon_rate(numbers: NDArray[Any], unit: Any) -> NDArray[Any]:
    """In photons a second."""
    if isinstance(unit, str):
        if re.fullmatch(r"(1|ph|photons?) ?/ ?s|(ph )?s\^?-1|Hz", unit.strip()):
            return numbers
    elif other := next((name for name in ("1/s", "ph/s") if is_of_kind(unit, name)), None):
        return in_unit(numbers, unit, other)
    raise ValueError(f"must be photons in a unit of time, not in {unit}")


def ab_magnitude(numbers: NDArray[Any], unit: Any) -> NDArray[Any]:
    """A quantity in astropy's ABmag arrives as its flux density, whose rounding is taken off again."""
    if str(unit).strip() in ("mag", "mag(AB)", "ABmag"):
        return numbers
    if isinstance(unit, str) or not is_of_kind(unit, "Jy") or not (numbers > 0).all():
        raise ValueError(f"must be an AB magnitude, or a flux density above 0 as in Jy, not in {unit}")
    return np.asarray(np.round(-2.5 * np.log10(in_unit(numbers, unit, "Jy") / AB_JANSKYS), 12) + 0.0)


def matrix_in(numbers: NDArray[Any], unit: Any, key: str) -> NDArray[Any]:
    """For an array that stands for a file. Only the scale of a source or a pupil does not matter."""
    if isinstance(unit, str):
        refused = unit.lower().startswith("mag") or key != "file" and spelled(unit) in (*LENGTHS, *ANGLES, "waves")
    elif is_of_kind(unit, ""):
        return in_unit(numbers, unit, "")
    else:
        refused = key not in ("file", "pupil") or any(base.name in ("mag", "dex") for base in unit.decompose().bases)
        refused = refused or key == "pupil" and (is_of_kind(unit, "m") or is_of_kind(unit, "rad"))
    if refused:
        raise ValueError(f"must be {'a brightness' if key == 'file' else 'plain numbers'}, not in {unit}")
    return numbers


class Units:
    """For the keys of one call. Without `unit`, that of `size` is chosen; without `size` too, the first length's."""

    def __init__(self, keys: dict[str, Any]):
        # Nobody has a quantity without having imported astropy.
        self.astropy: Any = sys.modules.get("astropy.units")
        self.keys = {name.lower(): value for name, value in keys.items()}
        self.chosen = ""

    def is_unit(self, value: Any) -> bool:
        return self.astropy is not None and isinstance(value, (self.astropy.UnitBase, self.astropy.FunctionUnitBase))

    def could_have_unit(self, path: list[str]) -> bool:
        """An angle or a phase always can, and a length where the grid has physical units."""
        wanted = _core.QUANTITIES.get(key_at(path))
        return wanted in ("angle", "phase") or wanted == "length" and bool({"unit", "wavelength"} & self.keys.keys())

    def of_lengths(self, own: Any, path: list[str]) -> Any:
        """None for a `unit` that only the library can read. `size` must be asked for first."""
        if "unit" not in self.keys:
            if not self.chosen and "size" in self.keys and path[0].lower() != "size":
                raise ValueError("has a unit, but size has none; give size one too, or set unit")
            self.chosen = self.chosen or name_of(own)
            return self.astropy.Unit(self.chosen)
        given = self.keys["unit"]
        if self.is_unit(given):
            given = name_of(given)
        # Of other spellings, astropy would take "as" for attoseconds.
        name = spelled(given) if isinstance(given, str) else ""
        return self.astropy.Unit(name) if name in (*LENGTHS, *ANGLES, "micron") else None

    def from_text(self, numbers: NDArray[Any], unit: str, path: list[str]) -> Any:
        """For a unit in an array's attributes. The library reads it, or refuses it."""
        if unit in OWN_UNITS:
            if OWN_UNITS[unit] & self.keys.keys() or unit == "lambda/R" and self.chosen:
                raise ValueError(f"is in {unit}, but the other keys are in physical units")
            return numbers
        if path[0].lower() == "size" and "unit" not in self.keys and spelled(unit) in (*LENGTHS, *ANGLES):
            self.chosen = self.chosen or spelled(unit)
        return as_texts(numbers, unit)

    def converted(self, numbers: NDArray[Any], unit: Any, path: list[str]) -> Any:
        key = key_at(path)
        wanted = _core.QUANTITIES.get(key)
        if isinstance(unit, str) and unit.strip().lower() in (*PLAIN, "%", "percent"):
            return numbers if unit.strip().lower() in PLAIN else numbers / 100
        if wanted == "file" and numbers.ndim > 1:
            return matrix_in(numbers, unit, key)
        if numbers.dtype.kind == "c":
            raise ValueError("must be real, not complex")
        if np.isnan(numbers).any():
            raise ValueError("the quantity has masked values, or NaN")
        # A named parameter may have the name of one of these keys.
        if key == path[0].strip().lower() and key in ("rate", "magnitude") and unit != "":
            return (photon_rate if key == "rate" else ab_magnitude)(numbers, unit)
        if isinstance(unit, str):
            return self.from_text(numbers, unit.strip(), path)
        if is_of_kind(unit, ""):
            if wanted == "length" and unit.is_equivalent("rad") and ("unit" in self.keys or self.chosen):
                raise ValueError("has no dimension, which may mean radians or the grid's unit; give it a unit")
            return in_unit(numbers, unit, "")
        if key == "wavelength" and unit.is_equivalent("m") and unit.is_equivalent("Hz") and not is_of_kind(unit, "m"):
            # The user has enabled astropy's spectral equivalency.
            return as_texts(unit.to("m", numbers), "m")
        other = "rad" if wanted == "angle" else self.of_lengths(unit, path) if wanted == "length" else None
        if other is not None:
            return in_unit(numbers, unit, other)
        return as_texts(in_unit(numbers, unit, name_of(unit)), name_of(unit))
