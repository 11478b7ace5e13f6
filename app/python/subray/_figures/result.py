"""A result's grids, and the part of one that a figure shows."""
from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .stored import Group
from .words import power_of, setting, shown_unit, typed_value, word_for

Floats = NDArray[np.float64]
Slices = Mapping[str, "float | str"]

MOST_CURVE_POINTS = 4000
MOST_CASES = 4
LIMIT = "quantum limit"


@dataclass
class Axis:
    """Some of an axis's values, ascending and in the unit that is shown, with their places in the file."""

    name: str
    word: str
    unit: str
    taken: slice
    order: NDArray[np.intp]
    values: Floats

    @property
    def label(self) -> str:
        return self.word + power_of(self.unit, 1)

    @property
    def logarithmic(self) -> bool:
        """Whether its steps are more even in the logarithm."""
        if len(self.values) < 3 or self.values[0] <= 0 or self.values[-1] <= self.values[0]:
            return False
        linear, logarithmic = (np.diff(scaled) for scaled in (self.values, np.log(self.values)))
        return bool(logarithmic.std() / logarithmic.mean() < 0.5 * linear.std() / linear.mean())

    def setting(self, value: float) -> str:
        return setting(self.word, value, self.unit)


class Grid:
    def __init__(self, name: str, group: Group):
        self.name, self.group = name, group
        self.shape: str = group.attrs["source_shape"]
        keys = [key for key in group.attrs["axis_keys"].split() if key in group]
        self.axes: list[str] = [key for key in keys if group[key].dimensions]
        self.fixed: dict[str, float] = {key: float(group[key][()]) for key in keys if key not in self.axes}
        self.parameters, self.units, self.measurements = map(
            group.labels, ("parameter", "parameter_unit", "measurement"))
        self.words = [word_for(parameter, self.shape) for parameter in self.parameters]
        # Whether the parameters are few enough for a panel each.
        self.has_panels = len(self.parameters) <= 24
        # A relative change under this may be rounding.
        self.noise = min(max(10 * float(group.attrs["tolerance"]), 1e-8), 1e-3)

    def has_result(self, name: str) -> bool:
        """A named parameter may have the name of a dataset that came later."""
        return name in self.group and name not in self.axes and name not in self.fixed

    def axis(self, key: str, most: int = MOST_CURVE_POINTS) -> Axis:
        """Also of a key with a single number."""
        dataset = self.group[key]
        taken = slice(None, None, -(-len(dataset) // most) if key in self.axes else 1)
        values = dataset[taken] if key in self.axes else np.array([self.fixed[key]])
        order = np.argsort(values, kind="stable")
        unit, scale = shown_unit(key, dataset.attrs["units"], values.min())
        return Axis(key, word_for(key, self.shape), unit, taken, order, scale * values[order])

    def setting(self, key: str, stored: float) -> str:
        unit, scale = shown_unit(key, self.group[key].attrs["units"], stored)
        return setting(word_for(key, self.shape), scale * stored, unit)

    def varies(self, name: str, key: str, held: Mapping[str, int]) -> bool:
        """Whether a dataset changes along an axis, at the start, middle or end of the others that are not held.
        Where points are unfinished it may."""
        for share in (0, 0.5, 1):
            index = [self.axis(key, 50).taken if other == key else
                     held.get(other, int(share * (len(self.group[other]) - 1))) for other in self.axes]
            values = self.group[name][tuple(index)]
            # Elements that should be 0 hold the rounding of the large ones.
            floor = 1e-3 * self.noise * abs(values).max() if name in ("qfi", "cfi", "eigenvalues") else 0
            if not np.allclose(values, values[0], self.noise, floor):
                return True
        return False


class View:
    """Curves run along one axis. A second with few values gives their cases, and the others are held. An axis on which
    none of the datasets depends is left out, unless the curves are to run `along` it."""

    def __init__(self, grid: Grid, along: str, slices: Slices, datasets: Sequence[str] = (), counted: bool = False):
        """What is `counted` depends on the photons."""
        self.grid, group = grid, grid.group
        wanted = {key: typed_value(key, at, group[key].attrs["units"]) if isinstance(at, str) else at
                  for key, at in slices.items() if key in grid.axes}
        sliced = {key: int(np.abs(group[key][()] - at).argmin()) for key, at in wanted.items()}
        self.held = dict.fromkeys(grid.axes, 0) | sliced
        free = [key for key in grid.axes if key == along or (key not in sliced and len(group[key]) > 1)]
        self.idle = [key for key in free if key not in (along, "photons") and datasets
                     and not any(grid.varies(name, key, sliced) for name in datasets if name in group)]
        self.unsaid = {"photons"} if not counted and along != "photons" else set()
        # The longest comes first.
        self.free = sorted(set(free) - set(self.idle) - self.unsaid,
                           key=lambda key: (key != along, -len(group[key]), grid.axes.index(key)))
        self.x = grid.axis(self.free[0]) if self.free else None
        few = [key for key in self.free[1:] if len(group[key]) <= MOST_CASES]
        self.cases = grid.axis(few[0]) if few else None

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

    def with_measurements(self, quantum: str, classical: str, *axes: Axis | None) -> Floats:
        """After the axes, a dimension with the quantum limit and then each measurement."""
        values = np.expand_dims(self.read(quantum, *axes), len(axes))
        if not self.grid.measurements:
            return values
        return np.concatenate([values, self.read(classical, *axes)], axis=len(axes))

    def title(self, *axes: Axis | None) -> str:
        """The grid, and the values of all that does not vary in the figure."""
        grid = self.grid
        values = {key: value for key, value in grid.fixed.items() if value or key in ("size", "magnitude")}
        values |= {key: float(grid.group[key][index]) for key, index in self.held.items()}
        skipped = {axis.name for axis in axes if axis} | self.unsaid
        settings = [f"any {word_for(key, grid.shape)}" if key in self.idle else grid.setting(key, value)
                    for key, value in values.items() if key not in skipped]
        return ", ".join([grid.name, *settings])
