"""Names and units as a figure shows them."""
import math
import re

from .stored import BadInput

SIZE_WORDS = {"line": "length", "disk": "radius", "ring": "outer radius", "ellipse": "semi-minor axis",
              "gaussian": "Gaussian width", "pair": "separation", "image": "width"}
WORDS = {"a1": "semi-axis a₁", "a2": "semi-axis a₂", "x0": "x₀", "y0": "y₀", "z0": "z₀", "inner": "inner radius ratio",
         "numerical_aperture": "numerical aperture", "psf_sigma": "PSF width", "mode_sigma": "mode width"}
ARCSECOND = math.pi / 648000
UNIT_SIZES: list[dict[str, float]] = [
    {"1": 1, "%": 0.01},
    {"Å": 1e-10, "pm": 1e-12, "nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 0.01, "m": 1, "km": 1e3, "inch": 0.0254},
    {"rad": 1, "mrad": 1e-3, "µrad": 1e-6, "nrad": 1e-9, "deg": 3600 * ARCSECOND, "arcmin": 60 * ARCSECOND,
     "arcsec": ARCSECOND, "mas": ARCSECOND / 1e3, "µas": ARCSECOND / 1e6}]


def word_for(key: str, shape: str) -> str:
    return SIZE_WORDS.get(shape, key) if key == "size" else WORDS.get(key, key)


def pretty(unit: str) -> str:
    return unit.replace("lambda", "λ").replace("^2", "²")


def power_of(unit: str, power: int) -> str:
    """For a label, in brackets; empty for a pure number."""
    if unit == "1":
        return ""
    base = f"({pretty(unit)})" if "/" in unit and power != 1 else pretty(unit)
    return f" [{base}{ {1: '', 2: '²', -2: '⁻²'}[power]}]"


def setting(word: str, value: float, unit: str) -> str:
    return f"{word} = {value:.6g}" + ("" if unit == "1" else f" {pretty(unit)}")


def shown_unit(key: str, unit: str, least: float) -> tuple[str, float]:
    """The unit for an axis that starts at `least`, and how many of it make the stored one."""
    if key != "wavelength":
        return "photons/s" if unit == "1/s" else unit, 1
    return ("nm", 1e9) if least < 1e-6 else ("µm", 1e6) if least < 1e-3 else ("mm", 1e3)


def typed_value(key: str, text: str, unit: str) -> float:
    """A number with or without a unit, in the axis's stored unit."""
    match = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\S*)\s*", text)
    if not match:
        raise BadInput(f'--slice takes AXIS=NUMBER, not "{key}={text}"')
    typed = re.sub("^[uμ]", "µ", match[2])
    if typed in ("", unit):
        return float(match[1])
    for sizes in UNIT_SIZES:
        if typed in sizes and unit in sizes:
            return float(match[1]) * sizes[typed] / sizes[unit]
    kind = "a plain number" if unit == "1" else f"in {unit}"
    raise BadInput(f'--slice: {key} is {kind}, so it cannot be given in "{match[2]}"')
