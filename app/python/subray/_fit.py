"""subray.fit"""
from __future__ import annotations

import io
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas
from numpy.typing import ArrayLike

from . import _core
from ._arrays import is_a, is_array, is_list, shape_of, stacked
from ._commands import run, whole_number
from ._keywords import MAX_NUMBERS, blamed, encoded, plain_keys
from ._progress import Progress
from ._quantities import check_counts_unit

# A table's rows are numbered as the lines of its file would be, under the header.
FIRST_ROW = 2
# An array is copied. The library could check its own limits only on that copy.
MAX_FRAMES, MAX_PIXELS, MAX_SIDE = 10**7, 2 * 10**8, 4096


def bare_column(column: Any, units: list[Any]) -> Any:
    """With NaN where it is masked. pandas would keep the hidden numbers."""
    wrapped = any(is_array(item) and not np.isscalar(item) for item in (column if is_list(column) else [column]))
    return stacked(column, units)[()] if wrapped and not isinstance(column, (pandas.Series, pandas.Index)) else column


def as_frame(counts: Any, units: dict[str, list[Any]]) -> pandas.DataFrame:
    """It notes each column's units."""
    if is_a(counts, "astropy.table", "Table"):
        counts = counts.columns
    if isinstance(counts, pandas.Series):
        counts = counts.to_dict()
    parts = counts.values() if isinstance(counts, Mapping) else [counts]
    if sum(math.prod(shape_of(part)) for part in parts) > MAX_NUMBERS:
        raise ValueError(f"counts: has more cells than the limit of {MAX_NUMBERS}; split the table")
    if isinstance(counts, Mapping):
        with blamed("counts"):
            columns = {name: bare_column(column, units.setdefault(str(name), [])) for name, column in counts.items()}
            counts = pandas.DataFrame(columns, index=None if any(map(np.ndim, columns.values())) else [0])
    if not isinstance(counts, pandas.DataFrame):
        raise ValueError(f"counts: must be a DataFrame, a dict of columns or a path, not {type(counts).__name__}")
    if counts.columns.nlevels > 1:
        raise ValueError("counts: each column must have one name")
    return counts.reset_index([name for name in counts.index.names if name is not None and name not in counts])


def as_csv(frame: pandas.DataFrame) -> bytes:
    """One line a row."""
    flat = frame.rename(columns=lambda name: " ".join(str(name).splitlines()))
    flat = flat.apply(lambda column: column if column.dtype.kind in "biuf" else
                      column.astype(str).str.replace(r"[\r\n]", " ", regex=True).where(column.notna()))
    return encoded(flat.to_csv(index=False))


def as_npy(frames: object) -> bytes:
    shape, wanted = shape_of(frames), "must be real numbers, by row and column, or by frame, row and column"
    units: list[Any] = []
    with blamed("frames"):
        if math.prod(shape) > MAX_PIXELS or math.prod(shape[:-2]) > MAX_FRAMES or max(shape[-2:], default=0) > MAX_SIDE:
            raise ValueError(f"the shape {shape} is past the limit of 10^7 frames, 2e8 pixels in all and {MAX_SIDE} "
                             "along a side; a file may have more pixels, and is read as it is fitted")
        if len(shape) > 3:
            raise ValueError(wanted)
        stack = stacked(frames, units)
        if stack.dtype.kind not in "iuf" or stack.ndim not in (2, 3):
            raise ValueError(wanted)
        for unit in units:
            check_counts_unit(unit)
        if len(set(map(str, units))) > 1:
            raise ValueError("the frames differ in their units")
    file = io.BytesIO()
    np.save(file, stack)
    return file.getvalue()


def by_arm(frames: Any, keys: Mapping[str, Any]) -> list[Any]:
    """A list holds one stack for each arm if the instrument has several, and otherwise the frames of one stack."""
    instruments, measure = keys.get("instruments"), keys.get("measure")
    names = list(measure) if isinstance(measure, (list, tuple)) else [measure]
    fitted = [arms for name, arms in instruments.items() if measure is None or name in names] \
        if isinstance(instruments, Mapping) else []
    if not any(is_list(arms) and len(arms) > 1 for arms in fitted) or isinstance(frames, (str, os.PathLike)):
        return [frames]
    return list(frames) if is_list(frames) or len(shape_of(frames)) == 4 else [frames]


def file_name(name: str, path: str | os.PathLike[str]) -> bytes:
    if b"\0" in os.fsencode(path):
        raise ValueError(f"{name}: a path must not hold a null character")
    return os.fsencode(path)


def passed_column(name: str, cells: Any, given: pandas.DataFrame | None, rows: Any) -> Any:
    """A column that holds no counts: as it was given, or else as numbers if it has only those."""
    if given is not None and list(given.columns).count(name) == 1:
        return given[name].iloc[rows - FIRST_ROW].reset_index(drop=True)
    try:
        return pandas.to_numeric(cells)
    except ValueError:
        return cells


def fit(counts: pandas.DataFrame | Mapping[str, Any] | str | os.PathLike[str] | None = None, *,
        frames: ArrayLike | os.PathLike[str] | Sequence[ArrayLike | os.PathLike[str]] | None = None,
        threads: int | None = None, progress: Progress = None, **keys: Any) -> pandas.DataFrame:
    """Finds the maximum-likelihood parameters for each exposure of a mode sorter or a camera.

    Parameters
    ----------
    counts
        A row for each exposure, and a column for each detector, such as ``Z2``, ``Z3`` and ``rest``. Other columns are
        passed through.
    frames
        In place of `counts`: a camera's image, or a stack of them, with the first row on top; or the path of one.
        An instrument of several arms takes a list, with one of those for each arm.
    threads, progress
        As for `compute`. The threads share the exposures.
    **keys
        As for `compute`, with one value each. ``search={"size": [0, 1]}`` bounds each parameter to estimate.

    Returns
    -------
    pandas.DataFrame
        The columns of ``subray fit --csv``, with a row for each maximum. ``row`` is the exposure's line in the file,
        so a table's first is 2, or the number of a frame, from 1.
    """
    workers = 0 if threads is None else whole_number("threads", threads)
    table = plain_keys(keys)
    units: dict[str, list[Any]] = {}
    if (counts is None) == (frames is None):
        raise ValueError("a fit takes either counts or frames")
    given = None
    if frames is not None:
        stacks = by_arm(frames, keys)
        sources = [(file_name("frames", stack), b"") if isinstance(stack, (str, os.PathLike)) else
                   (b"frames[%d]" % arm if len(stacks) > 1 else b"frames", as_npy(stack))
                   for arm, stack in enumerate(stacks)]
    elif isinstance(counts, (str, os.PathLike)):
        sources = [(file_name("counts", counts), b"")]
    else:
        given = as_frame(counts, units)
        sources = [(b"counts", as_csv(given))]
    files, contents = [file for file, _ in sources], [data for _, data in sources]
    arrays = run(lambda report: _core.fit(files, contents, frames is not None, table, workers, report),
                 progress, "row")[0]
    # Only the library knows which columns are counts. The others pass through, in any unit.
    passed = list(arrays)[:list(arrays).index("row")]
    for name in units.keys() - passed:
        with blamed("counts", name):
            for unit in units[name]:
                check_counts_unit(unit)
    columns = {name: values.astype(np.int64) if values.dtype.kind == "i" else values
               for name, (_, values, _) in arrays.items()}
    for name in passed:
        columns[name] = passed_column(name, columns[name], given, columns["row"])
    return pandas.DataFrame(columns)
