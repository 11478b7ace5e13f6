"""The plotter behind `subray plot`, which checks the options and starts it."""
import argparse
import re
import sys
import warnings
from pathlib import Path

import h5py

import curves
import maps
import modes
import paper
from result import BadInput, Grid, View, open_file, read_grids
from style import Figures, apply_style


def result_figures(file: h5py.File, options: argparse.Namespace) -> Figures:
    grids = read_grids(file, options.grid)
    slices = read_slices(options.slice, grids)
    if options.axis:
        check_axis(options.axis, grids, "--axis")
        grids = [grid for grid in grids if options.axis in grid.axes]
    if not (options.axis or slices):
        yield from paper.figures(read_grids(file, ""), [grid.name for grid in grids])
    for grid in grids:
        view = View(grid, options.axis, slices)
        for name, figure in (*curves.figures(view), *maps.figures(view)):
            yield f"{grid.name}-{name}", figure


def check_axis(name: str, grids: list[Grid], option: str) -> None:
    known = list(dict.fromkeys(axis for grid in grids for axis in grid.axes))
    if name not in known:
        raise BadInput(f'{option}: "{name}" is not swept; the axes are: {", ".join(known) or "none"}')


def read_slices(words: list[str], grids: list[Grid]) -> dict[str, float]:
    slices = {}
    for word in words:
        name, _, text = word.partition("=")
        check_axis(name.strip(), grids, "--slice")
        if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text.strip()):
            raise BadInput(f'--slice takes AXIS=NUMBER, not "{word}"')
        slices[name.strip()] = float(text)
    return slices


def save(figures: Figures, folder: Path, ending: str) -> None:
    taken: set[str] = set()
    for name, figure in figures:
        stem = re.sub(r"[^\w+-]", "_", name)
        while stem.lower() in taken:
            stem += "_"
        taken.add(stem.lower())
        folder.mkdir(parents=True, exist_ok=True)
        figure.savefig(folder / f"{stem}.{ending}")
        print(folder / f"{stem}.{ending}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="subray plot")
    parser.add_argument("file", type=Path)
    for name, default in (("output", ""), ("grid", ""), ("axis", ""), ("format", "png")):
        parser.add_argument(f"--{name}", default=default)
    parser.add_argument("--slice", action="append", default=[])
    options = parser.parse_args()
    apply_style()
    # Gaps are NaN by design, and a user's name may have letters that the font lacks.
    warnings.simplefilter("ignore")
    try:
        with open_file(options.file) as file:
            figures = modes.figures(file) if file.attrs["format"] == "subray-modes" else result_figures(file, options)
            save(figures, Path(options.output or f"{options.file.stem}-figures"), options.format)
    except (BadInput, OSError) as error:
        print(f"subray: error: {error}", file=sys.stderr)
        mendable = (BadInput, PermissionError, FileExistsError, NotADirectoryError, FileNotFoundError)
        return 2 if isinstance(error, mendable) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
