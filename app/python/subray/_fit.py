"""subray.fit"""
from __future__ import annotations

import io
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas
from numpy.typing import ArrayLike

from . import _core
from ._commands import run
from ._keywords import encoded, plain_keys
from ._progress import Progress

# A table's rows are numbered as the lines of its file would be, under the header.
FIRST_ROW = 2


def as_frame(counts: object) -> pandas.DataFrame:
    if isinstance(counts, pandas.Series):
        counts = counts.to_dict()
    if isinstance(counts, Mapping):
        try:
            one_row = not any(np.ndim(column) for column in counts.values())
            counts = pandas.DataFrame(dict(counts), index=[0] if one_row else None)
        except (ValueError, TypeError) as error:
            raise ValueError(f"counts: {error}") from None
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


def as_npy(frames: ArrayLike) -> bytes:
    stack = np.asarray(frames)
    if stack.dtype.kind not in "iuf" or stack.ndim not in (2, 3):
        raise ValueError("frames: must be real numbers, by row and column, or by frame, row and column")
    file = io.BytesIO()
    hidden = frames.mask if isinstance(frames, np.ma.MaskedArray) else False
    np.save(file, np.where(hidden, np.nan, stack) if np.any(hidden) else stack)
    return file.getvalue()


def passed_column(name: str, cells: Any, given: pandas.DataFrame | None, rows: Any) -> Any:
    """A column that holds no counts: as it was given, or else as numbers if it has only those."""
    if given is not None and list(given.columns).count(name) == 1:
        return given[name].iloc[rows - FIRST_ROW].reset_index(drop=True)
    try:
        return pandas.to_numeric(cells)
    except ValueError:
        return cells


def fit(counts: pandas.DataFrame | Mapping[str, Any] | str | os.PathLike[str] | None = None, *,
        frames: ArrayLike | os.PathLike[str] | None = None, progress: Progress = None,
        **keys: Any) -> pandas.DataFrame:
    """Finds the maximum-likelihood parameters for each exposure of a mode sorter or a camera.

    Parameters
    ----------
    counts
        A row for each exposure, and a column for each detector, such as ``Z2``, ``Z3`` and ``rest``. Other columns are
        passed through.
    frames
        In place of `counts`: a camera's image, or a stack of them, with the first row on top; or the path of one.
    progress
        As for `compute`.
    **keys
        As for `compute`, with one value each. ``search={"size": [0, 1]}`` bounds each parameter to estimate.

    Returns
    -------
    pandas.DataFrame
        The columns of ``subray fit --csv``, with a row for each maximum. ``row`` is the exposure's line in the file,
        so a table's first is 2, or the number of a frame, from 1.
    """
    table = plain_keys(keys)
    if (counts is None) == (frames is None):
        raise ValueError("a fit takes either counts or frames")
    name, data = ("counts", counts) if frames is None else ("frames", frames)
    if isinstance(data, (str, os.PathLike)):
        given, file, contents = None, os.fsencode(data), b""
        if b"\0" in file:
            raise ValueError(f"{name}: a path must not hold a null character")
    elif frames is not None:
        given, file, contents = None, b"frames", as_npy(np.asanyarray(frames))
    else:
        given = as_frame(counts)
        file, contents = b"counts", as_csv(given)
    arrays = run(lambda report: _core.fit(file, contents, frames is not None, table, report), progress, "row")[0]
    columns = {name: values.astype(np.int64) if values.dtype.kind == "i" else values
               for name, (_, values, _) in arrays.items()}
    for name in list(columns)[:list(columns).index("row")]:
        columns[name] = passed_column(name, columns[name], given, columns["row"])
    return pandas.DataFrame(columns)
