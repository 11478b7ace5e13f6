"""Which figures there are for some results, and their names."""
from collections.abc import Mapping

from . import attainable, curves, exposure, frames, many, maps, masks, modes, paper, pupil
from .result import Grid, Slices
from .stored import MODE_FORMAT, BadInput, Group
from .style import Figures


def check_axis(name: str, grids: list[Grid], option: str) -> None:
    known = list(dict.fromkeys(axis for grid in grids for axis in grid.axes))
    if name not in known:
        raise BadInput(f'{option}: "{name}" is not swept; the axes are: {", ".join(known) or "none"}')


def is_wanted(name: str, wanted: str) -> bool:
    return not wanted or wanted in (name, name.split("/")[0])


def figures(groups: Mapping[str, Group], wanted: str, along: str, slices: Slices) -> Figures:
    """Of the grid that is `wanted`, or of all. Curves run `along` an axis, or along the longest."""
    for group in groups.values():
        if group.attrs.get("format") == MODE_FORMAT:
            yield from modes.figures(group)
    every = [Grid(name, group) for name, group in groups.items() if group.attrs.get("format") != MODE_FORMAT]
    if not every:
        return
    grids = [grid for grid in every if is_wanted(grid.name, wanted)]
    if not grids:
        raise BadInput(f'unknown grid "{wanted}"; the choices are {", ".join(groups)}')
    for name in slices:
        check_axis(name, grids, "--slice")
    if along:
        check_axis(along, grids, "--axis")
        grids = [grid for grid in grids if along in grid.axes]
    if not (along or slices):
        yield from paper.figures(every, [grid.name for grid in grids])
    for grid in grids:
        for kind in (curves, exposure, maps, attainable, many):
            for name, figure in kind.figures(grid, along, slices):
                yield f"{grid.name}-{name}", figure
        if not (along or slices):
            yield from pupil.figures(grid)
            yield from masks.figures(grid)
            yield from frames.figures(grid)
