"""The plotter behind `subray plot`, which checks the options and starts it."""
import argparse
import sys
from pathlib import Path

from .choice import figures as figures_of
from .choice import is_wanted
from .folder import save
from .stored import BadInput, is_whole, open_groups
from .style import house_style


def main() -> int:
    parser = argparse.ArgumentParser(prog="subray plot")
    parser.add_argument("file", type=Path)
    for name, default in (("output", ""), ("grid", ""), ("axis", ""), ("format", "png")):
        parser.add_argument(f"--{name}", default=default)
    parser.add_argument("--slice", action="append", default=[])
    options = parser.parse_args()
    try:
        with house_style(), open_groups(options.file) as groups:
            if not all(map(is_whole, groups.values())):
                raise BadInput(f"{options.file} holds a selection from a result; draw it with subray.plot in Python")
            slices = {name.strip(): value for name, _, value in (word.partition("=") for word in options.slice)}
            drawn = [name for name in groups if is_wanted(name, options.grid)
                     and (not options.axis or options.axis in groups[name] and groups[name][options.axis].dimensions)]
            save(figures_of(groups, options.grid, options.axis, slices),
                 Path(options.output or f"{options.file.stem}-figures"), options.format, options.file,
                 drawn if options.grid or options.axis else None)
    except (BadInput, OSError) as error:
        print(f"subray: error: {error}", file=sys.stderr)
        mendable = (BadInput, PermissionError, FileExistsError, NotADirectoryError, IsADirectoryError,
                    FileNotFoundError)
        return 2 if isinstance(error, mendable) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
