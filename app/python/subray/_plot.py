"""subray.plot"""
from __future__ import annotations

import numbers
import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray

from ._files import dataset_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._figures.stored import Group

# In the order of a result file, with the datasets that have each. Selecting one label takes a dimension away.
INNER_DIMENSIONS = {
    "bound": ["photons_needed", "seconds_needed"],
    "measurement": ["cfi", "crb", "ml_mse", "ml_mse_error", "chernoff", "throughput", "seconds_to_detect",
                    "cfi_eigenvalues", "cfi_eigenvectors", "features"],
    "eigenvector": ["qfi_eigenvectors", "cfi_eigenvectors"],
    "feature": ["qfi_eigenvalues", "cfi_eigenvalues"],
    "parameter": ["parameter_unit", "qfi", "qcrb", "cfi", "crb", "ml_mse", "ml_mse_error", "photons_needed",
                  "seconds_needed", "nagaoka_weights", "qfi_eigenvectors", "cfi_eigenvectors"],
    "parameter2": ["qfi", "cfi"]}


class Figures(list["Figure"]):
    """A list, which also gives a figure by its label: ``figures["disk-bounds"]``."""

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str):
            by_label: dict[str, Figure] = {figure.get_label(): figure for figure in self}
            return by_label[index]
        return super().__getitem__(index)


def as_stored(data: xarray.Dataset) -> xarray.Dataset:
    """With the dimensions that a result file has, after any selecting, squeezing or transposing."""
    if "axis_keys" not in data.attrs or not {"parameter", "parameter2", "qfi"} <= set(data.variables):
        raise ValueError("this Dataset is not a result of subray's, or has lost its attributes or its qfi")
    for dimension, names in INNER_DIMENSIONS.items():
        if dimension in data.coords and dimension not in data.dims:
            widened = {name: ((dimension, *data[name].dims), data[name].values[None], data[name].attrs)
                       for name in names if name in data and name not in data.attrs["axis_keys"].split()}
            label = [data[dimension].item()]
            data = data.drop_vars(dimension).assign_coords({dimension: label}).assign(widened)
    if not set(data["parameter"].values) <= set(data["parameter2"].values):
        raise ValueError("parameter2 lacks some of the labels of parameter, so the information on those is gone")
    order = [name for name in (*data.attrs["axis_keys"].split(), *INNER_DIMENSIONS) if name in data.dims]
    return data.sel(parameter2=data["parameter"].values).transpose(*order, ...)


def as_group(data: object) -> Group:
    from ._figures.stored import MODE_FORMAT, Group, Variable

    if not isinstance(data, xarray.Dataset):
        raise ValueError(f"plot takes a Dataset, a dict of them or a path, not {type(data).__name__}")
    if 0 in (size for name, size in data.sizes.items() if name != "measurement"):
        raise ValueError("the Dataset is empty")
    stored = data if data.attrs.get("format") == MODE_FORMAT else as_stored(data)
    return Group({str(name): Variable(str(name), tuple(map(str, array.dims)), array.values, dict(array.attrs))
                  for name, array in stored.variables.items()}, dict(stored.attrs))


def plot(data: xarray.Dataset | Mapping[str, xarray.Dataset] | str | os.PathLike[str], *, grid: str = "",
         axis: str = "", slices: Mapping[str, float] | None = None) -> Figures:
    """Draws the figures of ``subray plot``, through pyplot.

    Parameters
    ----------
    data
        What `compute`, `modes` or `open` returned, a selection from that, or the path of a file.
    grid
        Only this one of several.
    axis
        The axis that curves run along; by default the longest.
    slices
        Axes to hold at their nearest values, as in ``{"obstruction": 0.14}``.

    Returns
    -------
    list of matplotlib.figure.Figure
        Each is labelled with the name of its file, and can be looked up by that: ``figures["disk-bounds"]``.
    """
    # These take longer to load than all else.
    from matplotlib import pyplot

    from ._figures import choice, stored, style

    if not isinstance(slices or {}, Mapping) or not all(isinstance(at, numbers.Real) for at in (slices or {}).values()):
        raise ValueError('slices: must give a number for each axis, as in {"size": 0.5}')
    figures = Figures()
    with ExitStack() as stack:
        if isinstance(data, (str, os.PathLike)):
            groups = {name: group if stored.is_whole(group) else as_group(dataset_of(group))
                      for name, group in stack.enter_context(stored.open_groups(Path(data))).items()}
        elif isinstance(data, Mapping) and not isinstance(data, xarray.Dataset):
            groups = {str(name): as_group(each) for name, each in data.items()}
        else:
            group = as_group(data)
            groups = {group.attrs.get("source_shape", "modes"): group}
        with style.house_style(pyplot.figure):
            for name, figure in choice.figures(groups, grid, axis, dict(slices or {})):
                figure.set_label(name)
                figures.append(figure)
    return figures
