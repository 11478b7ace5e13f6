"""The plotter behind `subray plot`, which checks the options and starts it."""
import argparse
import re
import sys
from pathlib import Path

from .choice import figures as figures_of
from .stored import BadInput, open_groups
from .style import Figures, house_style


def read_slices(words: list[str]) -> dict[str, float]:
    slices = {}
    for word in words:
        name, _, text = word.partition("=")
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
    try:
        with house_style(), open_groups(options.file) as groups:
            figures = figures_of(groups, options.grid, options.axis, read_slices(options.slice))
            save(figures, Path(options.output or f"{options.file.stem}-figures"), options.format)
    except (BadInput, OSError) as error:
        print(f"subray: error: {error}", file=sys.stderr)
        mendable = (BadInput, PermissionError, FileExistsError, NotADirectoryError, IsADirectoryError,
                    FileNotFoundError)
        return 2 if isinstance(error, mendable) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
