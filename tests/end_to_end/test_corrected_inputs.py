"""A sweep of version 0.1.0 resumes if its files read as they did then, and only then."""
from pathlib import Path

import h5py
import numpy as np
import pytest
from images import fits_hdu
from program import grid, subray, write

IMAGE = ['shape = "image"', 'file = "input"', "clip = true"]
SORTER = ['shape = "disk"', 'crosstalk = "input"', 'measure = ["zernike:1-2"]']
PIXELS = np.array([[5., 2], [3, 7]])


# Each hash is the start of the one that version 0.1.0 wrote.
@pytest.mark.parametrize("keys, content, old_hash, same", [
    (IMAGE, b"a,b\n5,2\n3,7", "2ba7b22b62605850", True),
    (IMAGE, b",0,1\n0,5,2\n1,3,7", "206ebfc8b9c999d0", True),
    (IMAGE, fits_hdu(PIXELS, CDELT1=-2, CDELT2=2), "79ee48b6f494ec03", True),
    (SORTER, b"Z1,Z2\n0.9,0.2\n0.1,0.7", "16afe286f1ab9ec0", True),
    (IMAGE, b"NA,NA\n5,2\n3,7", "9c226d8cd9766494", False),
    (IMAGE, b",a,b\n1,5,2\n2,3,7", "1d29395504325e35", False),
    (IMAGE, fits_hdu(PIXELS, CDELT1=1, CDELT2=2), "a25fdc1d8e302c70", False),
    (IMAGE, fits_hdu(PIXELS, ROWORDER="'TOP-DOWN'"), "bcc44f63fb22f91e", False),
    (SORTER, b"Z2,Z1\n0.9,0.2\n0.1,0.7", "179fffade75b5a3c", False)], ids=range(9))
def test_the_hash_changes_with_the_reading(keys, content, old_hash, same):
    Path("input").write_bytes(content)
    subray("run", write("s.toml", grid(*keys, "size = 0.1")))
    with h5py.File("s.h5") as file:
        assert file.attrs["sweep_hash"].startswith(old_hash) == same
