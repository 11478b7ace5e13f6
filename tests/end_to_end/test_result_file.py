"""The result file, as notebooks see it, and for any number of ranks."""
import subprocess

import h5py
import numpy as np
import pytest
import xarray
from program import ROOT, contents, files, grid, point, subray, write

SWEEP = "tolerance = 1e-8\n" + grid(
    'shape = ["line", "disk", "ellipse"]', 'size = { from = 0.01, to = 1, count = 5, spacing = "log" }',
    "eccentricity = [0, 0.9]", "angle = [0.3]",
) + grid('name = "étoile α <b>"', 'shape = "disk"', "size = 0.5") + grid(
    'name = "bare"', 'shape = ["line"]', "size = [0, 1]", "measure = []", "eigenvalues = 0", "probabilities = 0")
GROUPS = ["line", "disk", "ellipse", "étoile α <b>", "bare/line"]


def test_layout():
    done = subray("run", write("my.sweep.toml", SWEEP))
    assert done.stdout == "" and "23 done, 0 failed" in done.stderr
    assert files() == ["my.sweep.h5", "my.sweep.toml"]
    with h5py.File("my.sweep.h5") as file:
        assert (file.attrs["format"], file.attrs["format_version"], file.attrs["sweep"]) == ("subray", 1, SWEEP)
        assert file.id.get_create_plist().get_version()[0] <= 2
        ellipse = file["ellipse"]
        assert [dimension[0].name for dimension in ellipse["cfi"].dims] == [
            f"/ellipse/{name}" for name in ("size", "eccentricity", "angle", "measurement", "parameter", "parameter2")]
        assert np.allclose(ellipse["size"], np.geomspace(0.01, 1, 5), rtol=1e-15, atol=0)
        assert ellipse["status"].dtype == np.int8 and (ellipse["status"][()] == 1).all()
        assert "eccentricity" not in file["disk"] and file["étoile α <b>/size"].shape == ()
        assert not {"cfi", "eigenvalues", "probabilities"} & set(file["bare/line"])
        for dataset in (dataset for name in GROUPS for dataset in file[name].values()):
            assert dataset.attrs["long_name"] and dataset.attrs["units"]
            assert h5py.h5ds.is_scale(dataset.id) or all(len(dimension) == 1 for dimension in dataset.dims)
        alone = point("ellipse", "size=0.1", "eccentricity=0.9", "angle=0.3", "tolerance=1e-8")
        for name in ("qfi", "qfi_error", "qcrb", "cfi", "crb", "eigenvalues", "probabilities"):
            assert np.array_equal(ellipse[name][2, 1, 0], alone[name])


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_xarray_opens_every_group(engine):
    subray("run", write("s.toml", SWEEP))
    for name in GROUPS:
        with xarray.open_dataset("s.h5", group=name, engine=engine) as data:
            assert data.load().qfi.dims[-2:] == ("parameter", "parameter2")
            assert data.status.dtype == np.int8 and data.seconds.dtype == float
    with xarray.open_dataset("s.h5", group="étoile α <b>", engine=engine) as data:
        assert data.cfi.sel(measurement="zernike:2-3").item() == pytest.approx(0.06421932075074159, rel=1e-8)


def test_ncdump_sees_labels():
    subray("run", write("s.toml", SWEEP))
    text = subprocess.check_output(["ncdump", "s.h5"], encoding="utf-8")
    assert "qfi(size, eccentricity, angle, parameter, parameter2)" in text
    assert '"zernike:2-3"' in text and "phony" not in text


def test_any_number_of_ranks_gives_the_same_bits():
    write("s.toml", SWEEP + grid('name = "many"', 'shape = "disk"', "size = { from = 0, to = 1, count = 9001 }",
                                 "angle = [1, 2]"))
    subray("run", "s.toml")
    for ranks in (1, 2, 5):
        subray("run", "s.toml", "-o", f"{ranks}.h5", ranks=ranks)
        assert contents(f"{ranks}.h5") == contents("s.h5")
    with h5py.File("5.h5") as file:
        assert np.all(np.diff(file["many/qfi"][:, 1, 0, 0]) < 0)


def test_more_ranks_than_points():
    write("s.toml", grid('shape = "disk"', "size = [0.1, 0.2]"))
    subray("run", "s.toml")
    assert subray("run", "s.toml", "-o", "ranks.h5", "--quiet", ranks=6).stderr == ""
    assert contents("ranks.h5") == contents("s.h5")


def test_the_paper():
    subray("run", ROOT / "jobs" / "paper.toml", ranks=2)
    with h5py.File("paper.h5") as file:
        line = file["line"]
        assert np.allclose(line["cfi"][:, 3, 1, 1], np.pi**2 * line["size"][()] ** 2 / 3, rtol=1e-9, atol=0)
        assert file["disk/qfi"][24, 0, 0] == pytest.approx(17.7568112114, rel=1e-9)
        assert file["ellipse/qfi"][0, 0, 0] == pytest.approx(8.41546833699, rel=1e-9)
