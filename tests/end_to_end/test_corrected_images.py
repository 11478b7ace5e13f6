"""A sweep of version 0.2.0 resumes if its images read as they did then, and only then."""
from pathlib import Path

import h5py
import numpy as np
import pytest
from images import fits_hdu, png, tiff
from program import grid, subray, write

IMAGE = ['shape = "image"', 'file = "input"', "size = 0.1"]
PUPIL = ['shape = "point"', 'pupil = "input"']
SCALED = [*PUPIL, 'unit = "mas"', 'wavelength = "1 um"', 'diameter = "4 m"']
CAMERA = ['shape = "point"', 'measure = ["camera"]', "pixel = 0.3", "pixels = 2", 'background = "input"']
PIXELS = np.array([[5, 2], [3, 7]], "u1")
RGB, PADDED = np.dstack([PIXELS] * 3), np.pad(PIXELS, 1)


def imagej(fields):
    return tiff(PIXELS, description=f"ImageJ=1.54f\n{fields}\n")


def ome(height):
    return tiff(PIXELS, description=f'<OME><Pixels DimensionOrder="XYZCT" PhysicalSizeX="1" PhysicalSizeY="{height}"/>'
                                    "</OME>")


# Each hash is the start of the one that version 0.2.0 wrote.
@pytest.mark.parametrize("keys, content, old_hash, same", [
    (IMAGE, png(RGB), "9214ea5156a2559c", True),
    (IMAGE, imagej("cf=0\nc0=0\nc1=2"), "1e2f8848e671f12d", True),
    (IMAGE, ome(1), "8c78deafac6505e3", True),
    ([*IMAGE, "aspect = 1"], ome(2), "bdd68fa1b83d6b0a", True),
    (PUPIL, fits_hdu(PADDED, PUPLSCAL=2), "f5fa92a29b938a46", True),
    (SCALED, fits_hdu(PIXELS, PUPLSCAL=2), "bb6b564d289c6688", True),
    (CAMERA, fits_hdu(PIXELS, ROWORDER="'TOP-DOWN'"), "596bc7bdd350cd0e", True),
    (IMAGE, imagej("cf=0\nc0=-1\nc1=1"), "0bbb9d1e23207c70", False),
    (IMAGE, ome(2), "396b94340c4eec28", False),
    (SCALED, fits_hdu(PADDED, PUPLSCAL=2), "44d772af61bc52cc", False),
    (PUPIL, fits_hdu(PIXELS, CONTENTS="'intensity'"), "5d6f3c9b1957478b", False),
    (CAMERA, png(RGB), "3b5efc60b880d34a", False),
    (CAMERA, imagej("cf=0\nc0=0\nc1=2"), "c187a5ea0eb45212", False)], ids=range(13))
def test_the_hash_changes_with_the_reading(keys, content, old_hash, same):
    Path("input").write_bytes(content)
    subray("run", write("s.toml", grid(*keys)))
    with h5py.File("s.h5") as file:
        assert file.attrs["sweep_hash"].startswith(old_hash) == same
