"""Checks that each folder of lib/src includes only those before it, that only cluster knows MPI, and that no folder
of lib or app has too many modules.

Usage: layers.py [ROOT]. The order is the list of layers in lib/CMakeLists.txt.
"""
import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

ABOVE_THE_LIST = ["store", "cluster"]
# A module is a source file, a header, or a pair of them with one name. Subfolders count on their own.
MAX_MODULES = 18
# Headers of other projects, and the only folder that may include each.
CONFINED = {"mpi.h": "lib/src/cluster", "hdf5": "lib/src/formats/hdf5", "spdlog/": "app/cli", "pybind11/": "app/python"}


def layers(root: Path) -> list[str]:
    listed = re.search(r"set\(layers ([^)]*)\)", (root / "lib" / "CMakeLists.txt").read_text())
    if not listed:
        raise SystemExit("lib/CMakeLists.txt has no list of layers")
    return listed[1].split() + ABOVE_THE_LIST


def broken_rule(path: Path, header: str, own: bool, order: list[str]) -> str:
    """Empty if the file at this path from the root may include the header, which is `own` if in quotes."""
    for start, folder in CONFINED.items():
        if header.startswith(start) and not path.is_relative_to(folder):
            return f"only {folder} may include that"
    if not own or path.parts[0] != "lib":
        return ""
    target = header.split("/")[0]
    if ".." in Path(header).parts or target not in [*order, "subray"]:
        return "name a header by its path from lib/src"
    if path.parts[1] == "include":
        return "" if target == "subray" else "an installed header may include only installed ones"
    if target != "subray" and order.index(target) > order.index(path.parts[2]):
        return f"{target} comes after {path.parts[2]}"
    return ""


def faults(root: Path) -> Iterator[str]:
    order = layers(root)
    files = sorted([*root.glob("lib/**/*.[ch]pp"), *root.glob("app/**/*.[ch]pp")])
    modules = {file.relative_to(root).with_suffix("") for file in files}
    for folder, count in sorted(Counter(module.parent for module in modules).items()):
        if count > MAX_MODULES:
            yield f"{folder}: has {count} modules, but the limit is {MAX_MODULES}; sort them into subfolders by job"
    for file in files:
        path = file.relative_to(root)
        if path.is_relative_to("lib/src") and path.parts[2] not in order:
            yield f"{path}: {path.parts[2]} is not in the list of layers"
            continue
        for number, line in enumerate(file.read_text(encoding="utf-8").splitlines(), 1):
            found = re.match(r'\s*#\s*include\s*([<"])([^>"]+)', line)
            if found and (rule := broken_rule(path, found[2], found[1] == '"', order)):
                yield f"{path}:{number}: includes {found[2]}, but {rule}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[1])) or 0)
