"""Small sweeps from the lines of their grids."""
import re

import h5py
import numpy as np

from program import ROOT, grid, subray, write

SHAPED = "apertures = [{ shape = 'polygon', vertices = [[-0.8, -0.5], [0.9, -0.3], [0.1, 0.8]] }]"


def arrays(group):
    return {name: np.asarray(item[()]) for name, item in group.items()}


def swept(*grids):
    """The datasets of each grid, which is a list of lines. No point may fail."""
    text = "".join(grid(f"name = 'g{i}'", *lines) for i, lines in enumerate(grids))
    subray("run", write("swept.toml", text), "--overwrite")
    with h5py.File("swept.h5") as file:
        assert file.attrs["points_failed"] == 0
        return [arrays(file[f"g{i}"]) for i in range(len(grids))]


def changed_job(name, *changes):
    """A sweep in jobs/, or a copy of it in which each pattern in `changes` has given way to the next."""
    path = ROOT / "jobs" / f"{name}.toml"
    if not changes:
        return path
    text = path.read_text()
    for pattern, replacement in zip(changes[::2], changes[1::2], strict=True):
        text, count = re.subn(pattern, replacement, text)
        assert count == 1, pattern
    return write(path.name, text.replace('mixing = "', f'mixing = "{path.parent}/'))


def job(name, *changes):
    """The datasets of the first grid of that sweep."""
    subray("run", changed_job(name, *changes))
    with h5py.File(f"{name}.h5") as file:
        assert file.attrs["points_failed"] == 0
        return arrays(file[file.attrs["grids"].split()[0]])


def refusal(*lines):
    return subray("run", write("bad.toml", grid(*lines)), code=2).stderr


def scene(*components):
    return "shape = 'scene'\ncomponents = [" + ", ".join(f"{{ {each} }}" for each in components) + "]"
