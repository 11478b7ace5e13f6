"""What to_netcdf saves, with any of xarray's engines, is read again."""
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from matplotlib import pyplot

import subray

DISK = {"shape": "disk", "size": 0.3}
writers = pytest.mark.parametrize("how", [
    {"engine": "h5netcdf"}, {"engine": "netcdf4"}, {"engine": "scipy"}, {"format": "NETCDF4_CLASSIC"},
    {"format": "NETCDF3_CLASSIC"}], ids=lambda how: [*how.values()][0])


@writers
@pytest.mark.parametrize("keys", [{}, {"aberration": {"Z7": 0.2}}], ids=["real", "complex"])
def test_a_mode_file(how, keys):
    modes = subray.modes(samples=9, **DISK, **keys).isel(mode=slice(4))
    modes.to_netcdf("best.nc", **how)
    xarray.testing.assert_identical(opened := subray.open("best.nc")["modes"], modes)
    cfi = subray.compute(**DISK, **keys, measure=[modes, opened, "modes:best.nc"]).cfi.values.ravel()
    assert cfi[0] == cfi[1] == cfi[2] > 0


@writers
def test_a_design(how):
    design = subray.design(modes=2, starts=1, **DISK)
    design.to_netcdf("best.nc", **how)
    xarray.testing.assert_identical(subray.open("best.nc")["modes"], design)
    cfi = subray.compute(**DISK, measure=[design, "modes:best.nc"]).cfi.values.ravel()
    assert cfi[0] == cfi[1] > 0


@writers
def test_a_result(how):
    data = subray.compute(shape="disk", size=["1 µas", "2 µas"], x0=[0, 1], wavelength="1um", diameter="8m",
                          measure=["parity", "zernike:1-3"])
    for saved in data, data.isel(x0=0).squeeze(), data.drop_vars("level"):
        saved.to_netcdf("result.nc", **how)
        xarray.testing.assert_identical(subray.open("result.nc")["disk"], saved)
    data.isel(x0=0, measurement=0).to_netcdf("result.nc", **how)
    assert subray.plot("result.nc")["disk-bounds"]
    pyplot.close("all")


def test_results_in_groups():
    data = subray.compute(**DISK)
    data.to_netcdf("both.nc", group="one")
    data.to_netcdf("both.nc", group="more/two", mode="a")
    assert set(opened := subray.open("both.nc")) == {"one", "more/two"}
    xarray.testing.assert_identical(opened["more/two"], data)


def test_other_and_damaged_files():
    xarray.Dataset({"a": ("x", [1.0])}).to_netcdf("other.nc", engine="scipy")
    subray.modes(samples=9, **DISK).to_netcdf("whole.nc", engine="scipy")
    for length in 3, 40, 700, 6000:
        Path(f"cut{length}.nc").write_bytes(Path("whole.nc").read_bytes()[:length])
    for path in [*Path().glob("cut*.nc"), "other.nc"]:
        with pytest.raises(ValueError, match="not a file"):
            subray.open(path)
        with pytest.raises(ValueError, match="not a file"):
            subray.compute(**DISK, measure=f"modes:{path}")


@pytest.mark.parametrize("side", [8000, 8001])
def test_a_mode_file_is_judged_by_its_shape_before_it_is_read(side):
    with h5py.File("huge.h5", "w") as file:
        file.attrs.update(format="subray-modes", format_version=1, obstruction=0.0, waist=np.inf)
        file.create_dataset("optimal_modes", (side, side), float, chunks=True)
    with pytest.raises(ValueError, match=f"declares {side} x {side} numbers"):
        subray.compute(**DISK, measure="modes:huge.h5")
