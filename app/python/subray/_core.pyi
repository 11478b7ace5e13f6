from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

# Each array's dimensions, values and attributes; the attributes of the whole; and the warnings.
Contents = tuple[dict[str, tuple[list[str], NDArray[Any], dict[str, str]]], dict[str, Any], list[str]]

QUANTITIES: dict[str, str]
KEY_HELP: str
MODE_SAMPLES: int
DESIGN_STARTS: int
VERSION: str

# A key's value is a bool, a float, bytes of text, an array, a list or dict of values, or a mode file's contents as a
# tuple of its arrays and its attributes.
def compute(keys: dict[bytes, Any], threads: int, progress: Callable[[int, int], None]) -> Contents: ...
def modes(keys: dict[bytes, Any], samples: int, progress: Callable[[int, int], None]) -> Contents: ...
def design(keys: dict[bytes, Any], modes: int, starts: int, seed: int, time_limit: float, goal: str | None, real: bool,
           order: int, threads: int, progress: Callable[[int, int], None]) -> Contents: ...
def fit(files: list[bytes], contents: list[bytes], frames: bool, keys: dict[bytes, Any], threads: int,
        progress: Callable[[int, int], None]) -> Contents: ...
def state(keys: dict[bytes, Any], progress: Callable[[int, int], None]) -> Contents: ...
def expected(keys: dict[bytes, Any], progress: Callable[[int, int], None]) -> Contents: ...
def simulate(keys: dict[bytes, Any], exposures: int, seed: int, mean: bool,
             progress: Callable[[int, int], None]) -> Contents: ...
