"""A result's grids, and the part of one that a figure shows."""
from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .stored import Group, Variable

Floats = NDArray[np.float64]

MOST_CURVE_POINTS = 4000
MOST_ROWS = 4


def pretty(unit: str) -> str:
    return unit.replace("lambda", "λ")


def power_of(unit: str, power: int) -> str:
    """For a label, in brackets; empty for a pure number."""
    if unit == "1":
        return ""
    base = f"({pretty(unit)})" if "/" in unit and power != 1 else pretty(unit)
    return f" [{base}{ {1: '', 2: '²', -2: '⁻²'}[power]}]"


@dataclass
class Axis:
    """Some of an axis's values, ascending, with their places in the file."""

    name: str
    unit: str
    taken: slice
    order: NDArray[np.intp]
    values: Floats

    @staticmethod
    def read(dataset: Variable, most: int) -> "Axis":
        taken = slice(None, None, -(-len(dataset) // most))
        values = dataset[taken]
        order = np.argsort(values, kind="stable")
        return Axis(dataset.name, dataset.attrs["units"], taken, order, values[order])

    @property
    def label(self) -> str:
        return self.name + power_of(self.unit, 1)

    @property
    def logarithmic(self) -> bool:
        """Whether its steps are more even in the logarithm."""
        if len(self.values) < 3 or self.values[0] <= 0 or self.values[-1] <= self.values[0]:
            return False
        linear, logarithmic = (np.diff(scaled) for scaled in (self.values, np.log(self.values)))
        return bool(logarithmic.std() / logarithmic.mean() < 0.5 * linear.std() / linear.mean())


class Grid:
    def __init__(self, name: str, group: Group):
        self.name, self.group = name, group
        self.shape: str = group.attrs["source_shape"]
        keys = [key for key in group.attrs["axis_keys"].split() if key in group]
        self.axes: list[str] = [key for key in keys if group[key].dimensions]
        self.fixed: dict[str, float] = {key: float(group[key][()]) for key in keys if key not in self.axes}
        self.parameters, self.units, self.measurements = map(
            group.labels, ("parameter", "parameter_unit", "measurement"))


class View:
    """Curves run along one axis. A second with few values makes rows of panels, and the others are held."""

    def __init__(self, grid: Grid, along: str, slices: dict[str, float]):
        self.grid, group = grid, grid.group
        self.held = {name: int(np.abs(group[name][()] - slices[name]).argmin()) if name in slices else 0
                     for name in grid.axes}
        free = [name for name in grid.axes if name == along or (name not in slices and len(group[name]) > 1)]
        # The longest comes first.
        self.free = sorted(free, key=lambda name: (name != along, -len(group[name])))
        self.x = Axis.read(group[self.free[0]], MOST_CURVE_POINTS) if self.free else None
        few = [name for name in self.free[1:] if len(group[name]) <= MOST_ROWS]
        self.rows = Axis.read(group[few[0]], MOST_ROWS) if few else None

    def read(self, name: str, *axes: Axis | None) -> Floats:
        """The dataset with one leading dimension for each of these axes, of length 1 for None. An axis key's own
        values come in the same shape."""
        shown = {axis.name: axis for axis in axes if axis}
        dataset = self.grid.group[name]
        if name in self.grid.fixed or name in self.grid.axes:
            values = shown[name].values if name in shown else dataset[self.held.get(name, ())]
            return np.reshape(values, [len(axis.values) if axis and axis.name == name else 1 for axis in axes])
        data = dataset[tuple(shown[key].taken if key in shown else self.held[key] for key in self.grid.axes)]
        stored = [key for key in self.grid.axes if key in shown]
        data = np.moveaxis(data, [stored.index(key) for key in shown], range(len(shown)))
        for position, axis in enumerate(axes):
            data = data.take(axis.order, position) if axis else np.expand_dims(data, position)
        return data.astype(np.float64)

    def title(self, *axes: Axis | None) -> str:
        """The grid, and the values of all that does not vary in the figure."""
        shown = {axis.name for axis in axes if axis}
        values = {name: float(self.grid.group[name][index]) for name, index in self.held.items() if name not in shown}
        values = {name: value for name, value in self.grid.fixed.items() if value or name == "size"} | values
        return ", ".join([self.grid.name, *(self.setting(name, value) for name, value in values.items())])

    def setting(self, name: str, value: float) -> str:
        unit = self.grid.group[name].attrs["units"]
        return f"{name} = {value:.6g}" + ("" if unit == "1" else f" {pretty(unit)}")
