"""fit, modes and plot against the program's."""
import io
from pathlib import Path

import matplotlib
import numpy as np
import pandas
import program
import pytest
import xarray
from matplotlib import pyplot
from program import grid, write

import subray

COUNTS = {"run": ["a", "b, c", "007"], "volts": [1.5, 2, np.nan], "Z2": [120, 300, 0], "Z3": [131, 280, 0],
          "rest": [9749, 9420, 10000]}
DISK = dict(shape="disk", search={"size": [0, 1]})


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    pyplot.close("all")


def test_fit_has_the_columns_of_the_csv():
    frame = pandas.DataFrame(COUNTS)
    frame.to_csv("counts.csv", index=False)
    text = program.subray("fit", "disk", "--counts", "counts.csv", "search.size=0,1", "--csv").stdout
    expected = pandas.read_csv(io.StringIO(text), float_precision="round_trip").fillna({"notes": ""})
    for counts in (frame, COUNTS, Path("counts.csv"), frame.set_index("run"), frame.astype({"Z2": float})):
        pandas.testing.assert_frame_equal(subray.fit(counts, **DISK), expected, check_exact=True, check_dtype=False)
    alone = subray.fit({"Z2": 120, "Z3": 131, "rest": 9749}, **DISK)
    assert alone["size"][0] == pytest.approx(expected["size"][0]) and alone["row"].dtype == np.int64


@pytest.mark.parametrize("counts, keys, cause", [
    (COUNTS, {"shape": "disk"}, "search is missing"), ({"Z2": [-1], "rest": [5]}, DISK, "row 2.*negative"),
    ({"Z2": [np.nan], "rest": [5]}, DISK, "missing"), ({"Z2": [1], "rest": [5, 6]}, DISK, "counts: "),
    ({}, DISK, "counts"), ({"Z2": [], "rest": []}, DISK, "no row"), ([1, 2], DISK, "must be a DataFrame"),
    ("none.csv", DISK, "No such file"), (COUNTS, DISK | {"measure": "zernike:1-6"}, "has 6 modes")])
def test_fit_refuses(counts, keys, cause):
    with pytest.raises(ValueError, match=cause):
        subray.fit(counts, **keys)


def test_modes_are_the_mode_files_contents_and_a_sorter():
    program.subray("modes", "disk", "size=0.5", "obstruction=0.2", "--samples", 9, "-o", "m.h5")
    modes = subray.modes(shape="disk", size=0.5, obstruction=0.2, samples=9)
    with xarray.open_dataset("m.h5") as stored:
        xarray.testing.assert_identical(modes, stored)
    xarray.testing.assert_identical(modes, subray.open("m.h5")["modes"])
    sorters = ["modes:m.h5", modes, modes.transpose(), "modes:m.h5:2", modes.isel(mode=slice(2)), "modes:m.h5:1",
               modes.isel(mode=0)]
    cfi = subray.compute(shape="disk", size=0.5, obstruction=0.2, measure=sorters).cfi.values.ravel()
    assert cfi[0] == cfi[1] == cfi[2] == pytest.approx(modes.qfi.item(), 1e-6) and cfi[3] == cfi[4] > cfi[5] == cfi[6]
    assert subray.fit({"M1": 10, "M2": 30, "rest": 60}, **DISK, measure=modes.isel(mode=[0, 1]))["size"][0] > 0
    with pytest.raises(ValueError, match="not orthonormal"):
        subray.compute(shape="disk", size=1, measure=modes.assign(optimal_modes=2 * modes.optimal_modes))
    with pytest.warns(subray.SubrayWarning, match="for one parameter"):
        assert "optimal_modes" not in subray.modes(shape="line", size=1)
    for keys in ({"size": [1, 2]}, {"size": 1, "samples": 1}, {"size": 1, "samples": 2.5}):
        with pytest.raises(ValueError):
            subray.modes(shape="disk", **keys)
    assert [figure.get_label() for figure in subray.plot(modes)] == ["eigenmodes", "optimal_modes", "ranking"]


def curves(figures):
    return {figure.get_label(): [line.get_xydata().tobytes() for axes in figure.axes for line in axes.lines]
            for figure in figures}


def test_plot_draws_the_same_from_a_dataset_and_a_file():
    program.subray("run", write("s.toml", grid('shape = "line"', "size = [1, 2, 4]", "x0 = [0, 1]",
                                               'measure = ["zernike:1-3"]')))
    data = subray.compute(shape="line", size=[1, 2, 4], x0=[0, 1], measure="zernike:1-3")
    settings = dict(matplotlib.rcParams)
    figures = subray.plot(data)
    assert settings == dict(matplotlib.rcParams) and pyplot.get_fignums() == [figure.number for figure in figures]
    assert figures["line-share"] is figures[1]
    written = program.subray("plot", "s.h5").stdout.split()
    assert [Path(path).stem for path in written] == list(curves(figures))
    for same in ("s.h5", subray.open("s.h5"), data.transpose().squeeze()):
        assert curves(subray.plot(same)) == curves(figures)
        pyplot.close("all")
    assert curves(subray.plot(data.sel(x0=1))) == curves(subray.plot(data, slices={"x0": 0.9}))
    angle = subray.plot(data.sel(parameter="angle", x0=0))["line-share"].axes[0].lines[0].get_ydata()
    assert np.array_equal(angle, (data.qcrb / data.crb).sel(parameter="angle", x0=0).squeeze())
    for bad, options in ((data.qfi, {}), (xarray.Dataset(), {}), (data, {"axis": "y0"}), (data, {"slices": 3})):
        with pytest.raises(ValueError):
            subray.plot(bad, **options)
