"""The folder of figures. Each figure bears a mark in its metadata, by which a later plot knows its own stale ones."""
from __future__ import annotations

import base64
import hashlib
import json
import re
from dataclasses import astuple, dataclass
from pathlib import Path

import h5py

from .style import Figures

MARK = "subray-figure:"
METADATA = {"png": "Description", "pdf": "Subject", "svg": "Description"}
LARGEST_FIGURE = 1 << 27


@dataclass
class Mark:
    figure: str  # a copy under another name is the user's
    result: str
    state: str

    def text(self) -> str:
        return MARK + base64.urlsafe_b64encode(json.dumps(astuple(self)).encode()).decode()

    @staticmethod
    def read(path: Path) -> Mark | None:
        if path.suffix[1:] not in METADATA or path.is_symlink() or not path.is_file():
            return None
        try:
            with path.open("rb") as file:
                found = re.search(MARK.encode() + rb"([\w-]+=*)", file.read(LARGEST_FIGURE))
            return Mark(*json.loads(base64.urlsafe_b64decode(found[1]))) if found else None
        except (OSError, ValueError, TypeError):
            return None


def state_of(result: Path) -> str:
    """It changes when the file's sweep does, or more of its points are finished."""
    with result.open("rb") as stream, h5py.File(stream, "r") as file:
        return hashlib.sha256(repr(sorted(file.attrs.items())).encode()).hexdigest()[:16]


def file_stem(name: str) -> str:
    return re.sub(r"[^\w+-]", "_", name)


def save(figures: Figures, folder: Path, ending: str, result: Path, grids: list[str] | None) -> None:
    """Then removes this result's figures that show an earlier state of it, and those in this format that were not drawn
    again. `grids` are those that were drawn, or None for all."""
    state = state_of(result)
    taken: set[str] = set()
    written = set()
    for name, figure in figures:
        stem = file_stem(name)
        while stem.lower() in taken:
            stem += "_"
        taken.add(stem.lower())
        path = folder / f"{stem}.{ending}"
        folder.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, metadata={METADATA[ending]: Mark(path.name, result.name, state).text()})
        written.add(path)
        print(path, flush=True)
    for path in set(folder.iterdir() if folder.is_dir() else ()) - written:
        mark = Mark.read(path)
        if mark is None or (mark.figure, mark.result) != (path.name, result.name):
            continue
        drawn = grids is None or path.stem.rpartition("-")[0] in map(file_stem, grids)
        if mark.state != state or (drawn and path.suffix == f".{ending}"):
            path.unlink()
