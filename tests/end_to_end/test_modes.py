"""subray modes, and its modes as a measurement."""
import re
import shutil
import subprocess

import h5py
import numpy as np
import pytest
import xarray
from program import DATA, files, grid, point, subray, write


@pytest.mark.parametrize("source", [
    "disk size=0.7", "disk size=1e-7", "line size=1.5 angle=0.4 estimate=size", "line size=0.5 estimate=angle",
    "ellipse size=0.3 eccentricity=0.9 angle=1 x0=0.2 estimate=a2", "pair size=0.2 fraction=1e-6 estimate=fraction",
    "pair size=0", "gaussian size=0.1 estimate=y0",
    "boundary size=0.5 radius=1+b*cos(3*theta) parameters.b=0 estimate=b"])
def test_the_optimal_modes_reach_the_qfi(source):
    subray("modes", *source.split(), "-o", "m.h5")
    got = point(*source.split(), "measure=modes:m.h5,modes:m.h5:1,modes:m.h5:3")
    whole, one, three = got["cfi"].ravel() / got["qfi"].item()
    assert whole == pytest.approx(1, abs=1e-6) and one <= three + 1e-9 <= whole + 2e-9
    with h5py.File("m.h5") as file:
        shares = file["information"][()] / file["qfi"][()]
        assert shares.sum() == pytest.approx(1, abs=1e-6) and one >= shares.max() - 1e-6
        reached = file["truncated_cfi"][()] / file["qfi"][()]
        assert reached[[0, min(2, len(reached) - 1), -1]] == pytest.approx([one, three, whole], abs=1e-6)


def test_each_mode_adds_most_to_those_before_it():
    printed = subray("modes", "disk", "size=0.5", "-o", "m.h5").stdout
    got = point("disk", "size=0.5", "measure=modes:m.h5:4,zernike:1-4")
    four, zernike = got["cfi"].ravel() / got["qfi"].item()
    assert re.search(rf"^4 +\S+ +{four:.2%} +{zernike:.2%}$", printed, re.MULTILINE)
    with h5py.File("m.h5") as file:
        modes, reached = file["optimal_modes"][()], file["truncated_cfi"][()]
    for other in range(2, 8):
        shutil.copy("m.h5", f"{other}.h5")
        with h5py.File(f"{other}.h5", "r+") as file:
            file["optimal_modes"][1], file["optimal_modes"][other] = modes[other], modes[1]
    rivals = point("disk", "size=0.5", "measure=" + ",".join(f"modes:{other}.h5:2" for other in range(2, 8)))
    assert rivals["cfi"].max() <= reached[1] * (1 + 1e-9)


def test_the_pictures_are_the_eigenmodes():
    subray("modes", "line", "size=1", "angle=0.5", "y0=0.1", "eigenvalues=3", "-o", "m.h5", "--samples", "201")
    with h5py.File("m.h5") as file:
        assert "optimal_modes" not in file
        assert file["eigenvalues"][()] == pytest.approx(point("line", "size=1")["eigenvalues"][:3], rel=1e-9)
        u, v = np.meshgrid(file["u"], file["v"])
        field = file["eigenmodes_pupil_real"][()] + 1j * file["eigenmodes_pupil_imag"][()]

        def overlap(x, y):
            return (field.conj() * np.exp(-2j * np.pi * (x * u + y * v))).sum((1, 2)) * 1e-4 / np.sqrt(np.pi)

        assert overlap(file["x"][130], file["y"][80]) == pytest.approx(file["eigenmodes_source"][:, 80, 130], abs=3e-3)
        light = np.mean([abs(overlap(t * np.cos(0.5), 0.1 + t * np.sin(0.5)))
                        ** 2 for t in np.arange(-19.5, 20) / 40], 0)
        assert light == pytest.approx(file["eigenvalues"][()], abs=3e-3)


def test_a_sorter_away_from_its_design():
    subray("modes", "disk", "size=0.5", "-o", "m.h5")
    for engine in ("netcdf4", "h5netcdf"):
        with xarray.open_dataset("m.h5", engine=engine) as data:
            assert data.load().optimal_modes_source.dims == ("best_mode", "y", "x")
    assert b"phony" not in subprocess.check_output(["ncdump", "-h", "m.h5"])
    subray("run", write("s.toml", grid('shape = "disk"', "size = [0.3, 0.5, 4]", "x0 = [0, 0.1]",
                                       'measure = ["modes:m.h5"]')), ranks=2)
    with h5py.File("s.h5") as file:
        share = file["disk/cfi"][..., 0, 0, 0] / file["disk/qfi"][..., 0, 0]
    assert share[1, 0] == pytest.approx(1, abs=1e-6) and (np.delete(share, 2) < 0.999).all() and (share > 0).all()


def test_refusals():
    subray("modes", "ellipse", "size=0.2", "-o", "m.h5")
    assert "--overwrite" in subray("modes", "disk", "size=1", "-o", "m.h5", code=2).stderr
    assert "QFI is 0" in subray("modes", "disk", "size=1", "estimate=angle", "-o", "n.h5", code=3).stderr
    assert "memory" in subray("modes", "disk", "size=200", "-o", "n.h5", code=2).stderr
    write("text.h5", "words")
    for label, cause in [("modes:m.h5", "one parameter"), ("modes:text.h5", "damaged"), ("modes", "needs a file"),
                         ("modes:m.h5:0", "whole number"), (f"modes:{DATA}/format-1/result.h5", "not a file that")]:
        assert cause in subray("point", "disk", "size=1", f"measure={label}", code=2).stderr
    assert files() == ["m.h5", "text.h5"]


def test_a_mode_file_of_format_version_1():
    shutil.copy(DATA / "format-1" / "modes.h5", ".")
    assert point("disk", "size=0.1", "measure=modes:modes.h5")["cfi"].item() == pytest.approx(19.41520139214, rel=1e-6)
